//! What a TCP flow carries, by its content alone.

use crate::codec::casc::{self};
use crate::codec::loom::{self, HEADER, Header, VERSION};
use crate::codec::{Format, resp};
use crate::formats::loom::chain_length;
use crate::inspect::detect;

/// A header that claims a longer body does not make a flow LoomCache's.
const LONGEST_FIRST_BODY: usize = 4 << 20;
/// The longest start of a command or a reply that may be split between two segments.
const SPLIT_START: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protocol {
    Records(Format),
    /// With whether these are the client's bytes.
    Redis(bool),
    Tls,
}

/// The protocol of a flow that starts with `bytes`.
pub(crate) fn at_start(bytes: &[u8]) -> Option<Protocol> {
    let is_loom = Header::decode(bytes).is_ok_and(|header| match header.version {
        VERSION => true,
        0 => header.flags == 0 && header.body_length <= LONGEST_FIRST_BODY,
        _ => chain_length(bytes, true) > 1,
    });
    match bytes {
        _ if is_loom => Some(Protocol::Records(Format::Loom)),
        _ if resp::starts_command(bytes) => Some(Protocol::Redis(true)),
        _ if casc::has_preamble(bytes) => Some(Protocol::Records(Format::Casc)),
        _ => detect::is_tls(bytes).then_some(Protocol::Tls),
    }
}

/// Looks for a protocol anywhere in `bytes`, from `from`. Without one, says where to look next.
pub(crate) fn search(bytes: &[u8], from: usize) -> Result<Protocol, usize> {
    let mut next = bytes.len().saturating_sub(SPLIT_START).max(from);
    for at in memchr::memchr_iter(loom::MAGIC, &bytes[from..]).map(|at| from + at) {
        let header = Header::decode(&bytes[at..]).ok();
        let is_likely = |header: &Header| {
            matches!(header.version, 0 | VERSION)
                && header.lengths_fit()
                && header.body_length <= LONGEST_FIRST_BODY
        };
        let Some(header) = header.filter(is_likely) else { continue };
        let least = if header.version == VERSION { 2 } else { 3 };
        if chain_length(&bytes[at..], header.version == VERSION) >= least {
            return Ok(Protocol::Records(Format::Loom));
        } else if header.version == VERSION && at + 2 * HEADER + header.body_length > bytes.len() {
            next = next.min(at);
            break;
        } else if header.version == VERSION
            && Header::decode(&bytes[at + HEADER + header.body_length..])
                .is_ok_and(|next| next.version == VERSION)
        {
            return Ok(Protocol::Records(Format::Loom));
        }
    }
    match (resp::find_command(&bytes[from..]), find_frame_reply(&bytes[from..])) {
        (Some(_), _) => Ok(Protocol::Redis(true)),
        (None, Some(_)) => Ok(Protocol::Redis(false)),
        _ => Err(next),
    }
}

/// Where the first bulk string starts that holds a frame.
pub(crate) fn find_frame_reply(bytes: &[u8]) -> Option<usize> {
    memchr::memmem::find_iter(bytes, casc::MAGIC).find_map(|magic| {
        let digits = bytes[..magic].strip_suffix(b"\r\n")?;
        let count = digits.iter().rev().take(10).take_while(|byte| byte.is_ascii_digit()).count();
        let start = digits.len().checked_sub(count + 1).filter(|_| count > 0)?;
        (digits[start] == b'$').then_some(start)
    })
}
