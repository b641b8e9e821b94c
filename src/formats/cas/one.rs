//! Exactly one CAS payload, in today's form or as the text of older releases.

use crate::codec::Format;
use crate::codec::cas::{self, Swap};
use crate::codec::escape::quoted;
use crate::formats::decode_finding;
use crate::pipeline::content::SwapRecord;
use crate::pipeline::scan::Context;
use crate::pipeline::{Content, Outcome, Record};
use crate::report::{Action, Code, Finding, Origin};

const READINGS_SHOWN: usize = 8;

/// The swap that exactly one payload holds, and what there is to say about it.
pub(crate) fn judge<'a>(
    bytes: &'a [u8],
    origin: Origin<'a>,
) -> (Option<Swap<'a>>, Option<Finding<'a>>) {
    let error = match cas::decode(bytes) {
        Ok(swap) => return (Some(swap), None),
        Err(error) => error,
    };
    let readings: Vec<_> = cas::legacy_readings(bytes).take(READINGS_SHOWN).collect();
    let at_bar = |code, message: String| {
        let bar = readings[0].old.len();
        Finding::new(code, origin, message).marking(bytes, bar..bar + 1)
    };
    match readings[..] {
        [] => (None, Some(decode_finding(Format::Cas, &error, origin, bytes))),
        [swap] => {
            let aside = if swap.new.ends_with('\n') {
                "; its last newline is taken as part of the new value"
            } else {
                ""
            };
            let message = format!("this is the text `old|new` of LoomCache before 1.4{aside}");
            (Some(swap), Some(at_bar(Code::CAS_LEGACY, message)))
        }
        _ => {
            let show = |swap: &Swap<'_>| {
                format!("old {} new {}", quoted(swap.old.as_bytes()), quoted(swap.new.as_bytes()))
            };
            let shown: Vec<_> = readings.iter().map(show).collect();
            let count = memchr::memchr_iter(b'|', bytes).count();
            let message = format!(
                "the legacy text `old|new` is ambiguous, with {count} readings: {}",
                shown.join("; ")
            );
            (
                None,
                Some(at_bar(Code::CAS_AMBIGUOUS, message).in_damage(Format::Cas, &origin, bytes)),
            )
        }
    }
}

pub(crate) fn read_one(bytes: &[u8], context: &mut Context<'_, '_>) -> Outcome {
    let origin = context.origin.at(0, bytes.len());
    match judge(bytes, origin) {
        (Some(swap), None) => emit(SwapRecord::new(swap), bytes, 0, context),
        (Some(swap), Some(finding)) => {
            context.run.finding(finding.repaired(Action::Rewritten, &origin))?;
            let converted = cas::encode(swap).ok().filter(|_| context.run.needs.repairs);
            let content = Content::Cas(SwapRecord { is_legacy: true, ..SwapRecord::new(swap) });
            context.run.record(&Record::new(origin, content, converted.as_deref().unwrap_or(bytes)))
        }
        (None, finding) => {
            let cause = context.run.settings.explain_record(Format::Cas, bytes);
            let finding = finding.map(|finding| finding.caused_by(cause));
            finding.map_or(Ok(()), |finding| context.run.reject(finding, &origin, bytes))
        }
    }
}

pub(super) fn emit(
    swap: SwapRecord<'_>,
    wire: &[u8],
    offset: u64,
    context: &mut Context<'_, '_>,
) -> Outcome {
    let content = Content::Cas(swap);
    context.run.totals.assumed_pairs += u64::from(swap.is_pairing_assumed);
    context.run.record(&Record::new(context.origin.at(offset, wire.len()), content, wire))
}
