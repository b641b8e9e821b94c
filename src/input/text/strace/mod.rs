//! The output of strace: the bytes of its reads and writes.
//!
//! A record may take several calls, with calls on other descriptors in between. So each direction
//! of each descriptor is a channel of its own, and only whole records leave it.

mod call;
mod channel;

use std::collections::{BTreeMap, HashMap};

use self::call::{CallEffect, SystemCall, split_prefix};
use self::channel::ChannelProtocol;
use super::omissions::Cut;
use super::prose;
use super::reader::{Decode, DecodedText, MOST_HELD, TextProblem, contains};
use super::records::{self, Start};
use crate::codec::Format;

const MOST_CHANNELS: usize = 4096;
/// The most that all channels and unfinished calls may hold together.
const MOST_IN_ALL: usize = 4 * MOST_HELD;

pub(super) fn is_strace(head: &[u8]) -> bool {
    let lines = head.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).take(8);
    // The end of a long first line is not at hand.
    let is_call = |line: &[u8]| {
        let call = SystemCall::parse(line).map(|call| call.effect);
        let cut = SystemCall::parse(&[line, b") = 0"].concat()).map(|call| call.effect);
        call.is_some()
            || matches!(cut, Some(CallEffect::Read | CallEffect::Write)) && line.len() > 1024
    };
    // With `-e read=` or `-e write=`, all the bytes are in a hex dump below the call.
    !contains(head, "\n | 00000 ") && lines.into_iter().any(is_call)
}

/// A descriptor, and whether it is written to.
type ChannelName = (Vec<u8>, bool);

#[derive(Default)]
struct Channel {
    /// `None` while there are too few bytes to tell.
    protocol: Option<ChannelProtocol>,
    held: Vec<u8>,
    first_line: u64,
    /// Searching again only at this size keeps the time linear.
    next_search: usize,
}

#[derive(Default)]
pub(super) struct StraceDecoder {
    channels: BTreeMap<ChannelName, Channel>,
    /// The descriptor and the bytes of each thread's interrupted call.
    unfinished: HashMap<u64, (Vec<u8>, Vec<u8>)>,
    held: usize,
    /// That of the first record. Records of another would only look like damage to its reader.
    format: Option<Format>,
}

impl StraceDecoder {
    /// Whether a new channel of this protocol is read. A trace of both go and its cache program
    /// shows each message twice, and one copy is enough.
    fn admits(&self, protocol: ChannelProtocol) -> bool {
        let is_copy = protocol.format() == Format::Cacheprog
            && self.channels.values().any(|channel| channel.protocol == Some(protocol));
        !is_copy && self.format.is_none_or(|format| format == protocol.format())
    }

    fn transfer(
        &mut self,
        name: ChannelName,
        bytes: &[u8],
        is_cut: bool,
        out: &mut DecodedText,
    ) -> Result<(), TextProblem> {
        let mut channel = self
            .remove(&name)
            .unwrap_or_else(|| Channel { first_line: out.line, ..Channel::default() });
        channel.held.extend_from_slice(bytes);
        let found = || ChannelProtocol::of(&channel.held).filter(|&protocol| self.admits(protocol));
        channel.protocol = channel.protocol.or_else(found);
        match channel.protocol {
            Some(protocol) if is_cut && protocol.format() == Format::Cacheprog => {
                // Each message is judged by those before it, so none may be missing.
                let Cut { cause, remedy } = Cut::BY_STRACE;
                return Err(format!("a message is not whole, since {cause}: {remedy}"));
            }
            Some(protocol) if is_cut || channel.held.len() >= channel.next_search => {
                self.release(protocol, &mut channel, out);
            }
            None if is_cut || records::start(&channel.held) != Start::Undecided => {
                out.leave_out(channel.first_line);
                return Ok(());
            }
            _ => {}
        }
        if is_cut {
            out.note_cut(out.line, Cut::BY_STRACE);
        } else if self.channels.len() == MOST_CHANNELS {
            return Err(format!(
                "more than {MOST_CHANNELS} descriptors are open: trace `close` too"
            ));
        } else {
            self.held += channel.held.len();
            self.channels.insert(name, channel);
        }
        Ok(())
    }

    fn release(&mut self, protocol: ChannelProtocol, channel: &mut Channel, out: &mut DecodedText) {
        let before = out.bytes.len();
        protocol.release(&mut channel.held, &mut out.bytes);
        if out.bytes.len() > before {
            self.format = Some(protocol.format());
        }
        let length = channel.held.len();
        channel.next_search = if length > 1 << 20 { length + length / 8 } else { 0 };
    }

    fn remove(&mut self, name: &ChannelName) -> Option<Channel> {
        self.channels.remove(name).inspect(|channel| self.held -= channel.held.len())
    }

    /// What is left of a record was really all that the program read or wrote.
    fn close(&mut self, mut channel: Channel, out: &mut DecodedText) {
        let Some(protocol) = channel.protocol else { return out.leave_out(channel.first_line) };
        self.release(protocol, &mut channel, out);
        if protocol != ChannelProtocol::Redis {
            out.bytes.append(&mut channel.held);
        } else if !channel.held.is_empty() {
            out.note_cut(out.line, Cut::GARBLED);
        }
    }

    fn read_call(
        &mut self,
        call: &SystemCall<'_>,
        out: &mut DecodedText,
    ) -> Result<(), TextProblem> {
        let (descriptor, mut bytes) = match call.is_resumed {
            false => (call.descriptor().to_vec(), Vec::new()),
            true => match self.unfinished.remove(&call.thread) {
                Some(first_half) => first_half,
                None if call.moved == Some(0) => return Ok(()),
                None => {
                    out.leave_out_line();
                    return Ok(());
                }
            },
        };
        self.held -= bytes.len();
        bytes.extend(call.bytes());
        match call.moved {
            None => {
                self.held += bytes.len();
                let stale = self.unfinished.insert(call.thread, (descriptor, bytes));
                self.held -= stale.map_or(0, |(_, bytes)| bytes.len());
            }
            Some(moved) if moved == 0 || call.is_peek() => {}
            Some(moved) => {
                let name = (descriptor, call.effect == CallEffect::Write);
                self.transfer(name, &bytes[..moved.min(bytes.len())], moved > bytes.len(), out)?;
            }
        }
        match self.held > MOST_IN_ALL || self.unfinished.len() > 16 * MOST_CHANNELS {
            true => Err(format!("unfinished records take more than {} MiB", MOST_IN_ALL >> 20)),
            false => Ok(()),
        }
    }
}

impl Decode for StraceDecoder {
    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        let Some(call) = SystemCall::parse(text) else {
            // Exits, signals and strace's own notes.
            let (_, rest) = split_prefix(text);
            let is_note =
                ["+++ ", "--- ", "strace: "].iter().any(|s| rest.starts_with(s.as_bytes()));
            if !is_note && !prose::is_decoration(text) {
                out.leave_out_line();
            }
            return Ok(());
        };
        match call.effect {
            CallEffect::Read | CallEffect::Write => self.read_call(&call, out)?,
            CallEffect::Close => {
                for is_written in [false, true] {
                    if let Some(channel) = self.remove(&(call.descriptor().into(), is_written)) {
                        self.close(channel, out);
                    }
                }
            }
            CallEffect::Opaque if call.moved.is_some_and(|moved| moved > 0) => out.leave_out_line(),
            CallEffect::Opaque | CallEffect::None => {}
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        for channel in std::mem::take(&mut self.channels).into_values() {
            self.close(channel, out);
        }
        // Whether these bytes were written is not known.
        let unfinished = self.unfinished.values().filter(|(_, bytes)| !bytes.is_empty());
        unfinished.for_each(|_| out.leave_out_line());
        match self.format.is_none() && out.bytes.is_empty() && !out.has_cut() {
            true => Err("no read or write in it carries a record that is known".into()),
            false => Ok(()),
        }
    }
}
