//! The TOML of a profile, and the mistakes that it can have.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::compression::Compression;
use super::spelling;
use crate::codec::escape::printable;

/// Why a profile was refused.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ProfileError(String);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProfileFile {
    pub version: Option<u8>,
    pub opcodes: NumbersByName,
    pub statuses: NumbersByName,
    flags: NumbersByName,
    compression: CompressionTable,
}

type NumbersByName = BTreeMap<String, Byte>;

/// A byte, which Java source often writes as a negative number.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "i64")]
pub(super) struct Byte(u8);

impl TryFrom<i64> for Byte {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        match number {
            -128..=255 => Ok(Self(number as u8)),
            _ => Err(format!("{number} does not fit in a byte")),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CompressionTable {
    lz4: Option<Byte>,
    zstd: Option<Byte>,
    covers: Covers,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Covers {
    #[default]
    Value,
    Body,
}

impl ProfileFile {
    pub fn parse(text: &str) -> Result<Self, ProfileError> {
        toml::from_str(text).map_err(|error| {
            // The reason follows the quoted line, and belongs beside the marks under it.
            ProfileError(error.to_string().trim_end().replace("^\n", "^ "))
        })
    }

    pub fn has_opcode(&self, name: &str) -> bool {
        self.opcodes.keys().any(|known| known.eq_ignore_ascii_case(name))
    }

    pub fn compresses_body(&self) -> bool {
        self.compression.covers == Covers::Body
    }

    pub fn compression_flags(&self) -> Result<Vec<(Compression, u8)>, ProfileError> {
        let CompressionTable { lz4, zstd, .. } = self.compression;
        let mut flags = Vec::new();
        for (method, flag) in [(Compression::Lz4, lz4), (Compression::Zstd, zstd)] {
            let Some(Byte(flag)) = flag else { continue };
            check_bit("compression", method.name(), flag, &flags)?;
            flags.push((method, flag));
        }
        Ok(flags)
    }

    pub fn named_flags(&self) -> Result<BTreeMap<u8, String>, ProfileError> {
        let (names, taken) = (by_number("flag", &self.flags)?, self.compression_flags()?);
        names.iter().try_for_each(|(&flag, name)| check_bit("flags", name, flag, &taken))?;
        Ok(names)
    }

    /// The numbers that may be `AUTH`'s, even if its name is misspelt or in the wrong table.
    pub fn secret_opcodes(&self) -> Vec<u8> {
        let has_auth = self.has_opcode("AUTH");
        let named = self.opcodes.iter().filter(|(name, _)| spelling::may_be_secret(name, has_auth));
        let misplaced = self.misplaced().filter(|(_, name, _)| *name == "AUTH");
        named.map(|(_, number)| number.0).chain(misplaced.map(|(_, _, number)| number)).collect()
    }

    /// Opcodes that stand only in another table: that table, the name and the number.
    fn misplaced(&self) -> impl Iterator<Item = (&'static str, &'static str, u8)> {
        let tables = [("statuses", &self.statuses), ("flags", &self.flags)];
        let rows =
            tables.into_iter().flat_map(|(table, rows)| rows.iter().map(move |row| (table, row)));
        rows.filter_map(|(table, (name, number))| {
            let known =
                spelling::meaningful_names().find(|known| known.eq_ignore_ascii_case(name))?;
            (!self.has_opcode(known)).then_some((table, known, number.0))
        })
    }

    pub fn notes(&self) -> Vec<String> {
        let has_auth = self.has_opcode("AUTH");
        let misspelt = self.opcodes.keys().filter_map(|name| {
            let is_secret = !has_auth && spelling::may_be_secret(name, has_auth);
            let meant = spelling::lookalike(name).filter(|known| !self.has_opcode(known));
            let meant = meant.or(is_secret.then_some("AUTH"))?;
            let hidden =
                if is_secret { " Its value is hidden, in case it is a credential" } else { "" };
            Some(format!("{} is only a label: did you mean {meant}?{hidden}", printable(name)))
        });
        let misplaced = self.misplaced().map(|(table, name, _)| {
            format!("{name} is under [{table}]: did you mean to put it under [opcodes]?")
        });
        misspelt.chain(misplaced).collect()
    }
}

fn check_bit(
    table: &str,
    name: &str,
    flag: u8,
    taken: &[(Compression, u8)],
) -> Result<(), ProfileError> {
    if flag.is_power_of_two() && taken.iter().all(|(_, other)| *other != flag) {
        return Ok(());
    }
    Err(ProfileError(format!("{table}.{name} is {flag:#04x}, expected one flag bit of its own")))
}

pub(super) fn by_number(
    what: &str,
    table: &NumbersByName,
) -> Result<BTreeMap<u8, String>, ProfileError> {
    let mut names = BTreeMap::new();
    for (name, &Byte(number)) in table {
        if let Some(other) = names.insert(number, name.clone()) {
            return Err(ProfileError(format!(
                "{what} {number:#04x} is named both {other} and {name}: keep one"
            )));
        }
    }
    Ok(names)
}
