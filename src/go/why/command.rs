//! Runs the go command with its logs switched on, and takes their lines out of its output.

use std::borrow::Cow;
use std::ffi::OsString;
use std::io::{self, BufReader, Write};
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result};

use super::line::{self, LogLine, for_each_line};
use super::log::{HashLog, LogReader};
use super::uncached::TestCacheLine;

/// What is added to `GODEBUG`.
pub(super) const LOG_SETTINGS: &str = "gocachehash=1,gocachetest=1";

/// Stands for a line that is not kept as it is, since it may hold a secret.
const BROKEN_LINE: &[u8] = b"HASH[build ]: broken\n";

/// A go command, or a script that runs one.
pub(crate) struct WatchedCommand {
    pub words: Vec<OsString>,
    /// The value of `GODEBUG` that it would have had.
    pub godebug: OsString,
    /// Whether its output and its exit code pass unchanged.
    pub is_wrapped: bool,
}

/// What a command has left behind.
pub(super) struct Finished {
    pub log: HashLog,
    pub exit: ExitStatus,
    /// Whether all of the log could be written.
    pub kept: io::Result<()>,
}

pub(super) struct Handling {
    /// Whether the values of variables are read, to be shown.
    pub reads_secrets: bool,
    pub keeps_secrets: bool,
    /// If not, the command's standard output goes to standard error.
    pub may_use_stdout: bool,
}

fn is_of_a_variable(line: &LogLine<'_>) -> bool {
    matches!(
        line,
        LogLine::Open("getenv") | LogLine::Piece("getenv", _) | LogLine::Sum("getenv", _)
    )
}

impl WatchedCommand {
    /// The log's lines go to `kept`. Everything else that the command prints is passed on.
    pub(super) fn run(&self, kept: &mut dyn Write, handling: &Handling) -> Result<Finished> {
        let (program, arguments) = self.words.split_first().context("give a command after --")?;
        let mut godebug = self.godebug.clone();
        godebug.push(if godebug.is_empty() { "" } else { "," });
        godebug.push(LOG_SETTINGS);
        let mut child = (Command::new(program).args(arguments).env("GODEBUG", godebug))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot run {}", program.display()))?;
        let (stdout, stderr) =
            child.stdout.take().zip(child.stderr.take()).context("the command has no pipes")?;
        let (mut reader, mut written) = (LogReader::new(handling.reads_secrets), Ok(()));
        std::thread::scope(|scope| {
            // A test that runs go itself prints hashes there, which are no part of this build.
            scope.spawn(|| {
                let mut out: Box<dyn Write> = if handling.may_use_stdout {
                    Box::new(io::stdout())
                } else {
                    Box::new(io::stderr())
                };
                pass_on(stdout, &mut out, |_, line| !self.is_wrapped || is_of_a_variable(&line))
            });
            pass_on(stderr, &mut io::stderr(), |text, line| {
                let text: Cow<'_, [u8]> = match &line {
                    line if is_of_a_variable(line) && !handling.keeps_secrets => Cow::default(),
                    LogLine::TestCache(TestCacheLine::Flag(flag)) => {
                        TestCacheLine::of_flag(flag).into_bytes().into()
                    }
                    LogLine::Broken => BROKEN_LINE.into(),
                    _ => text.into(),
                };
                // The build goes on even if the disk is full.
                if written.is_ok() {
                    written = kept.write_all(&text);
                }
                reader.add(line);
                true
            })
        })?;
        let mut log = reader.finish();
        log.test_cache.is_logged = true;
        Ok(Finished { log, exit: child.wait()?, kept: written })
    }
}

/// Copies a stream. Each line of the log goes to `take`, as text and parsed, and is left out of the
/// copy if that returns true.
fn pass_on(
    from: impl io::Read,
    to: &mut impl Write,
    mut take: impl FnMut(&[u8], LogLine<'_>) -> bool,
) -> io::Result<()> {
    for_each_line(BufReader::with_capacity(1 << 16, from), |text| {
        let taken =
            line::find(text).and_then(|(start, line)| take(&text[start..], line).then_some(start));
        // The command must not be held up because the reader of its output has gone.
        _ = to.write_all(&text[..taken.unwrap_or(text.len())]).and_then(|()| to.flush());
        Ok(())
    })
}
