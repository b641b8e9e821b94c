//! Whether the codec that the user has named can read a frame's payloads.

use crate::codec::casc::Frame;
use crate::codec::escape::{counted, quoted};
use crate::codec::payload::{Codec, Codecs, PayloadError};
use crate::pipeline::{Record, Settings};
use crate::report::{Code, Finding};

/// If so, [`check_payloads`] has nothing to say. This allocates nothing.
#[inline]
pub(crate) fn payloads_are_clean(codecs: &Codecs, codec: Codec, frame: &Frame<'_>) -> bool {
    match frame {
        Frame::Single(single) => codecs.check(codec, single.payload).is_ok(),
        Frame::Bulk(bulk) => bulk.items().all(|item| codecs.check(codec, item.payload).is_ok()),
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
    let (code, offset, message) = match error {
        PayloadError::Malformed { offset, .. } => {
            (Code::CASC_PAYLOAD, offset, format!("{what} is not {}: {error}", codec.name()))
        }
        PayloadError::Trailing { offset } => {
            let rest = counted((payload.len() - offset) as u64, "byte");
            let message = format!("{what} may not be {}: {error}, and leaves {rest}", codec.name());
            (Code::CASC_PAYLOAD_TRAILING, offset, message)
        }
        PayloadError::TooDeep => {
            let depth = codecs.max_depth;
            let message = format!("{what} nests deeper than {depth}: raise --max-depth");
            return Some(Finding::new(Code::INPUT_LIMIT, record.origin, message));
        }
    };
    let start = payload.as_ptr().addr() - record.wire.as_ptr().addr();
    let at = start + offset.min(payload.len().saturating_sub(1));
    let finding = Finding::new(code, record.origin, message);
    Some(finding.marking(record.wire, at..at + payload.len().min(1)))
}
