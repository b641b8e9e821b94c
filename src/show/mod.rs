//! Records as `decode` shows them. What differs by format is in each format's `show.rs`.

mod decode;
pub(crate) mod decoded;
mod fields;
mod hex_dump;
pub(crate) mod json;
pub(crate) mod preview;
mod put_body;
mod table;

pub(crate) use decode::{DecodeOptions, View, decode};
pub(crate) use fields::FieldView;
pub(crate) use put_body::PutBody;
pub(crate) use table::{RecordTable, Row};

use crate::codec::json::{Object, push_number};
use crate::codec::payload::Codec;
use crate::inspect::{Record, Settings};

/// Output is handed on in pieces of this size.
pub(crate) const BATCH: usize = 256 * 1024;

/// A record, with what its format needs in order to show it.
pub(crate) struct Showing<'a> {
    pub settings: &'a Settings,
    pub record: &'a Record<'a>,
    /// The codec that the user has named for it.
    pub codec: Option<Codec>,
    /// Without this, the length of a payload, value or body stands in its place.
    pub has_bodies: bool,
    /// The start of a body that was streamed.
    pub body_start: &'a [u8],
}

impl<'a> Showing<'a> {
    #[inline]
    pub fn new(settings: &'a Settings, record: &'a Record<'a>, has_bodies: bool) -> Self {
        Self { settings, record, codec: settings.codec(record), has_bodies, body_start: &[] }
    }

    /// Adds a payload, value or body to a JSON line, or its length.
    #[inline(always)]
    pub fn write_opaque(&self, object: &mut Object<'_>, name: &str, bytes: &[u8]) {
        if self.has_bodies {
            object.bytes(name, bytes);
        } else {
            push_number(object.suffixed_field(name, "_length"), bytes.len());
        }
    }
}
