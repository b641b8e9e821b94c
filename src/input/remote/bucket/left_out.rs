//! Takes the place of `store.rs` in a build without the feature `object-storage`.

use std::time::Duration;

use super::KeyListing;
use crate::input::remote::service::{KeyRead, RemoteResult};
use crate::input::url::ServerUrl;
use crate::os::Environment;

/// None can be opened.
pub(crate) enum Bucket {}

impl Bucket {
    pub fn open(url: &ServerUrl, _: &Environment, _: Option<Duration>) -> RemoteResult<Self> {
        Err(format!(
            "cannot use {url}: this cachescope is built without the feature object-storage"
        ))
    }

    pub fn account_of(_: &ServerUrl, _: &Environment) -> String {
        String::new()
    }

    pub fn get(&self, _: &[String]) -> RemoteResult<Vec<KeyRead>> {
        match *self {}
    }

    pub fn bytes(&self, _: &str) -> RemoteResult<Option<Vec<u8>>> {
        match *self {}
    }

    pub fn get_starts(&self, _: &[String]) -> RemoteResult<Vec<KeyRead>> {
        match *self {}
    }

    pub fn put(&self, _: Vec<(String, Vec<u8>)>) -> RemoteResult<Vec<RemoteResult<()>>> {
        match *self {}
    }

    pub fn delete(&self, _: &[String]) -> RemoteResult<()> {
        match *self {}
    }

    pub fn delete_folder(&self, _: &str) -> RemoteResult<()> {
        match *self {}
    }

    pub fn list(&self, _: &str) -> RemoteResult<Option<KeyListing<'_>>> {
        match *self {}
    }
}
