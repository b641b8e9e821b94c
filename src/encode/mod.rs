//! JSON records back to wire bytes.
//!
//! Nothing here knows a format. Each has an `encode.rs` in its folder, with a serde struct of its
//! own fields and an implementation of [`Encodable`].

mod body;
mod context;
mod encoder;
mod field;
mod flags;
mod long_record;
mod object;
mod reader;
mod records;
mod refusal;
mod run;
mod view;
mod wrap;

pub(crate) use body::{Body, Wire};
pub(crate) use context::{Context, Encodable, Settings};
pub(crate) use field::Field;
pub(crate) use flags::FlagRecord;
pub(crate) use object::Object;
pub(crate) use refusal::{Refusal, Result};
pub(crate) use run::{Job, encode};
pub(crate) use view::{OwnCodec, Viewed, parse_view};
pub(crate) use wrap::Wrap;
