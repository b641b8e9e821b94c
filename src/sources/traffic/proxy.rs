//! The PROXY protocol: a header with the client's address, which a load balancer sends first.

const TEXT_START: &[u8] = b"PROXY ";
const LONGEST_TEXT: usize = 107;
const BINARY_START: &[u8] = b"\r\n\r\n\0\r\nQUIT\n";
/// The signature, a version and command, a family, and the length of the rest.
const BINARY_HEAD: usize = 16;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum ProxyHeader {
    None,
    Incomplete,
    Length(usize),
}

pub(super) fn measure(bytes: &[u8]) -> ProxyHeader {
    let may_start = |start: &[u8]| {
        !bytes.is_empty() && start.starts_with(&bytes[..bytes.len().min(start.len())])
    };
    if may_start(TEXT_START) {
        match memchr::memmem::find(&bytes[..bytes.len().min(LONGEST_TEXT)], b"\r\n") {
            Some(end) => ProxyHeader::Length(end + 2),
            None if bytes.len() < LONGEST_TEXT => ProxyHeader::Incomplete,
            None => ProxyHeader::None,
        }
    } else if may_start(BINARY_START) {
        let Some([.., high, low]) = bytes.first_chunk::<BINARY_HEAD>() else {
            return ProxyHeader::Incomplete;
        };
        let length = BINARY_HEAD + usize::from(u16::from_be_bytes([*high, *low]));
        if length <= bytes.len() { ProxyHeader::Length(length) } else { ProxyHeader::Incomplete }
    } else {
        ProxyHeader::None
    }
}
