//! What happened to damaged bytes, and what they were before.
//!
//! Each cause is one function in [`RECORD_CAUSES`]. It is asked only about bytes that are known to
//! be no sound record, and takes time in proportion to their length.

mod cause;
pub(crate) mod conversions;
pub(crate) mod crc;
mod flipped_bit;
mod irreversible;
mod payloads;
mod reversible;
mod shapes;
mod zeros;

pub(crate) use self::cause::{DamageCause, Explanation, FlippedBit, Original};
pub(crate) use self::flipped_bit::changed_field;
use self::payloads::PayloadLook;
pub(crate) use self::payloads::{PayloadRules, explain_wrapped_payload, explain_zeros_in};
use self::shapes::{Outline, Shape};
pub(crate) use self::zeros::{PAGE, SECTOR, zero_run};
use super::Format;

/// The first proved answer counts, or else the first of all. So where two causes can leave the same
/// bytes, the likelier stands first.
const RECORD_CAUSES: [fn(&Specimen<'_>) -> Option<Explanation>; 13] = [
    reversible::line_ends,
    reversible::newline_added,
    reversible::nul_added,
    reversible::latin1,
    reversible::wrapping_left_on,
    reversible::little_endian,
    irreversible::replaced_characters,
    flipped_bit::flipped_bit,
    irreversible::nuls_dropped,
    irreversible::cut_at_nul,
    irreversible::overwritten,
    irreversible::cut,
    irreversible::zeroed,
];

/// Bytes that stand where exactly one record should.
pub(crate) struct Specimen<'a> {
    shape: &'static dyn Shape,
    bytes: &'a [u8],
    rules: PayloadRules<'a>,
}

impl<'a> Specimen<'a> {
    /// `None` for a format that is text, and for bytes that are a sound record.
    pub fn new(format: Format, bytes: &'a [u8], mut rules: PayloadRules<'a>) -> Option<Self> {
        let shape = shapes::of(format)?;
        // Only a frame's payloads are held to the codec that the user names.
        rules.codec = rules.codec.filter(|_| format == Format::Casc);
        shape.payloads(bytes).is_none().then_some(Self { shape, bytes, rules })
    }

    pub fn explain(&self) -> Option<Explanation> {
        let mut first = None;
        for explanation in RECORD_CAUSES.iter().filter_map(|cause| cause(self)) {
            if explanation.is_proved {
                return Some(explanation);
            }
            first.get_or_insert(explanation);
        }
        first
    }

    /// Whether the payload reads on past the end that its length gives it. Whatever the cause, the
    /// record that the bytes start with then holds only a part of it.
    pub fn payload_outruns_length(&self) -> bool {
        let Some(outline) = self.outline() else { return false };
        let (claimed, all) = (outline.claimed_payload(self.bytes), outline.rest(self.bytes));
        claimed.is_some_and(|claimed| self.rules.look_at(claimed) == PayloadLook::BrokenOff)
            && self.rules.look_at(all) == PayloadLook::Whole
    }

    fn outline(&self) -> Option<Outline> {
        self.shape.outline(self.bytes)
    }

    /// The explanation that `original` is, if it is wholly sound. A checksum settles that, and
    /// without one no payload may look damaged.
    fn undone(&self, cause: DamageCause, original: Vec<u8>) -> Option<Explanation> {
        let payloads = self.shape.payloads(&original)?;
        let is_proved = self.shape.has_checksum(&original);
        let is_sound = is_proved || !payloads.iter().any(|p| self.rules.look_at(p).is_damaged());
        is_sound.then(|| Explanation::undone(cause, original, is_proved))
    }

    /// Whether `record` is sound, and each of its payloads is seen to be complete.
    fn has_whole_payloads(&self, record: &[u8]) -> bool {
        let is_whole = |payload: &&[u8]| self.rules.look_at(payload) == PayloadLook::Whole;
        self.shape.payloads(record).is_some_and(|payloads| payloads.iter().all(is_whole))
    }
}
