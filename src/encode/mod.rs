//! JSON records back to wire bytes.

mod binary;
pub(crate) mod field;
pub(crate) mod object;
mod records;
mod scan;
pub(crate) mod view;
mod wrap;

use std::io::{self, Write};

use self::field::Field;
use self::object::Object;
use self::records::Records;
pub(crate) use self::wrap::Wrap;
use self::wrap::Wrapper;
use crate::codec::Format;
use crate::codec::loom::{Compression, Profile};
use crate::codec::payload::{Codec, Codecs};
use crate::formats::cacheprog::encode as cacheprog;
use crate::input::{Limits, Window};

/// Why a record cannot be encoded, and where in the text at hand.
pub(crate) struct Refusal {
    at: usize,
    message: String,
}

impl Refusal {
    fn at(at: usize, message: String) -> Box<Self> {
        Box::new(Self { at, message })
    }
}

/// Boxed, so that the results of a sound record stay small.
pub(crate) type Result<T, E = Box<Refusal>> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AssembleError {
    #[error("line {line}: {message}")]
    Refused { line: u64, message: String },
    #[error(transparent)]
    Read(io::Error),
    #[error(transparent)]
    Write(io::Error),
}

pub(crate) struct Settings {
    /// The format of every record. Without it, each names its own.
    pub format: Option<Format>,
    pub profile: Profile,
    pub codecs: Codecs,
    /// For a `decoded` without a `codec`: each for one namespace, or for all.
    pub codec_choices: Vec<(Option<Vec<u8>>, Codec)>,
    /// What to pack LoomCache messages with, and the flag that announces it.
    pub compression: Option<(Compression, u8)>,
    pub limits: Limits,
}

pub(crate) struct Assembler {
    settings: Settings,
    wrapper: Wrapper,
}

impl Assembler {
    pub fn new(settings: Settings, wrap: Wrap) -> Self {
        Self { settings, wrapper: Wrapper::new(wrap) }
    }

    /// Encodes JSON Lines, pretty-printed objects or arrays of them, up to the first refusal.
    pub fn run(&mut self, input: Window, out: &mut impl Write) -> Result<(), AssembleError> {
        let Self { settings, wrapper } = self;
        let mut records = Records::new(input, settings.limits.record);
        let mut wire = Vec::new();
        loop {
            let batch = records.next_batch(|record| {
                wrapper.append(&record, &mut wire, |wire| append(settings, &record, wire))
            });
            // Flushed each time, since the next batch may be long in coming.
            out.write_all(&wire).and_then(|()| out.flush()).map_err(AssembleError::Write)?;
            wire.clear();
            if !batch? {
                return Ok(());
            }
        }
    }
}

fn append(settings: &Settings, record: &Object<'_>, out: &mut Vec<u8>) -> Result<()> {
    let named = record.choice(Field::Format, &Format::ALL.map(|format| (format.name(), format)))?;
    let format = match (named, settings.format) {
        (Some(named), Some(given)) if named != given => {
            let expected = format_args!("{}, as --format says", given.name());
            return Err(record.unexpected(Field::Format, expected));
        }
        (Some(format), _) | (_, Some(format)) => format,
        (None, None) => {
            return Err(record.refuse(Field::Format, "is missing: add it, or give --format"));
        }
    };
    match format {
        Format::Casc => binary::append_frame(settings, record, out),
        Format::Loom => binary::append_message(settings, record, out),
        Format::Cas => binary::append_swap(record, out),
        Format::Cacheprog => cacheprog::append(settings, record, out),
    }
}
