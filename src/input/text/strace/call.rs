//! One line of strace's output.

use crate::input::text::reader::{contains, number, run_length};
use crate::input::text::values::unquote;

const READS: [&str; 8] =
    ["read", "readv", "pread64", "preadv", "preadv2", "recv", "recvfrom", "recvmsg"];
const WRITES: [&str; 8] =
    ["write", "writev", "pwrite64", "pwritev", "pwritev2", "send", "sendto", "sendmsg"];
/// They move bytes too, but do not show them, or not with the length of each.
const OPAQUE: [&str; 5] = ["sendfile", "splice", "copy_file_range", "sendmmsg", "recvmmsg"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum CallEffect {
    Read,
    Write,
    Close,
    /// Bytes move that the line does not show.
    Opaque,
    None,
}

/// A call, or one half of a call that another thread's line has interrupted.
pub(super) struct SystemCall<'a> {
    /// 0 without `-f`.
    pub thread: u64,
    pub effect: CallEffect,
    /// Whether this is a second half, which has no descriptor.
    pub is_resumed: bool,
    /// The arguments, up to the result.
    arguments: &'a [u8],
    /// How many bytes moved, which is 0 on an error. `None` for a first half.
    pub moved: Option<usize>,
}

impl<'a> SystemCall<'a> {
    pub fn parse(line: &'a [u8]) -> Option<Self> {
        let (thread, text) = split_prefix(line);
        let resumed = text.strip_prefix(b"<... ");
        let text = resumed.unwrap_or(text);
        let is_name =
            |byte: &u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || *byte == b'_';
        let (name, rest) = text.split_at(run_length(text, is_name));
        let rest = rest.strip_prefix(if resumed.is_some() { &b" resumed>"[..] } else { b"(" })?;
        let (arguments, moved) = match rest.trim_ascii_end().strip_suffix(b"<unfinished ...>") {
            Some(arguments) => (arguments, None),
            None => {
                let at = memchr::memmem::rfind(rest, b" = ")?;
                let result = &rest[at + 3..];
                let count = number(&result[..run_length(result, u8::is_ascii_digit)], 10);
                let arguments = rest[..at].trim_ascii_end().strip_suffix(b")")?;
                (arguments, Some(count.unwrap_or(0) as usize))
            }
        };
        let is_among = |names: &[&str]| names.iter().any(|known| known.as_bytes() == name);
        let effect = match name {
            b"" => return None,
            b"close" => CallEffect::Close,
            _ if is_among(&READS) => CallEffect::Read,
            _ if is_among(&WRITES) => CallEffect::Write,
            _ if is_among(&OPAQUE) => CallEffect::Opaque,
            _ => CallEffect::None,
        };
        Some(Self { thread, effect, is_resumed: resumed.is_some(), arguments, moved })
    }

    /// The descriptor, with the file that `-y` names after it.
    pub fn descriptor(&self) -> &'a [u8] {
        let end = memchr::memmem::find(self.arguments, b", ").unwrap_or(self.arguments.len());
        self.arguments[..end].trim_ascii()
    }

    /// Whether the bytes stay in the socket, to be read again.
    pub fn is_peek(&self) -> bool {
        let after_data = self.arguments.rsplit(|&byte| byte == b'"').next().unwrap_or_default();
        contains(after_data, "MSG_PEEK")
    }

    /// The bytes that the line shows, up to where strace first cut them short.
    pub fn bytes(&self) -> Vec<u8> {
        const VECTOR: &[u8] = b"iov_base=";
        let mut rest = match self.is_resumed {
            true => self.arguments,
            false => &self.arguments[self.descriptor().len()..],
        };
        rest = &rest[run_length(rest, |byte| b", ".contains(byte))..];
        if rest.starts_with(b"\"") {
            return unquote(rest).map(|(bytes, _)| bytes).unwrap_or_default();
        }
        let mut bytes = Vec::new();
        while let Some(at) = memchr::memmem::find(rest, VECTOR) {
            rest = &rest[at + VECTOR.len()..];
            let (piece, length) = unquote(rest).unwrap_or_default();
            bytes.extend(piece);
            rest = &rest[length..];
            if rest.starts_with(b"...") {
                break;
            }
        }
        bytes
    }
}

/// The thread, and what follows it and the time: `[pid 7] 12:00:01.5 read(`, or `7 read(`.
pub(super) fn split_prefix(line: &[u8]) -> (u64, &[u8]) {
    let line = line.trim_ascii_start();
    let line = line.strip_prefix(b"[pid").unwrap_or(line).trim_ascii_start();
    let digits = run_length(line, u8::is_ascii_digit);
    let is_thread = matches!(line.get(digits), Some(b' ' | b']' | b'<'));
    let thread = number(&line[..digits], 10).filter(|_| is_thread);
    // `-Y` names the program after its number.
    let name = (digits > 0 && line.get(digits) == Some(&b'<')).then(|| memchr::memchr(b'>', line));
    let line = &line[name.flatten().map_or(0, |at| at + 1)..];
    let prefix = run_length(line, |byte| byte.is_ascii_digit() || b" .:]".contains(byte));
    (thread.unwrap_or(0), &line[prefix..])
}
