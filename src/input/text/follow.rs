//! What `tshark -z follow` prints for TCP, or for TLS that it has decrypted, as `raw` or `hex`.

use std::net::{Ipv4Addr, SocketAddr};

use crate::codec::escape::excerpt;

pub(crate) const LONGEST_LINE: usize = 4 << 20;
/// Stands for an address that tshark leaves out, as it does for one end of a TLS connection.
pub(crate) const UNKNOWN_ADDRESS: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

pub(crate) fn is_follow(head: &[u8]) -> bool {
    let head = super::tidy::tidy_head(head).to_ascii_lowercase();
    String::from_utf8_lossy(&head).lines().take(12).any(|line| heading(line.trim()).is_some())
}

/// The protocol and the mode in a line such as `follow: tcp,raw`. Old releases call TLS `ssl`.
fn heading(line: &str) -> Option<(&str, &str)> {
    let (protocol, mode) = line.strip_prefix("follow: ")?.split_once(',')?;
    matches!(protocol, "tcp" | "tls" | "ssl").then_some((protocol, mode))
}

pub(crate) enum FollowLine {
    Nothing,
    /// The two ends of the lines that follow.
    Start {
        ends: [SocketAddr; 2],
        is_decrypted: bool,
    },
    /// Bytes from the first end (0) or the second (1).
    Bytes(usize, Vec<u8>),
    /// Bytes that tshark says are missing.
    Missing(usize, u64),
    End,
}

#[derive(Default)]
pub(crate) struct FollowParser {
    has_offsets: bool,
    is_decrypted: bool,
    first_end: Option<SocketAddr>,
    is_inside: bool,
}

impl FollowParser {
    pub fn line(&mut self, line: &[u8]) -> Result<FollowLine, String> {
        let text = String::from_utf8_lossy(line.trim_ascii()).to_ascii_lowercase();
        if let Some((protocol, mode)) = heading(&text) {
            (self.has_offsets, self.is_decrypted) = (mode == "hex", protocol != "tcp");
            if !matches!(mode, "raw" | "hex") {
                let mode = excerpt(mode.as_bytes(), 20);
                return Err(format!(
                    "follow,{protocol},{mode} loses bytes: use follow,{protocol},raw"
                ));
            }
        } else if let Some(address) = text.strip_prefix("node 0:") {
            self.first_end = parse_address(address);
        } else if let Some(address) = text.strip_prefix("node 1:") {
            self.is_inside = true;
            let ends = [self.first_end.take(), parse_address(address)];
            let ends = ends.map(|end| end.unwrap_or(UNKNOWN_ADDRESS));
            return Ok(FollowLine::Start { ends, is_decrypted: self.is_decrypted });
        } else if text.starts_with("===") && std::mem::take(&mut self.is_inside) {
            return Ok(FollowLine::End);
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
pub(crate) fn missing_count(bytes: &[u8]) -> Option<u64> {
    let bytes = bytes.strip_suffix(b"\0").unwrap_or(bytes).strip_prefix(b"[")?;
    let count: u32 =
        crate::codec::parse_ascii(bytes.strip_suffix(b" bytes missing in capture file]")?)?;
    Some(count.into())
}

fn parse_address(text: &str) -> Option<SocketAddr> {
    let (host, port) = text.trim().rsplit_once(':')?;
    Some(SocketAddr::new(host.trim_matches(['[', ']']).parse().ok()?, port.parse().ok()?))
}
