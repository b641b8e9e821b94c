//! One folder for each wire format. This file has the only match on which format it is.
//!
//! A folder has a unit struct that implements [`WireFormat`], and record types that implement
//! [`Describe`](crate::pipeline::describe::Describe).

pub(crate) mod cacheprog;
pub(crate) mod cas;
pub(crate) mod casc;
mod damaged;
pub(crate) mod flow;
pub(crate) mod loom;
mod traits;

pub(crate) use damaged::{FieldValue, fields_and_rest};
pub(crate) use traits::WireFormat;

use crate::codec::{DecodeError, Format};
use crate::input::{Tail, Window};
use crate::pipeline::scan::{Context, FormatCodes};
use crate::pipeline::{Outcome, Run, Stop};
use crate::report::{Finding, Origin};

/// Evaluates `$body` with `$name` standing for the unit struct of `$format`.
macro_rules! with_format {
    ($format:expr, $name:ident => $body:expr) => {
        match $format {
            $crate::codec::Format::Casc => {
                use $crate::formats::casc::Casc as $name;
                $body
            }
            $crate::codec::Format::Loom => {
                use $crate::formats::loom::Loom as $name;
                $body
            }
            $crate::codec::Format::Cas => {
                use $crate::formats::cas::Cas as $name;
                $body
            }
            $crate::codec::Format::Cacheprog => {
                use $crate::formats::cacheprog::Cacheprog as $name;
                $body
            }
        }
    };
}
pub(crate) use with_format;

/// What the formats remember from one input to the next.
#[derive(Default)]
pub(crate) struct Memory {
    /// The puts of the transcripts so far, which a later one's hits must agree with.
    pub go_puts: cacheprog::KnownPuts,
}

pub(crate) const fn codes_of(format: Format) -> FormatCodes {
    FormatCodes { format, code_of: with_format!(format, F => F::code_of) }
}

/// The finding for an error in `bytes`, which start at the offset of `origin`.
pub(crate) fn decode_finding<'a>(
    format: Format,
    error: &DecodeError,
    origin: Origin<'a>,
    bytes: &'a [u8],
) -> Finding<'a> {
    codes_of(format).finding(error, origin, bytes)
}

/// Reads a window that holds records of `format` and nothing else.
pub(crate) fn read_stream(
    run: &mut Run<'_>,
    source: &str,
    format: Format,
    window: &mut Window,
    memory: &mut Memory,
) -> Outcome {
    if run.settings.is_one {
        read_exactly_one(run, source, format, window, memory)
    } else {
        with_format!(format, F => F::read_many(run, source, window, memory))
    }
}

pub(crate) fn read_exactly_one(
    run: &mut Run<'_>,
    source: &str,
    format: Format,
    window: &mut Window,
    memory: &mut Memory,
) -> Outcome {
    // A repair of one record drops what follows it, as it does in a stream.
    if run.needs.repairs && !window.is_finished() || !with_format!(format, F => F::HOLDS_ONE) {
        return with_format!(format, F => F::read_many(run, source, window, memory));
    }
    let most = run.settings.limits.record;
    if window.wait_for(most.saturating_add(1)).len() > most && window.tail() != Tail::End {
        return Err(Stop::Input(format!("it is over {most} bytes: raise --max-record")));
    }
    let context = &mut Context { run, origin: Origin::of(source) };
    with_format!(format, F => F::read_one(window.at_hand(), context))
}
