//! Writes a dump from keys that another dump has encoded.

use std::io::{self, BufWriter, Write};

use crc_fast::{CrcAlgorithm, Digest};

use super::header::DumpHeader;
use super::input::CHECKSUM_PIECE;
use super::reader::opcode;

pub(crate) struct RdbWriter<W: Write> {
    /// A checksum is much faster over long pieces.
    out: BufWriter<Checksummed<W>>,
    db: Option<u32>,
}

struct Checksummed<W> {
    out: W,
    checksum: Digest,
}

impl<W: Write> RdbWriter<W> {
    /// `made_at` is when the keys were saved, in Unix milliseconds.
    pub fn new(out: W, header: DumpHeader, made_at: Option<i64>) -> io::Result<Self> {
        let out = Checksummed { out, checksum: Digest::new(CrcAlgorithm::Crc64Redis) };
        let mut writer = Self { out: BufWriter::with_capacity(CHECKSUM_PIECE, out), db: None };
        write!(writer, "{header}")?;
        if let Some(seconds) = made_at.map(|millis| (millis / 1000).to_string()) {
            let name = b"\x05ctime";
            let length = [seconds.len() as u8];
            writer.write_all(&[&[opcode::AUX], &name[..], &length, seconds.as_bytes()].concat())?;
        }
        Ok(writer)
    }

    /// What is written next must be a key's type, name and value.
    pub fn begin_key(&mut self, db: u32, expires_at: Option<i64>) -> io::Result<()> {
        if self.db.replace(db) != Some(db) {
            match u8::try_from(db) {
                Ok(small @ 0..0x40) => self.write_all(&[opcode::SELECT_DB, small])?,
                _ => {
                    self.write_all(&[&[opcode::SELECT_DB, 0x80], &db.to_be_bytes()[..]].concat())?
                }
            }
        }
        if let Some(time) = expires_at {
            self.write_all(&[opcode::EXPIRY_MILLIS])?;
            self.write_all(&time.to_le_bytes())?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.write_all(&[opcode::END])?;
        let Checksummed { mut out, checksum } = self.out.into_inner()?;
        out.write_all(&checksum.finalize().to_le_bytes()).map(|()| out)
    }
}

impl<W: Write> Write for RdbWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&written| self.checksum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
