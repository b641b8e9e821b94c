//! The payload of `DUMP` and `RESTORE`: a type, a value, the RDB version and a checksum.

use crc_fast::CrcAlgorithm;

use super::input::{RdbInput, Result, plain_string};
use crate::input::{InputLimits, Window};

const FOOTER_LENGTH: usize = 10;

/// What a payload holds.
pub(crate) enum DumpedValue<'a> {
    Plain(&'a [u8]),
    /// A string that is compressed or stored as a number: see [`dumped_string`].
    Packed,
    OtherType,
}

fn is_payload(bytes: &[u8]) -> bool {
    let Some((body, checksum)) = bytes.split_last_chunk() else { return false };
    matches!(body, [0..=64, _, .., 1..=100, 0])
        && crc_fast::checksum(CrcAlgorithm::Crc64Redis, body) == u64::from_le_bytes(*checksum)
}

/// The payload that `bytes` are, without a newline that redis-cli may have added.
pub(crate) fn as_dump_payload(bytes: &[u8]) -> Option<&[u8]> {
    [Some(bytes), bytes.strip_suffix(b"\n")].into_iter().flatten().find(|bytes| is_payload(bytes))
}

/// `None` for a payload that is damaged.
pub(crate) fn look_into(payload: &[u8]) -> Option<DumpedValue<'_>> {
    is_payload(payload).then(|| match &payload[..payload.len() - FOOTER_LENGTH] {
        [0, string @ ..] => {
            plain_string(string).map_or(DumpedValue::Packed, |(value, _)| DumpedValue::Plain(value))
        }
        _ => DumpedValue::OtherType,
    })
}

/// The string in a payload, or `None` for a value of another type.
pub(crate) fn dumped_string(payload: &[u8], limits: InputLimits) -> Result<Option<Vec<u8>>> {
    let body = &payload[..payload.len().saturating_sub(FOOTER_LENGTH)];
    let mut window = Window::over(body.to_vec());
    let mut input = RdbInput::new(&mut window, limits);
    if input.byte()? != 0 {
        return Ok(None);
    }
    let stored = input.string_header()?;
    input.content(stored, &mut Vec::new()).map(|content| Some(content.to_vec()))
}
