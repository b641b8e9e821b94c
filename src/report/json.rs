//! Findings as JSON Lines.

use super::{Finding, Versions};
use crate::codec::casc::Stamp;
use crate::codec::json::Object;

/// Every command keeps at least this much of damaged bytes, so all give one fingerprint.
const FINGERPRINTED: usize = 4096;

impl Finding<'_> {
    /// Appends one line. `with_action` adds what a repair does.
    pub fn write_json(&self, out: &mut Vec<u8>, with_action: bool) {
        let mut object = Object::new(out);
        object.word("type", "finding").word("severity", self.code.severity.name());
        object.word("code", self.code.name).text("source", self.origin.source);
        self.origin.write_place(&mut object);
        object.text("message", &self.message);
        self.write_cause(&mut object);
        for (name, text) in &self.details {
            object.text(name, text);
        }
        if let Some((expected, found)) = &self.expected_and_found {
            object.text("expected", expected).text("found", found);
        }
        // What has no key is known by its bytes, wherever they move to.
        if let Some(evidence) = self.evidence.as_ref().filter(|_| self.origin.stored.is_none()) {
            let start = &evidence.bytes[..evidence.bytes.len().min(FINGERPRINTED)];
            object.hex("fingerprint", &crate::codec::sha256(start)[..8]);
        }
        if let Some(Versions { written, current, member }) = self.versions {
            member.map(|member| object.bytes("member", member));
            write_stamp(&mut object, "", written);
            if let Some(current) = current {
                write_stamp(&mut object, "current_", current);
            }
        }
        self.basis.map(|basis| object.word("basis", basis.name()));
        self.assumption.map(|assumption| object.text("assumption", &assumption.to_string()));
        if let Some((action, range)) = self.action.as_ref().filter(|_| with_action) {
            object.word("action", action.name()).number("action_offset", range.start);
            object.number("action_length", range.end - range.start);
        }
        object.end_line();
    }
}

/// Adds `gen` or `fence`, behind `prefix`.
#[inline(always)]
pub(crate) fn write_stamp(object: &mut Object<'_>, prefix: &str, stamp: Stamp) {
    let prefixed;
    let name = if prefix.is_empty() {
        stamp.name()
    } else {
        prefixed = [prefix, stamp.name()].concat();
        &prefixed
    };
    match stamp {
        Stamp::Generation(generation) => object.exact_number(name, generation),
        Stamp::Fence(fence) | Stamp::FenceV4(fence) => object.fence(name, &fence),
    };
}
