//! Reads either side of the protocol from a pipe.

use std::io::{self, BufRead, Write};

use super::{BodyDecoder, BodyDigest, BodyProgress, Message, ParseError, parse};

/// Why a [`Reader`] failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// A body could not be written. It was read to its end, so the next message can be read.
    #[error(transparent)]
    Write(io::Error),
    /// The input breaks the protocol.
    #[error("at byte {offset}: {message}")]
    #[non_exhaustive]
    Invalid {
        /// Where in the stream.
        offset: u64,
        /// What is wrong.
        message: String,
    },
}

/// Reads messages as they arrive, and bodies in constant memory.
pub struct Reader<R> {
    input: R,
    offset: u64,
    body_follows: bool,
    decoder: BodyDecoder,
}

impl<R: BufRead> Reader<R> {
    /// A reader at the start of a stream.
    pub fn new(input: R) -> Self {
        Self { input, offset: 0, body_follows: false, decoder: BodyDecoder::default() }
    }

    /// The next message, or `None` at the end. A body that was not read is skipped.
    ///
    /// # Errors
    ///
    /// If the input fails, ends inside a message, or holds anything but messages.
    pub fn next_message(&mut self) -> Result<Option<Message>, ReadError> {
        if self.body_follows {
            self.read_body(&mut io::sink())?;
        }
        if self.skip_space()?.is_none() {
            return Ok(None);
        }
        let start = self.offset;
        let mut earlier = Vec::new();
        loop {
            let available = self.input.fill_buf()?;
            let (before, arrived) = (earlier.len(), available.len());
            let parsed = if before == 0 {
                parse(available).inspect_err(|_| earlier.extend_from_slice(available))
            } else {
                earlier.extend_from_slice(available);
                parse(&earlier)
            };
            match parsed {
                Ok((message, length)) => {
                    self.consume(length - before);
                    self.body_follows = matches!(&message, Message::Request(r) if r.body_size > 0);
                    return Ok(Some(message));
                }
                Err(ParseError::Incomplete) if arrived > 0 => self.consume(arrived),
                Err(ParseError::Incomplete) => {
                    return Err(self.invalid("the input ends inside a JSON object"));
                }
                Err(ParseError::Invalid { offset, message }) => {
                    return Err(ReadError::Invalid { offset: start + offset as u64, message });
                }
            }
        }
    }

    /// Streams the body of the request just read into `out`. A request without one has an empty
    /// body. The caller compares the result with the request.
    ///
    /// # Errors
    ///
    /// If the input fails, the body is cut or is not base64, or `out` fails.
    pub fn read_body(&mut self, out: &mut impl Write) -> Result<BodyDigest, ReadError> {
        if !std::mem::take(&mut self.body_follows) {
            return Ok(self.decoder.finish());
        }
        if self.skip_space()? != Some(b'"') {
            return Err(self.invalid("expected a quoted base64 body"));
        }
        self.consume(1);
        let mut written = Ok(());
        loop {
            let text = self.input.fill_buf()?;
            if text.is_empty() {
                return Err(self.invalid("the input ends inside a body"));
            }
            let (consumed, progress) = self.decoder.read(text, |bytes| {
                if written.is_ok() {
                    written = out.write_all(bytes);
                }
            });
            self.consume(consumed);
            match progress {
                BodyProgress::More => {}
                BodyProgress::Broken => return Err(self.invalid("the body is not base64")),
                BodyProgress::Done => {
                    let digest = self.decoder.finish();
                    return written.map(|()| digest).map_err(ReadError::Write);
                }
            }
        }
    }

    /// Returns the first byte that is not white space, without consuming it.
    fn skip_space(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.input.fill_buf()?.first().copied() {
                Some(byte) if byte.is_ascii_whitespace() => self.consume(1),
                next => return Ok(next),
            }
        }
    }

    fn consume(&mut self, count: usize) {
        self.input.consume(count);
        self.offset += count as u64;
    }

    fn invalid(&self, message: &str) -> ReadError {
        ReadError::Invalid { offset: self.offset, message: message.into() }
    }
}
