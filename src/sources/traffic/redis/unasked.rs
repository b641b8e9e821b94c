//! What a server sends that answers no command: messages to subscribers, and lines for `MONITOR`.

use crate::codec::resp::{self, Reply};

pub(super) enum Unasked<'a> {
    /// A published message, or any other push.
    Message,
    /// A subscription has begun or ended. Its name is the command's.
    Confirmation {
        name: &'a [u8],
        channel: Option<&'a [u8]>,
        are_any_left: bool,
    },
    MonitorLine,
}

/// The elements of a push, which the parser does not keep, as an array.
pub(super) fn push_as_array(bytes: &[u8]) -> Option<Reply> {
    let array = [b"*", bytes.strip_prefix(b">")?].concat();
    Some(resp::parse_reply(&array).ok()?.0)
}

/// RESP3 marks a push. In RESP2 it is an array like any other, so it is only taken for one where
/// the client `may_be_subscribed`.
#[inline]
pub(super) fn classify<'a>(
    reply: &Reply,
    bytes: &'a [u8],
    may_be_subscribed: bool,
) -> Option<Unasked<'a>> {
    match reply {
        Reply::Push => push_as_array(bytes)
            .and_then(|array| of_array(&array, bytes))
            .or(Some(Unasked::Message)),
        Reply::Array(_) if may_be_subscribed => of_array(reply, bytes),
        // `1700000000.123456 [0 127.0.0.1:40000] "GET" "a"`
        Reply::Status(line) => {
            let line = &bytes[line.clone()];
            let is_logged =
                line.first()?.is_ascii_digit() && memchr::memmem::find(line, b"] \"").is_some();
            is_logged.then_some(Unasked::MonitorLine)
        }
        _ => None,
    }
}

fn of_array<'a>(array: &Reply, bytes: &'a [u8]) -> Option<Unasked<'a>> {
    let text = |reply: &Reply| {
        if let Reply::Bulk(range) = reply { Some(&bytes[range.clone()]) } else { None }
    };
    let Reply::Array(elements) = array else { return None };
    match (text(elements.first()?)?, &elements[1..]) {
        (b"message" | b"smessage", [_, _]) | (b"pmessage", [_, _, _]) => Some(Unasked::Message),
        (name, [channel, Reply::Integer(left)]) if name.ends_with(b"subscribe") => {
            Some(Unasked::Confirmation { name, channel: text(channel), are_any_left: *left > 0 })
        }
        _ => None,
    }
}
