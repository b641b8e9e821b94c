//! Where the log of a command is kept for the next run: in a file, or in a remote.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};

use super::log::HashLog;
use crate::go::remote::Blob;
use crate::input::compressed::Packing;
use crate::input::{InputLimits, Window};
use crate::os::output::Output;

pub(crate) enum LastRun {
    File(PathBuf),
    Remote(Box<Blob>),
}

/// The log of this run, on its way to becoming the last one.
pub(super) enum NextLog<'a> {
    File(Output),
    Remote(&'a Blob, zstd::Encoder<'static, Vec<u8>>),
    Discarded(io::Sink),
}

impl LastRun {
    /// Other jobs can read a remote, so the values of variables never go there.
    pub(super) fn may_hold_secrets(&self) -> bool {
        matches!(self, Self::File(_))
    }

    /// `None` if there has been no run yet.
    pub(super) fn read(&self, keeps_secrets: bool) -> Result<Option<HashLog>> {
        match self {
            Self::File(path) => {
                (path.exists().then(|| super::read_file(path, keeps_secrets)).transpose()).context(
                    "the last run cannot be used: delete its log, or give another --last-run",
                )
            }
            Self::Remote(blob) => {
                let packed = blob
                    .read()
                    .map_err(|problem| anyhow!("cannot read the last run: {problem}"))?;
                let unpack = |packed| {
                    let text =
                        Packing::Zstd.unpack(Window::over(packed), &InputLimits::default())?;
                    super::read(text, keeps_secrets)
                };
                packed.map(unpack).transpose().context("cannot read the last run")
            }
        }
    }

    pub(super) fn start_next(&self) -> io::Result<NextLog<'_>> {
        Ok(match self {
            Self::File(path) => NextLog::File(Output::create(Some(path), &[])?),
            Self::Remote(blob) => NextLog::Remote(blob, zstd::Encoder::new(Vec::new(), 3)?),
        })
    }
}

impl NextLog<'_> {
    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::File(output) => output,
            Self::Remote(_, packed) => packed,
            Self::Discarded(nowhere) => nowhere,
        }
    }

    pub fn commit(self) -> Result<()> {
        match self {
            Self::File(output) => Ok(output.commit()?),
            Self::Remote(blob, packed) => blob.write(&packed.finish()?).map_err(|problem| {
                anyhow!("cannot keep this run's log (see --last-run-read-only): {problem}")
            }),
            Self::Discarded(_) => Ok(()),
        }
    }
}
