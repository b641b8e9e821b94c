//! Runs the go command with its hashes switched on, and keeps them for the next run.

use std::ffi::OsString;
use std::io::{self, BufReader, Write};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};

use anyhow::{Context, Result};

use super::line::{self, Line, for_each_line};
use super::log::{Log, LogReader};
use crate::codec::sha256;

/// Stands for a line that is not kept as it is, since it may hold a secret.
const BROKEN_LINE: &[u8] = b"HASH[build ]: broken\n";

/// One file for each working directory and each of go's subcommands.
pub(super) fn default_log(command: &[OsString]) -> Result<PathBuf> {
    let subcommands = ["build", "test", "vet", "install", "run", "list", "generate", "tool"];
    let subcommand =
        command.iter().find_map(|word| subcommands.into_iter().find(|known| word == known));
    let here = std::env::current_dir().context("cannot tell the working directory")?;
    let place = const_hex::encode(&sha256(here.as_os_str().as_encoded_bytes())[..16]);
    let folder = dirs::cache_dir().context("there is no cache directory: give --last-run FILE")?;
    let folder = folder.join("cachescope").join("why");
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
        .recursive(true)
        .create(&folder)
        .with_context(|| format!("cannot create {}: give --last-run FILE", folder.display()))?;
    Ok(folder.join(format!("{place}-{}.log", subcommand.unwrap_or("other"))))
}

/// The hash lines go to `kept`. Everything else that the command prints is passed on: all of it to
/// standard error, unless `may_use_stdout`.
pub(super) fn run(
    command: &[OsString],
    kept: &mut impl Write,
    keeps_secrets: bool,
    may_use_stdout: bool,
) -> Result<(Log, ExitStatus)> {
    let (program, arguments) = command.split_first().context("give a command after --")?;
    let mut debug = std::env::var_os("GODEBUG").unwrap_or_default();
    debug.push(if debug.is_empty() { "gocachehash=1" } else { ",gocachehash=1" });
    let mut child = (Command::new(program).args(arguments).env("GODEBUG", debug))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot run {}", program.display()))?;
    let (stdout, stderr) =
        child.stdout.take().zip(child.stderr.take()).context("the command has no pipes")?;
    let (mut reader, mut written) = (LogReader::new(keeps_secrets), Ok(()));
    std::thread::scope(|scope| {
        // A test that runs go itself prints hashes there, which are no part of this build.
        scope.spawn(|| {
            let mut out: Box<dyn Write> =
                if may_use_stdout { Box::new(io::stdout()) } else { Box::new(io::stderr()) };
            pass_on(stdout, &mut out, |_, _| {})
        });
        pass_on(stderr, &mut io::stderr(), |text, line| {
            let text = match line {
                Line::Open("getenv") | Line::Piece("getenv", _) | Line::Sum("getenv", _)
                    if !keeps_secrets =>
                {
                    &[]
                }
                Line::Broken => BROKEN_LINE,
                _ => text,
            };
            // The build goes on even if the disk is full.
            if written.is_ok() {
                written = kept.write_all(text);
            }
            reader.add(line);
        })
    })?;
    let status = child.wait()?;
    written?;
    Ok((reader.finish(), status))
}

/// Copies a stream, except for its hash lines, which go to `take` as text and parsed.
fn pass_on(
    from: impl io::Read,
    to: &mut impl Write,
    mut take: impl FnMut(&[u8], Line<'_>),
) -> io::Result<()> {
    for_each_line(BufReader::with_capacity(1 << 16, from), |text| {
        let found = line::find(text);
        let (output, hash) = text.split_at(found.as_ref().map_or(text.len(), |(start, _)| *start));
        // The command must not be held up because the reader of its output has gone.
        _ = to.write_all(output);
        found.into_iter().for_each(|(_, line)| take(hash, line));
        Ok(())
    })
}
