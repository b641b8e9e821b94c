//! The output of Redis's `MONITOR`. It is turned into a log of commands, as in an AOF.
//!
//! ```text
//! 1797877618.873532 [0 127.0.0.1:43890] "SET" "key" "CASC\x03\x01..."
//! ```

use super::omissions::Cut;
use super::prose;
use super::reader::{Decode, DecodedText, MOST_HELD, TextProblem, number, run_length};
use super::values::unquote;
use crate::codec::resp;

/// Tells the reader of the log that the server had keys before its first command.
const STARTS_LATE: &[u8] = b"#MONITOR\r\n";
/// Tells it that a command is missing here.
const LOST: &[u8] = b"#LOST\r\n";

/// Each line names its database, and what a script or a transaction does has lines of its own.
const ONLY_WRAPPERS: [&str; 10] = [
    "SELECT",
    "MULTI",
    "EXEC",
    "DISCARD",
    "EVAL",
    "EVALSHA",
    "EVAL_RO",
    "EVALSHA_RO",
    "FCALL",
    "FCALL_RO",
];

struct MonitorLine {
    line: u64,
    seconds: u64,
    db: u64,
    is_from_script: bool,
    /// The text of the command's words.
    words: Vec<u8>,
}

impl MonitorLine {
    fn parse(text: &[u8], line: u64) -> Option<Self> {
        // `docker logs` and the like put their own words first.
        let bracket =
            memchr::memmem::find_iter(&text[..text.len().min(256)], b" [").find(|&at| {
                at >= 17 && text[at - 7] == b'.' && number(&text[at - 6..at], 10).is_some()
            })?;
        let seconds = number(&text[bracket - 17..bracket - 7], 10)?;
        let rest = &text[bracket + 2..];
        let db = number(&rest[..run_length(rest, u8::is_ascii_digit)], 10)?;
        let (client, words) = rest.split_at(memchr::memmem::find(rest, b"] \"")? + 2);
        let is_from_script = client.ends_with(b" lua] ");
        Some(Self { line, seconds, db, is_from_script, words: words.into() })
    }

    /// `None` while the text ends inside a word, or is garbled.
    fn command(&self) -> Option<Vec<Vec<u8>>> {
        let (mut words, mut rest) = (Vec::new(), self.words.trim_ascii());
        while !rest.is_empty() {
            let (word, length) = unquote(rest)?;
            words.push(word);
            rest = rest[length..].trim_ascii_start();
        }
        Some(words)
    }
}

/// `redis-cli --csv` and `--json` put each whole line in quotes.
fn without_quotes(line: &[u8]) -> Option<Vec<u8>> {
    let line = line.trim_ascii();
    unquote(line).filter(|(_, length)| *length == line.len()).map(|(content, _)| content)
}

pub(super) fn is_monitor(head: &[u8]) -> bool {
    let is_entry = |line: &[u8]| {
        let start = String::from_utf8_lossy(&line[..line.len().min(256)]).replace("\\\"", "\"");
        MonitorLine::parse(start.as_bytes(), 0).is_some()
    };
    head.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).take(8).any(is_entry)
}

#[derive(Default)]
pub(super) struct MonitorDecoder {
    /// The second and the database of the last command that was written.
    seconds: Option<u64>,
    db: u64,
    /// An entry that a terminal has wrapped, or that was cut short.
    unfinished: Option<MonitorLine>,
    /// Trying it again only at this length keeps the time linear.
    next_try: usize,
}

impl MonitorDecoder {
    /// Writes the unfinished entry if it is whole by now. Returns whether it was.
    fn write_entry(&mut self, out: &mut DecodedText) -> bool {
        let Some(entry) = &self.unfinished else { return true };
        let Some(command) = entry.command() else { return false };
        let previous = self.seconds.replace(entry.seconds);
        if previous != self.seconds {
            out.bytes.extend(format!("#TS:{}\r\n", entry.seconds).bytes());
            out.bytes.extend(if previous.is_none() { STARTS_LATE } else { b"" });
        }
        if std::mem::replace(&mut self.db, entry.db) != entry.db {
            resp::append_command(&mut out.bytes, &[b"SELECT", entry.db.to_string().as_bytes()]);
        }
        let words: Vec<_> = command.iter().map(Vec::as_slice).collect();
        let is = |name: &str| words[0].eq_ignore_ascii_case(name.as_bytes());
        // A script looks at a key before it changes it, which is no read of the service's.
        let is_left_out = ONLY_WRAPPERS.into_iter().any(is) || entry.is_from_script && is("GET");
        if !is_left_out {
            resp::append_command(&mut out.bytes, &words);
        }
        (self.unfinished, self.next_try) = (None, 0);
        true
    }

    fn end_entry(&mut self, out: &mut DecodedText) {
        if !self.write_entry(out)
            && let Some(entry) = self.unfinished.take()
        {
            out.note_cut(entry.line, Cut::GARBLED);
            self.mark_loss(out);
        }
    }

    fn mark_loss(&self, out: &mut DecodedText) {
        out.bytes.extend(if self.seconds.is_some() { LOST } else { b"" });
    }
}

impl Decode for MonitorDecoder {
    fn line(&mut self, text: &[u8], out: &mut DecodedText) -> Result<(), TextProblem> {
        let unquoted = without_quotes(text).filter(|_| self.unfinished.is_none());
        let text = unquoted.as_deref().unwrap_or(text);
        if let Some(entry) = MonitorLine::parse(text, out.line) {
            self.end_entry(out);
            (self.unfinished, self.next_try) = (Some(entry), 0);
        } else if let Some(entry) = self.unfinished.as_mut().filter(|e| e.words.len() < MOST_HELD) {
            entry.words.extend_from_slice(text);
        } else if text.trim_ascii() != b"OK" && !prose::is_decoration(text) {
            out.leave_out_line();
            if text.contains(&b'"') {
                self.mark_loss(out);
            }
        }
        let length = self.unfinished.as_ref().map_or(0, |entry| entry.words.len());
        if length >= self.next_try && !self.write_entry(out) && length > 4096 {
            self.next_try = length + length / 8;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut DecodedText) -> Result<(), TextProblem> {
        self.end_entry(out);
        Ok(())
    }
}
