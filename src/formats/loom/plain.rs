//! The LoomCache messages that are like those before them, and so can be read on any core.

use super::LONGEST_LIKELY_BODY;
use crate::codec::cas;
use crate::codec::loom::{self, Compression, Header};
use crate::codec::payload::Wrapping;
use crate::pipeline::content::MessageRecord;
use crate::pipeline::scan::PlainRecords;
use crate::pipeline::{Content, Record, Settings};

#[derive(Clone, Copy)]
pub(super) struct PlainMessages {
    pub version: u8,
    /// The flag bits that need no further warning.
    pub flags: u8,
    pub swap_opcode: Option<u8>,
}

impl PlainRecords for PlainMessages {
    #[inline(always)]
    fn read<'b>(&self, bytes: &'b [u8]) -> Option<(Content<'b>, usize)> {
        let (message, length) = loom::decode_traced(bytes, ()).ok()?;
        let is_plain = message.version == self.version
            && message.flags & !self.flags == 0
            && (Some(message.opcode) != self.swap_opcode
                || cas::decode(message.body.content()).is_ok());
        is_plain.then_some((Content::Loom(MessageRecord { message, answers: None }), length))
    }

    #[inline(always)]
    fn follows(&self, bytes: &[u8]) -> bool {
        Header::decode(bytes).is_ok_and(|header| {
            header.version == self.version
                && header.flags & !self.flags == 0
                && header.body_length <= LONGEST_LIKELY_BODY
        })
    }

    #[inline(always)]
    fn needs_attention(&self, record: &Record<'_>, settings: &Settings) -> bool {
        let Content::Loom(MessageRecord { message, .. }) = &record.content else { return true };
        message.flags != 0
            || Some(message.opcode) == self.swap_opcode
            || Compression::detect(message.body.content()).is_some()
            || settings.filters.grep.is_some()
                && Wrapping::suggested_by(message.body.content()).is_some()
    }
}
