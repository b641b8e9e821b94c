//! What a format needs in order to turn a record's JSON into bytes.
//!
//! Each format has an `encode.rs` in its folder, with a serde struct of its own fields and an
//! implementation of [`Encodable`].

pub(crate) mod body;
pub(crate) mod context;
pub(crate) mod field;
pub(crate) mod long_record;
pub(crate) mod object;
pub(crate) mod refusal;
mod view;

pub(crate) use body::{Body, Wire};
pub(crate) use context::{Context, Encodable, Settings};
pub(crate) use field::Field;
pub(crate) use object::Object;
pub(crate) use refusal::{Refusal, Result};
pub(crate) use view::{OwnCodec, Viewed, parse_view};
