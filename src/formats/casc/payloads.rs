//! Whether the codec that the user has named can read a frame's payloads.

use crate::codec::casc::Frame;
use crate::codec::damage::{explain_wrapped_payload, explain_zeros_in};
use crate::codec::escape::{counted, quoted};
use crate::codec::payload::{Codec, Codecs, PayloadError};
use crate::pipeline::{Record, Settings};
use crate::report::{Code, Finding};

/// If so, [`check_payloads`] has nothing to say.
#[inline]
pub(crate) fn payloads_are_clean(codecs: &Codecs, codec: Codec, frame: &Frame<'_>) -> bool {
    !any_payload(frame, |payload| codecs.check(codec, payload).is_err())
}

#[inline(always)]
pub(super) fn any_payload(frame: &Frame<'_>, test: impl Fn(&[u8]) -> bool) -> bool {
    match frame {
        Frame::Single(single) => test(single.payload),
        Frame::Bulk(bulk) => bulk.items().any(|item| test(item.payload)),
    }
}

/// The first payload that the codec chosen for the record rejects, or else the first that deserves
/// a warning. Of a bulk's duplicate members only the last counts, as for the library.
#[inline]
pub(crate) fn check_payloads<'a>(
    settings: &Settings,
    record: &Record<'a>,
    frame: &Frame<'a>,
) -> Option<Finding<'a>> {
    let codecs = &settings.codecs;
    let codec =
        settings.codec(record).filter(|&codec| !payloads_are_clean(codecs, codec, frame))?;
    let payloads = match frame {
        Frame::Single(single) => vec![(None, single.payload)],
        Frame::Bulk(bulk) => bulk.last_wins().iter().map(|i| (Some(i.key), i.payload)).collect(),
    };
    let (member, payload, error) = (payloads.into_iter())
        .filter_map(|(member, payload)| {
            Some((member, payload, codecs.check(codec, payload).err()?))
        })
        .min_by_key(|(.., error)| !matches!(error, PayloadError::Malformed { .. }))?;
    let what = member.map_or("the payload".into(), |key| format!("the payload of {}", quoted(key)));
    let content_length = || {
        let content = codec.wrappings().take_off(payload, codecs.max_unpacked);
        content.map_or(payload.len(), |content| content.len())
    };
    let (code, offset, message) = match error {
        PayloadError::Malformed { offset, .. } => {
            (Code::CASC_PAYLOAD, offset, format!("{what} is not {codec}: {error}"))
        }
        PayloadError::Trailing { offset } => {
            let rest = counted((content_length() - offset) as u64, "byte");
            let message = format!("{what} may not be {codec}: {error}, and leaves {rest}");
            (Code::CASC_PAYLOAD_TRAILING, offset, message)
        }
        PayloadError::TooDeep => {
            let depth = codecs.max_depth;
            let message = format!("{what} nests deeper than {depth}: raise --max-depth");
            return Some(Finding::new(Code::INPUT_LIMIT, record.origin, message));
        }
        PayloadError::TooLarge => {
            let most = codecs.max_unpacked;
            let message = format!("{what} unpacks to over {most} bytes: raise --max-unpacked");
            return Some(Finding::new(Code::INPUT_LIMIT, record.origin, message));
        }
    };
    // An offset into what was unpacked is no place in the record.
    let offset = if codec.wrappings().is_empty() { offset } else { 0 };
    let start = payload.as_ptr().addr() - record.wire.as_ptr().addr();
    let at = start + offset.min(payload.len().saturating_sub(1));
    let cause = match frame {
        Frame::Single(single) => {
            explain_wrapped_payload(single, settings.payload_rules(record.namespace()))
        }
        Frame::Bulk(_) => None,
    };
    let finding = Finding::new(code, record.origin, message);
    let finding = finding.caused_by(cause.or_else(|| explain_zeros_in(payload)));
    Some(finding.marking(record.wire, at..at + payload.len().min(1)))
}
