//! Takes the place of `store.rs` in a build without the feature `object-storage`.

use std::time::Duration;

use super::Listing;
use crate::input::remote::service::{Answer, Fetched};
use crate::input::url::ServerUrl;

/// None can be opened.
pub(crate) enum Bucket {}

impl Bucket {
    pub fn open(url: &ServerUrl, _: Option<Duration>) -> Answer<Self> {
        Err(format!(
            "cannot use {url}: this cachescope is built without the feature object-storage"
        ))
    }

    pub fn account_of(_: &ServerUrl) -> String {
        String::new()
    }

    pub fn get(&self, _: &[String]) -> Answer<Vec<Fetched>> {
        match *self {}
    }

    pub fn bytes(&self, _: &str) -> Answer<Option<Vec<u8>>> {
        match *self {}
    }

    pub fn get_starts(&self, _: &[String]) -> Answer<Vec<Fetched>> {
        match *self {}
    }

    pub fn put(&self, _: Vec<(String, Vec<u8>)>) -> Answer<Vec<Answer<()>>> {
        match *self {}
    }

    pub fn delete(&self, _: &[String]) -> Answer<()> {
        match *self {}
    }

    pub fn delete_folder(&self, _: &str) -> Answer<()> {
        match *self {}
    }

    pub fn list(&self, _: &str) -> Answer<Option<Listing<'_>>> {
        match *self {}
    }
}
