//! How the records of this format are shown and counted.

mod entry;
mod ids;
mod message;
