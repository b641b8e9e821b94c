//! What each format's folder provides.

use super::Memory;
use super::flow::FlowFormat;
use crate::codec::ErrorKind;
use crate::codec::cursor::FieldRange;
use crate::input::Window;
use crate::pipeline::carving::Carver;
use crate::pipeline::scan::Context;
use crate::pipeline::{Outcome, Run};
use crate::report::Code;

/// How a format is recognised and read. `head` is the start of an input, or all of it if `is_all`.
pub(crate) trait WireFormat {
    /// How it is read from a TCP connection, if it is ever sent over one.
    const FLOW: Option<&'static FlowFormat> = None;

    /// Whether `head` starts with a record.
    fn starts_input(head: &[u8], is_all: bool) -> bool;

    /// Where sound records begin, in an input whose start is damaged.
    fn first_after_damage(_head: &[u8], _is_all: bool) -> Option<usize> {
        None
    }

    /// Weaker evidence, which counts once no format has found a sound record.
    fn resembles(_head: &[u8], _is_all: bool) -> bool {
        false
    }

    /// Whether plain text is a record, which counts once it is no known way to write bytes.
    fn is_text_record(_head: &[u8], _is_all: bool) -> bool {
        false
    }

    /// Reads records one after another, past any damage.
    fn read_many(
        run: &mut Run<'_>,
        source: &str,
        window: &mut Window,
        memory: &mut Memory,
    ) -> Outcome;

    /// Whether `--one` holds the input whole for [`Self::read_one`]. If not, [`Self::read_many`]
    /// sees to that option.
    const HOLDS_ONE: bool = true;

    /// Judges `bytes` as exactly one record, as the format's own library would.
    fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome;

    /// The fields at the start of damaged bytes, as far as they can be read.
    fn readable_fields(_bytes: &[u8]) -> Vec<FieldRange> {
        Vec::new()
    }

    /// The code of a finding for this kind of decoding error.
    fn code_of(kind: ErrorKind) -> Code;

    /// `None` for a format that has no magic to be found by.
    fn carver() -> Option<Box<dyn Carver>>;
}
