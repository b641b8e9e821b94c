//! What is put around each record's bytes.

use std::io::{self, Write};

use crate::codec::base64;
use crate::codec::resp::{append_command, push_header, push_word};
use crate::pipeline::encoding::body::BodyBytes;
use crate::pipeline::encoding::object::Common;
use crate::pipeline::encoding::refusal::Result;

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

pub(super) struct Wrapper<W> {
    pub out: W,
    pub wrap: Wrap,
    /// The database that the commands so far have selected.
    db: u32,
    text: Vec<u8>,
}

impl<W: Write> Wrapper<W> {
    pub fn new(wrap: Wrap, out: W) -> Self {
        Self { out, wrap, db: 0, text: Vec::new() }
    }

    /// For each wrapping but [`Wrap::Resp`].
    #[inline]
    pub fn write(&mut self, wire: &BodyBytes<'_>) -> io::Result<()> {
        let Self { out, wrap, text, .. } = self;
        wire.for_each_piece(|piece| match wrap {
            Wrap::Raw | Wrap::Resp => out.write_all(piece),
            Wrap::Hex => out.write_all(const_hex::encode(piece).as_bytes()),
            Wrap::Base64 => {
                text.clear();
                base64::append(text, piece);
                out.write_all(text)
            }
        })?;
        if matches!(wrap, Wrap::Hex | Wrap::Base64) { out.write_all(b"\n") } else { Ok(()) }
    }

    pub fn write_set(
        &mut self,
        key: &[u8],
        common: &Common<'_>,
        wire: &BodyBytes<'_>,
    ) -> Result<()> {
        let db = common.db.integer(0..=u32::MAX)?.unwrap_or(0);
        let millis = |time: String| {
            let refusal = |_| common.expires_at.unexpected("a time in RFC 3339");
            // Redis refuses a time before 1970, and any time in the past does as well.
            time.parse().map(|time: jiff::Timestamp| time.as_millisecond().max(1)).map_err(refusal)
        };
        let expires_at = common.expires_at.text()?.map(millis).transpose()?;

        let mut head = Vec::new();
        if std::mem::replace(&mut self.db, db) != db {
            append_command(&mut head, &[b"SELECT", db.to_string().as_bytes()]);
        }
        push_header(&mut head, b'*', if expires_at.is_some() { 5 } else { 3 });
        push_word(&mut head, b"SET");
        push_word(&mut head, key);
        push_header(&mut head, b'$', wire.size());
        let mut tail = b"\r\n".to_vec();
        if let Some(time) = expires_at {
            push_word(&mut tail, b"PXAT");
            push_word(&mut tail, time.to_string().as_bytes());
        }
        self.out.write_all(&head)?;
        self.write(wire)?;
        Ok(self.out.write_all(&tail)?)
    }
}
