//! One direction of a connection, and the bytes of it that its reader has not consumed yet.

use crate::codec::escape::counted;
use crate::input::capture::listener::{Gap, PacketNumber};
use crate::input::{ScanStep, Tail};
use crate::pipeline::Outcome;
use crate::report::{Action, Code, Finding, Flow, Origin};

/// What an idle flow may keep of its buffer.
const SMALL_BUFFER: usize = 1024;

pub(super) struct Side {
    pub flow: Flow,
    /// It starts at `offset`.
    pub buffer: Vec<u8>,
    pub offset: u64,
    /// The reader is not called again before the buffer is this long.
    needed: usize,
    /// Those of the latest bytes.
    pub time: Option<i64>,
    pub packet: PacketNumber,
}

impl Side {
    pub fn new(flow: Flow) -> Self {
        Self { flow, buffer: Vec::new(), offset: 0, needed: 0, time: None, packet: None }
    }

    /// The place of the first byte that is not consumed.
    #[inline]
    pub fn origin<'a>(&'a self, source: &'a str) -> Origin<'a> {
        Origin {
            flow: Some(&self.flow),
            captured_at: self.time,
            packet: self.packet,
            ..Origin::of(source).at(self.offset, 0)
        }
    }

    /// Gives `read` what is left from before, and `bytes`. They are copied only if it needs more.
    #[inline]
    pub fn feed(
        &mut self,
        bytes: &[u8],
        tail: Tail,
        source: &str,
        read: impl FnOnce(&[u8], Origin<'_>) -> Outcome<ScanStep>,
    ) -> Outcome {
        let is_buffered = !self.buffer.is_empty();
        if is_buffered {
            self.buffer.extend_from_slice(bytes);
            if self.buffer.len() < self.needed && tail != Tail::End {
                return Ok(());
            }
        }
        let ScanStep { consumed, needed } =
            read(if is_buffered { &self.buffer } else { bytes }, self.origin(source))?;
        (self.offset, self.needed) = (self.offset + consumed as u64, needed);
        if !is_buffered {
            self.buffer.extend_from_slice(&bytes[consumed..]);
        } else if consumed > 0 {
            self.buffer.drain(..consumed);
            if self.buffer.is_empty()
                || self.buffer.capacity() > 4 * (self.buffer.len() + bytes.len())
            {
                self.buffer.shrink_to(SMALL_BUFFER);
            }
        }
        Ok(())
    }

    /// Drops the buffer, and goes on behind a gap that follows it.
    pub fn skip(&mut self, gap: Gap) {
        let end = self.offset + std::mem::take(&mut self.buffer).len() as u64;
        (self.offset, self.needed) = (end.saturating_add(gap.length()), 0);
    }

    /// For a gap that follows the buffer, whose last `cut` bytes are the start of a message.
    pub fn finding<'a>(&'a self, gap: Gap, cut: usize, source: &'a str) -> Option<Finding<'a>> {
        let missing = counted(gap.length(), "byte");
        let (code, mut message) = match gap {
            Gap::Lost(_) => (Code::CAPTURE_GAP, format!("the capture lacks {missing}")),
            Gap::Snapped(_) => {
                (Code::CAPTURE_TRUNCATED, format!("the snap length cut off {missing}"))
            }
            Gap::End if cut > 0 => (Code::CAPTURE_TRUNCATED, "the capture ends".into()),
            Gap::Start | Gap::End => return None,
        };
        let end = self.offset + self.buffer.len() as u64;
        let origin = Origin { offset: end, length: gap.length(), ..self.origin(source) };
        if cut == 0 {
            return Some(Finding::new(code, origin, message));
        }
        message += &format!(", which cuts a message after {}", counted(cut as u64, "byte"));
        Some(
            Finding::new(code, origin, message)
                .repaired(Action::Dropped, &origin.at(end - cut as u64, cut)),
        )
    }

    pub fn cost(&self) -> usize {
        // The untouched end of a large buffer takes no memory.
        self.buffer.capacity().min(self.buffer.len() + (64 << 10)) + 2 * self.flow.name.len()
    }
}
