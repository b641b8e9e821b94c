//! Whether the codec that the user has named can read a frame's payloads.

use crate::codec::casc::Frame;
use crate::codec::escape::quoted;
use crate::codec::payload::{Codec, PayloadError};
use crate::inspect::{Record, Settings};
use crate::report::{Code, Finding};

/// The first payload that the codec chosen for the record cannot read. Of a bulk's duplicate
/// members only the last counts, as for the library.
#[inline]
pub(crate) fn check_payloads<'a>(
    settings: &Settings,
    record: &Record<'a>,
    frame: &Frame<'a>,
) -> Option<Finding<'a>> {
    let codec = settings
        .codec(record)
        .filter(|codec| !matches!(codec, Codec::Auto | Codec::Raw | Codec::Text))?;
    let check = |payload: &'a [u8], member: Option<&[u8]>| {
        let error = settings.codecs.view(codec, payload).err()?;
        let what =
            member.map_or("the payload".into(), |key| format!("the payload of {}", quoted(key)));
        let start = payload.as_ptr().addr() - record.wire.as_ptr().addr();
        Some(match error {
            PayloadError::TooDeep => {
                let depth = settings.codecs.max_depth;
                let message = format!(
                    "{what} nests deeper than {depth}, and is not checked: raise --max-depth"
                );
                Finding::new(Code::INPUT_LIMIT, record.origin, message)
            }
            PayloadError::Malformed { offset, message } => {
                let message =
                    format!("{what} is not {}: {message}, at its byte {offset}", codec.name());
                let at = start + offset.min(payload.len().saturating_sub(1));
                Finding::new(Code::CASC_PAYLOAD, record.origin, message)
                    .marking(record.wire, at..at + payload.len().min(1))
            }
        })
    };
    match frame {
        Frame::Single(single) => check(single.payload, None),
        Frame::Bulk(bulk) => {
            bulk.last_wins().iter().find_map(|item| check(item.payload, Some(item.key)))
        }
    }
}
