//! A folder for each command, under the command's name.

pub(crate) mod carve;
pub(crate) mod catalogue;
pub(crate) mod decode;
mod deleter;
pub(crate) mod diff;
pub(crate) mod doctor;
pub(crate) mod encode;
pub(crate) mod explain;
pub(crate) mod profile;
pub(crate) mod repair;
pub(crate) mod replay;
pub(crate) mod split;
pub(crate) mod state;
pub(crate) mod stats;
pub(crate) mod store;
pub(crate) mod top;
pub(crate) mod validate;
