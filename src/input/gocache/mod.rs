//! Reads a directory in the layout of Go's build cache, and changes nothing in it.
//!
//! The go command may be writing there meanwhile, in place and without a lock. So files are read,
//! never mapped, and one that vanishes is no error.

mod fault;
mod files;
mod hashed;
mod note;
mod survey;

pub use fault::{Fault, FaultKind};
pub(crate) use files::{EntryFile, OutputFile, copy_hashed, if_present, list_folder};
pub(crate) use note::{EntryNote, EntryOwner};
pub(crate) use survey::{GoCacheSurvey, SurveyedEntry};
