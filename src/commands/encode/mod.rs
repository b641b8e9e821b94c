//! `encode`: JSON records back to wire bytes. What differs by format is in each format's `encode.rs`.

mod encoder;
mod flags;
mod records;
mod run;
mod wrap;

pub(crate) use flags::FlagRecord;
pub(crate) use run::{EncodeJob, encode};
pub(crate) use wrap::Wrap;
