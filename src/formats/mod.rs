//! One folder for each wire format. This file has the only match on which format it is.
//!
//! A folder has a unit struct that implements [`WireFormat`], and record types that implement
//! [`Describe`].

pub(crate) mod cacheprog;
pub(crate) mod cas;
pub(crate) mod casc;
pub(crate) mod damaged;
pub(crate) mod flow;
pub(crate) mod loom;
mod traits;

pub(crate) use traits::{Describe, Payload, WireFormat};

use crate::codec::casc::Frame;
use crate::codec::{DecodeError, Format};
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

/// What a record says.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content<'a> {
    Casc(Frame<'a>),
    Loom(loom::MessageRecord<'a>),
    Cas(cas::SwapRecord<'a>),
    Request(cacheprog::RequestRecord<'a>),
    Response(cacheprog::ResponseRecord<'a>),
    GoEntry(cacheprog::EntryRecord<'a>),
    /// Bytes that hold no record.
    Damaged(damaged::Damaged<'a>),
}

impl<'a> Content<'a> {
    #[inline]
    pub fn described(&self) -> &dyn Describe<'a> {
        match self {
            Self::Casc(frame) => frame,
            Self::Loom(message) => message,
            Self::Cas(swap) => swap,
            Self::Request(request) => request,
            Self::Response(response) => response,
            Self::GoEntry(entry) => entry,
            Self::Damaged(damaged) => damaged,
        }
    }
}

/// The finding for an error in `bytes`, which start at the offset of `origin`.
pub(crate) fn decode_finding<'a>(
    format: Format,
    error: &DecodeError,
    origin: Origin<'a>,
    bytes: &'a [u8],
) -> Finding<'a> {
    Finding::of_decode_error(
        with_format!(format, F => F::code_of(error.kind())),
        error,
        origin,
        bytes,
    )
    .in_damage(format, &origin, bytes)
}
