//! Where repaired bytes go: one file, or a directory with a file for each source and flow.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use hashbrown::HashMap;

use crate::input::compressed::Packing;
use crate::os::output::{Output, OutputDirectory, make_parent};
use crate::report::{Flow, Origin};

/// Files are opened only to append this much between them, so any number of flows is no problem.
const MOST_BUFFERED: usize = 8 << 20;

pub enum Destination {
    Nowhere,
    File(Output),
    Tree(OutputTree),
}

pub struct OutputTree {
    directory: OutputDirectory,
    /// The input. The files of a directory or an archive keep their names below it.
    root: PathBuf,
    /// The connection that first had each flow's name.
    first_connections: HashMap<String, u64>,
    buffers: BTreeMap<PathBuf, Vec<u8>>,
    buffered: usize,
}

impl Destination {
    pub fn file(path: Option<&Path>, input: &Path) -> Result<Self> {
        Ok(Self::File(Output::for_data(path, &[input.into()])?))
    }

    pub fn tree(path: Option<&Path>, input: &Path) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            bail!(
                "this input is repaired into several files, one for each file and flow: give -o DIR"
            );
        };
        let root = input.into();
        let (first_connections, buffers, buffered) = Default::default();
        Ok(Self::Tree(OutputTree {
            directory: OutputDirectory::create(path)?,
            root,
            first_connections,
            buffers,
            buffered,
        }))
    }

    /// `suffix` ends the file's name, in a directory.
    pub fn write(&mut self, origin: &Origin<'_>, suffix: &str, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Nowhere => Ok(()),
            Self::File(output) => output.write_all(bytes),
            Self::Tree(tree) => tree.write(origin, suffix, bytes),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if let Self::File(output) = self { output.flush() } else { Ok(()) }
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Nowhere => Ok(()),
            Self::File(output) => output.commit(),
            Self::Tree(mut tree) => {
                tree.flush()?;
                tree.directory.commit()
            }
        }
    }
}

impl OutputTree {
    fn write(&mut self, origin: &Origin<'_>, suffix: &str, bytes: &[u8]) -> io::Result<()> {
        let relative = origin.source.strip_prefix(&*self.root.to_string_lossy());
        let relative = relative.unwrap_or_default().trim_start_matches(std::path::is_separator);
        // What was packed comes out plain.
        let plain = Some(Packing::without_suffix(relative));
        let is_free = |name: &&str| !self.root.join(name).exists();
        let relative = plain.filter(is_free).unwrap_or(relative);
        let path = match origin.flow {
            Some(flow) => Path::new(relative).join(self.flow_name(flow)),
            None => format!("{relative}{suffix}").into(),
        };
        self.buffers.entry(path).or_default().extend_from_slice(bytes);
        self.buffered += bytes.len();
        if self.buffered >= MOST_BUFFERED { self.flush() } else { Ok(()) }
    }

    /// `127.0.0.1_40000-127.0.0.1_5701.bin`, with a number if the ports were used before.
    fn flow_name(&mut self, flow: &Flow) -> String {
        let name = flow.name.replace(['[', ']'], "").replace(':', "_").replace('>', "-");
        let first = *self.first_connections.entry_ref(&name).or_insert(flow.connection);
        if first == flow.connection {
            format!("{name}.bin")
        } else {
            format!("{name}.{}.bin", flow.connection)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.buffered = 0;
        for (name, bytes) in std::mem::take(&mut self.buffers) {
            let path = self.directory.path().join(&name);
            let file = make_parent(&path)
                .and_then(|_| File::options().create(true).append(true).open(&path));
            file.and_then(|mut file| file.write_all(&bytes)).map_err(|error| {
                io::Error::new(error.kind(), format!("cannot write {}: {error}", name.display()))
            })?;
        }
        Ok(())
    }
}
