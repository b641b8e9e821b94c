//! Writes a dump from keys that another dump has encoded.

use std::io::{self, Write};

use crc_fast::{CrcAlgorithm, Digest};

use super::header::DumpHeader;
use super::reader::opcode;

pub(crate) struct RdbWriter<W> {
    out: W,
    checksum: Digest,
    db: Option<u32>,
}

impl<W: Write> RdbWriter<W> {
    /// `made_at` is when the keys were saved, in Unix milliseconds.
    pub fn new(out: W, header: DumpHeader, made_at: Option<i64>) -> io::Result<Self> {
        let mut writer = Self { out, checksum: Digest::new(CrcAlgorithm::Crc64Redis), db: None };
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
        self.out.write_all(&self.checksum.finalize().to_le_bytes())?;
        Ok(self.out)
    }
}

impl<W: Write> Write for RdbWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&written| self.checksum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
