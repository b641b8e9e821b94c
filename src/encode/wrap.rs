//! What is put around each record's bytes.

use super::Result;
use super::field::{Bytes, Field};
use super::object::Object;
use crate::codec::base64;
use crate::codec::resp::PipeWriter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrap {
    Raw,
    /// A line for each record.
    Hex,
    /// A line for each record.
    Base64,
    /// A `SET` for each record.
    Resp,
}

pub(crate) struct Wrapper {
    wrap: Wrap,
    bare: Vec<u8>,
    commands: PipeWriter,
}

impl Wrapper {
    pub fn new(wrap: Wrap) -> Self {
        Self { wrap, bare: Vec::new(), commands: PipeWriter::default() }
    }

    /// `encode` appends the whole record or nothing, and so does this.
    #[inline]
    pub fn append(
        &mut self,
        record: &Object<'_>,
        out: &mut Vec<u8>,
        encode: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        self.bare.clear();
        encode(if self.wrap == Wrap::Raw { out } else { &mut self.bare })?;
        match self.wrap {
            Wrap::Raw => return Ok(()),
            Wrap::Resp => return self.append_set(record, out),
            Wrap::Hex => out.extend_from_slice(const_hex::encode(&self.bare).as_bytes()),
            Wrap::Base64 => base64::append(out, &self.bare),
        }
        out.push(b'\n');
        Ok(())
    }

    fn append_set(&mut self, record: &Object<'_>, out: &mut Vec<u8>) -> Result<()> {
        let key = (record.bytes(Bytes::STORAGE_KEY)?).ok_or_else(|| {
            record.refuse(Field::StorageKey, "is missing, and --wrap resp needs it")
        })?;
        let db = record.integer(Field::Db, 0..=u32::MAX)?.unwrap_or(0);
        let millis = |time: std::borrow::Cow<'_, str>| {
            let refusal = |_| record.unexpected(Field::ExpiresAt, "a time in RFC 3339");
            time.parse().map(jiff::Timestamp::as_millisecond).map_err(refusal)
        };
        let expires_at = record.text(Field::ExpiresAt)?.map(millis).transpose()?;
        self.commands.set(out, db, &[&key, &self.bare], expires_at);
        Ok(())
    }
}
