//! The `store` commands: reading and changing what a directory or a live Redis holds.
//!
//! The engine knows one store and one layout at a time, and takes it for all there is. Here the
//! evidence may be partial: [`keyspace`] joins the stores that the user has named, and has each
//! entry judged. `check` and `gc` read servers as `validate` and `repair` do ([`on_servers`]).

pub(crate) mod check;
pub(crate) mod export;
pub(crate) mod gc;
pub(crate) mod get;
pub(crate) mod history;
pub(crate) mod holders;
pub(crate) mod invalidate;
pub(crate) mod judged;
mod key;
mod keyspace;
pub(crate) mod list;
mod location;
mod on_servers;
mod print;
pub(crate) mod put;
mod replayed;
mod selection;
mod surveys;

pub(crate) use key::Key;
pub(crate) use location::{Sources, StoreLocation};
pub(crate) use selection::Selection;
