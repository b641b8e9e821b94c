//! Finds the commands in a log, and the way past its damage.

use std::ops::Range;

use super::state::Log;
use super::syntax::{self, Broken, Transaction};
use crate::codec::escape::counted;
use crate::codec::redaction;
use crate::codec::resp::{self, COMMAND_START, RespError};
use crate::input::mapping::prefetch;
use crate::input::redis::rdb;
use crate::input::{InputLimits, SLICE, ScanStep, Tail, Window};
use crate::pipeline::{Outcome, Stop};
use crate::report::{Code, Finding, Origin, Reason};
use crate::sources::Reading;

pub(super) struct LogScanner<'a> {
    log: &'a mut Log,
    source: &'a str,
    /// Whether the next command must be searched for.
    is_lost: bool,
    /// The offset of a further dump, once one has been met.
    dump_at: Option<u64>,
    /// The transaction that reaches this offset is known to end.
    checked_until: u64,
    /// Whether the next command reaches the offset at which the log is to stop.
    has_stopped: bool,
    arguments: Vec<Range<usize>>,
}

impl<'a> LogScanner<'a> {
    pub fn new(log: &'a mut Log, source: &'a str, is_lost: bool) -> Self {
        let (dump_at, checked_until, has_stopped, arguments) = Default::default();
        Self { log, source, is_lost, dump_at, checked_until, has_stopped, arguments }
    }

    /// Reads to the end of the window, or up to a further dump. Returns whether there is one.
    pub fn read(mut self, run: &mut Reading<'_>, window: &mut Window) -> Outcome<bool> {
        let outcome =
            run.drive(window, |run, bytes, offset, tail| self.scan(bytes, offset, tail, run));
        if self.has_stopped {
            return Ok(false);
        }
        // A compressed log may be cut between two commands.
        if window.is_interrupted() || window.has_fault() {
            self.log.lose_commands();
        }
        let Some(offset) = self.dump_at else { return outcome.map(|()| false) };
        window.consume((offset - window.offset()) as usize);
        Ok(true)
    }

    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        run: &mut Reading<'_>,
    ) -> Outcome<ScanStep> {
        let (mut at, mut words, mut changes) = (0, Vec::new(), Default::default());
        while at < bytes.len().min(SLICE) {
            let (rest, origin) = (&bytes[at..], Origin::of(self.source).at(offset + at as u64, 0));
            prefetch(bytes, at);
            self.stop_if_beyond(origin.offset + 1)?;
            if self.is_lost {
                let step = self.search(rest, tail);
                run.pass_over(Reason::DAMAGED_BYTES, step.consumed as u64);
                at += step.consumed;
                if self.is_lost {
                    return Ok(ScanStep { consumed: at, needed: step.needed });
                }
                continue;
            }
            let broken = match self.next_command(rest, origin.offset, &mut words) {
                Ok(length) => {
                    // A transaction is applied whole, or not at all.
                    self.stop_if_beyond(self.checked_until.max(origin.offset + length as u64))?;
                    if !words.is_empty() {
                        let origin = origin.at(origin.offset, length);
                        self.log.command(&words, &mut changes, &rest[..length], origin, run)?;
                    }
                    at += length;
                    continue;
                }
                Err(broken) => broken,
            };
            if rest.len() < COMMAND_START && tail != Tail::End && matches!(rest[0], b'R' | b'V') {
                return Ok(ScanStep { consumed: at, needed: COMMAND_START });
            } else if rdb::is_rdb(rest) {
                self.dump_at = Some(origin.offset);
                return Err(Stop::Enough);
            }
            match self.pass(&broken, rest, origin, tail, run)? {
                ScanStep { consumed: 0, needed } => return Ok(ScanStep { consumed: at, needed }),
                ScanStep { consumed, .. } => at += consumed,
            }
        }
        Ok(ScanStep { consumed: at, needed: 0 })
    }

    #[inline]
    fn stop_if_beyond(&mut self, end: u64) -> Outcome {
        self.has_stopped = self.log.stops_at.is_some_and(|stop| end > stop);
        if self.has_stopped { Err(Stop::Enough) } else { Ok(()) }
    }

    /// Skips what is no command.
    fn search(&mut self, bytes: &[u8], tail: Tail) -> ScanStep {
        let slice = &bytes[..bytes.len().min(SLICE)];
        let found = resp::find_command(slice);
        let kept = if tail == Tail::End && slice.len() == bytes.len() { 0 } else { COMMAND_START };
        self.is_lost = found.is_none();
        ScanStep { consumed: found.unwrap_or(slice.len().saturating_sub(kept)), needed: kept + 1 }
    }

    /// Returns the length of what comes next. `words` stay empty unless it is a command to apply.
    #[inline]
    fn next_command<'b>(
        &mut self,
        bytes: &'b [u8],
        offset: u64,
        words: &mut Vec<&'b [u8]>,
    ) -> Result<usize, Broken> {
        words.clear();
        if let Some(length) = syntax::annotation_length(bytes) {
            let length = length.map_err(|error| Broken::new(0, error, &[]))?;
            self.log.annotation(bytes[..length].trim_ascii());
            return Ok(length);
        }
        let length = resp::parse_command(bytes, &mut self.arguments)
            .map_err(|error| Broken::new(0, error, &self.arguments))?;
        words.extend(self.arguments.iter().map(|range| &bytes[range.clone()]));
        if offset >= self.checked_until
            && matches!(words[..], [name] if name.eq_ignore_ascii_case(b"MULTI"))
        {
            words.clear();
            match syntax::transaction(bytes, &mut self.arguments)? {
                Transaction::Executed(length) => self.checked_until = offset + length as u64,
                Transaction::Discarded(length) => return Ok(length),
            }
        }
        Ok(length)
    }

    /// Reports a command or transaction that cannot be read, and says how many bytes it takes. If
    /// none, more must be waited for.
    fn pass(
        &mut self,
        broken: &Broken,
        bytes: &[u8],
        origin: Origin<'_>,
        tail: Tail,
        run: &mut Reading<'_>,
    ) -> Outcome<ScanStep> {
        let at = |start: usize, length| origin.at(origin.offset + start as u64, length);
        let unread = &bytes[broken.sound_until.min(bytes.len())..];
        let (finding, consumed) = match broken.error {
            RespError::Invalid { offset, expected } => {
                self.is_lost = true;
                let message =
                    format!("expected {expected}{}", describe(&bytes[offset.min(bytes.len())..]));
                (Finding::new(Code::AOF_CORRUPT, at(offset, 1), message), broken.sound_until)
            }
            RespError::Incomplete(needed)
                if tail != Tail::End && needed <= run.settings.limits.record =>
            {
                return Ok(ScanStep { consumed: 0, needed });
            }
            RespError::Incomplete(needed) => {
                // Redis takes no longer string than the default limit, so that length is suspect.
                let is_suspect = tail == Tail::End || needed > InputLimits::default().record;
                match is_suspect.then(|| syntax::swallowed_commands(unread, tail == Tail::End)) {
                    Some(Some(next)) => {
                        let end = broken.sound_until + next;
                        let message =
                            "a length in this command is wrong: it claims the commands that follow";
                        (
                            Finding::new(
                                Code::AOF_CORRUPT,
                                at(broken.start, end - broken.start),
                                message,
                            ),
                            end,
                        )
                    }
                    _ if tail == Tail::End => {
                        let what = if broken.start > 0 { "a transaction" } else { "a command" };
                        let length = counted(bytes.len() as u64, "byte");
                        let message = format!("the file ends inside {what}, after {length} of it");
                        (
                            Finding::new(Code::AOF_TRUNCATED, at(0, bytes.len()), message),
                            bytes.len(),
                        )
                    }
                    Some(None) if bytes.len() < SLICE => {
                        return Ok(ScanStep { consumed: 0, needed: bytes.len() + 1 });
                    }
                    _ => {
                        let problem = format!(
                            "the command at offset {} takes {needed} bytes: raise --max-record",
                            origin.offset
                        );
                        return Err(Stop::Input(problem));
                    }
                }
            }
        };
        let finding = match finding.code == Code::AOF_CORRUPT && broken.start > 0 {
            true => Finding {
                message: finding.message + "; the transaction before it is not applied",
                ..finding
            },
            false => finding,
        };
        run.report_in_log_order(finding, tail)?;
        run.pass_over(Reason::DAMAGED_BYTES, consumed as u64);
        self.log.lose_commands();
        Ok(ScanStep { consumed, needed: 0 })
    }
}

/// What was found in place of the expected, and its likely cause.
fn describe(found: &[u8]) -> String {
    match found {
        [] => String::new(),
        [0, 0, 0, 0, ..] => ", found a run of zeros, as a crash or a full disk leaves it".into(),
        [b'\n', ..] => ", found `\\n`: a tool may have changed the line ends".into(),
        [byte, ..] => format!(", found `{}`", redaction::shown(&[*byte]).escape_ascii()),
    }
}
