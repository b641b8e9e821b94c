//! What `tshark -z follow,tcp,raw` and `follow,tcp,hex` print.

use std::net::SocketAddr;

use crate::codec::escape::excerpt;

pub(crate) const LONGEST_LINE: usize = 4 << 20;

pub(crate) fn is_follow(head: &[u8]) -> bool {
    let head = super::tidy::tidy_head(head);
    let mut lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).take(12);
    lines.any(|line| line.get(..11).is_some_and(|word| word.eq_ignore_ascii_case(b"follow: tcp")))
}

pub(crate) enum FollowLine {
    Nothing,
    /// The client and the server of the lines that follow.
    Connection([SocketAddr; 2]),
    /// Bytes from the client (0) or the server (1).
    Bytes(usize, Vec<u8>),
    /// Bytes that tshark says are missing.
    Missing(usize, u64),
}

#[derive(Default)]
pub(crate) struct FollowParser {
    has_offsets: bool,
    client: Option<SocketAddr>,
    is_inside: bool,
}

impl FollowParser {
    pub fn line(&mut self, line: &[u8]) -> Result<FollowLine, String> {
        let text = String::from_utf8_lossy(line.trim_ascii()).to_ascii_lowercase();
        if let Some(mode) = text.strip_prefix("follow: tcp,") {
            self.has_offsets = mode == "hex";
            if !matches!(mode, "raw" | "hex") {
                return Err(format!("follow,tcp,{mode} loses bytes: use follow,tcp,raw"));
            }
        } else if let Some(address) = text.strip_prefix("node 0: ") {
            self.client = parse_address(address);
        } else if let Some(address) = text.strip_prefix("node 1: ") {
            let ends = self.client.zip(parse_address(address));
            self.is_inside = ends.is_some();
            return Ok(ends.map_or(FollowLine::Nothing, |ends| FollowLine::Connection(ends.into())));
        } else if text.starts_with("===") {
            self.is_inside = false;
        } else if self.is_inside && !text.is_empty() {
            // An editor may have turned the tab into spaces.
            let side = usize::from(matches!(line[0], b'\t' | b' '));
            let refusal = || format!("expected hex, found `{}`", excerpt(line.trim_ascii(), 40));
            let bytes = self.bytes(&text).ok_or_else(refusal)?;
            return Ok(match missing_count(&bytes) {
                Some(count) => FollowLine::Missing(side, count),
                None => FollowLine::Bytes(side, bytes),
            });
        }
        Ok(FollowLine::Nothing)
    }

    fn bytes(&self, text: &str) -> Option<Vec<u8>> {
        if !self.has_offsets {
            return const_hex::decode(text).ok();
        }
        // Sixteen columns of three characters, with one more space in the middle.
        let columns = text.split_once("  ")?.1.as_bytes();
        let digits = columns.iter().take(49).filter(|byte| **byte != b' ');
        const_hex::decode(digits.copied().collect::<Vec<_>>()).ok()
    }
}

/// tshark writes this sentence into the data, in place of what the capture lacks.
fn missing_count(bytes: &[u8]) -> Option<u64> {
    let bytes = bytes.strip_suffix(b"\0").unwrap_or(bytes).strip_prefix(b"[")?;
    crate::codec::parse_ascii(bytes.strip_suffix(b" bytes missing in capture file]")?)
}

fn parse_address(text: &str) -> Option<SocketAddr> {
    let (host, port) = text.rsplit_once(':')?;
    Some(SocketAddr::new(host.trim_matches(['[', ']']).parse().ok()?, port.parse().ok()?))
}
