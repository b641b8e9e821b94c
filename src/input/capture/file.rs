//! The blocks of a capture file, and the way past its damage.

use super::block::{Block, BlockError, LONGEST_USUAL_BLOCK, ParsedBlock};
use super::pcap::{self, Pcap};
use super::pcapng::{self, Pcapng};
use crate::input::{SLICE, Tail};

/// Enough for a login message, and the capture tool's own.
const LONGEST_BANNER: usize = 16 * 1024;
/// What it takes to tell whether a block starts at some place.
const LOOKAHEAD: usize = LONGEST_USUAL_BLOCK + 64;

/// Whether `head` starts with a capture's header, or with text and then such a header.
pub(crate) fn is_capture(head: &[u8]) -> bool {
    let text = head.iter().take(LONGEST_BANNER).take_while(|byte| is_printed(**byte)).count();
    has_magic(head) || (1..=text).any(|at| starts_file(&head[at..]) && is_text(&head[..at]))
}

#[inline]
fn has_magic(bytes: &[u8]) -> bool {
    pcap::has_magic(bytes) || pcapng::has_magic(bytes)
}

fn starts_file(bytes: &[u8]) -> bool {
    bytes.len() >= pcap::FILE_HEADER && has_magic(bytes)
}

fn is_printed(byte: u8) -> bool {
    const ESCAPE: u8 = 0x1b;
    byte >= b' ' || byte.is_ascii_whitespace() || byte == ESCAPE
}

fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| is_printed(*byte)) && std::str::from_utf8(bytes).is_ok()
}

#[derive(Default)]
enum CaptureFormat {
    #[default]
    Unknown,
    Pcap(Pcap),
    Pcapng(Pcapng),
}

#[derive(Default)]
pub(crate) struct CaptureFile {
    layout: CaptureFormat,
    is_in_damage: bool,
}

impl CaptureFile {
    /// Reads the block at the start of `bytes`, and returns its length too. An error is how many
    /// bytes are needed. At the end of the file there is no error.
    #[inline(always)]
    pub fn next_block<'a>(
        &mut self,
        bytes: &'a [u8],
        tail: Tail,
    ) -> Result<(usize, Block<'a>), usize> {
        if self.is_in_damage {
            return Ok((self.measure_damage(bytes, 0, tail)?, Block::Corrupt(None)));
        }
        match self.parse(bytes, tail) {
            Ok(parsed) => Ok(parsed),
            Err(BlockError::Incomplete(needed)) if tail != Tail::End => Err(needed),
            Err(error) => self.skip(error, bytes, tail),
        }
    }

    #[inline(always)]
    fn parse<'a>(&mut self, bytes: &'a [u8], tail: Tail) -> ParsedBlock<'a> {
        // A second header is where `cat` joined two files.
        if matches!(bytes.first(), Some(0xa1 | 0xd4 | 0x4d | 0x34 | 0x0a)) && has_magic(bytes) {
            if bytes.len() < pcap::FILE_HEADER {
                return Err(BlockError::Incomplete(pcap::FILE_HEADER));
            } else if let Some(pcap) = Pcap::from_header(bytes) {
                self.layout = CaptureFormat::Pcap(pcap);
                return Ok((pcap::FILE_HEADER, Block::Metadata));
            } else if let Some(section) = Pcapng::from_header(bytes) {
                self.layout = CaptureFormat::Pcapng(section);
            }
        }
        match &mut self.layout {
            CaptureFormat::Pcap(pcap) => pcap.packet(bytes, tail),
            CaptureFormat::Pcapng(section) => section.block(bytes),
            CaptureFormat::Unknown => {
                Err(BlockError::Invalid("expected a pcap or pcapng header".into()))
            }
        }
    }

    /// Passes over bytes that are no block, and says what they are.
    #[cold]
    fn skip(
        &mut self,
        error: BlockError,
        bytes: &[u8],
        tail: Tail,
    ) -> Result<(usize, Block<'static>), usize> {
        let length = self.measure_damage(bytes, 1, tail)?;
        // The first bytes of a packet's header may be printable by chance.
        let is_whole_text = length >= 8 || length < bytes.len() || bytes.ends_with(b"\n");
        let block = match error {
            _ if !self.is_in_damage && is_whole_text && is_text(&bytes[..length]) => Block::Text,
            BlockError::Incomplete(_) if length == bytes.len() => Block::Cut,
            BlockError::Incomplete(claimed) => Block::Corrupt(Some(format!(
                "a block claims {claimed} bytes, though others follow it within {length}"
            ))),
            BlockError::Invalid(problem) => Block::Corrupt(Some(problem)),
        };
        Ok((length, block))
    }

    /// How far the damage at the start of `bytes` is known to go. It is at least `least` long.
    fn measure_damage(&mut self, bytes: &[u8], least: usize, tail: Tail) -> Result<usize, usize> {
        let decided =
            if tail == Tail::End { bytes.len() } else { bytes.len().saturating_sub(LOOKAHEAD) };
        // A live capture may never send enough for a decision, so what is at hand is tried.
        let tried = if tail == Tail::Paused { bytes.len() } else { decided };
        let found = (least..tried.min(SLICE)).find(|&at| self.starts_block(&bytes[at..]));
        let length = match found {
            Some(at) => at,
            None if decided == 0 => return Err(2 * LOOKAHEAD),
            None => decided.min(SLICE),
        };
        self.is_in_damage = found.is_none() && length < bytes.len();
        Ok(length)
    }

    fn starts_block(&self, bytes: &[u8]) -> bool {
        starts_file(bytes)
            || match &self.layout {
                CaptureFormat::Pcap(pcap) => pcap.starts_packet(bytes),
                CaptureFormat::Pcapng(section) => section.starts_block(bytes),
                CaptureFormat::Unknown => false,
            }
    }
}
