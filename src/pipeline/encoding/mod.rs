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

pub(crate) use body::{BodyBytes, EncodedRecord};
pub(crate) use context::{Encodable, EncodeContext, EncodeSettings};
pub(crate) use field::Field;
pub(crate) use object::RecordObject;
pub(crate) use refusal::{Refusal, Result};
pub(crate) use view::{OwnCodec, Viewed, parse_view};
