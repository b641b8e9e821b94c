//! The numbers that LoomCache does not publish, as the user supplies them.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::Deserialize;

use super::{Compression, MAP_PUT};

/// Names for opcodes and statuses, and the meaning of flag bits.
///
/// The default knows `MAP_PUT` alone.
///
/// ```
/// use cachescope::codec::loom::Profile;
///
/// let profile: Profile = "[opcodes]\nMAP_GET = 0x01".parse()?;
/// assert_eq!(profile.opcode_name(1), Some("MAP_GET"));
/// assert_eq!(profile.opcode("MAP_PUT"), Some(2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Profile {
    version: Option<u8>,
    /// Indexed by opcode.
    opcodes: Vec<Option<Opcode>>,
    statuses: BTreeMap<u8, String>,
    compression_flags: Vec<(Compression, u8)>,
    compresses_body: bool,
    swap_opcode: Option<u8>,
}

#[derive(Clone, Debug)]
struct Opcode {
    name: String,
    operation: Operation,
}

/// What a named opcode does, where that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Put,
    Get,
    Delete,
    Clear,
    PutIfAbsent,
    ReplaceCas,
    Auth,
    Response(Option<Outcome>),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Ok,
    NotFound,
    Refused,
}

impl Opcode {
    fn named(name: String) -> Self {
        let operation = match name.to_ascii_uppercase().as_str() {
            "MAP_PUT" => Operation::Put,
            "MAP_GET" => Operation::Get,
            "MAP_DELETE" => Operation::Delete,
            "MAP_CLEAR" => Operation::Clear,
            "MAP_PUT_IF_ABSENT" => Operation::PutIfAbsent,
            "MAP_REPLACE_CAS" => Operation::ReplaceCas,
            "AUTH" => Operation::Auth,
            "RESPONSE_OK" => Operation::Response(Some(Outcome::Ok)),
            "RESPONSE_NOT_FOUND" => Operation::Response(Some(Outcome::NotFound)),
            "RESPONSE_ERROR" => Operation::Response(Some(Outcome::Refused)),
            other if other.starts_with("RESPONSE_") => Operation::Response(None),
            _ => Operation::Other,
        };
        Self { name, operation }
    }
}

/// Why a profile was refused.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ProfileError(String);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ProfileFile {
    version: Option<u8>,
    opcodes: BTreeMap<String, Byte>,
    statuses: BTreeMap<String, Byte>,
    compression: CompressionTable,
}

/// A byte, which Java source often writes as a negative number.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "i64")]
struct Byte(u8);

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

impl Default for Profile {
    fn default() -> Self {
        let mut opcodes = vec![None; 256];
        opcodes[usize::from(MAP_PUT)] = Some(Opcode::named("MAP_PUT".into()));
        Self {
            version: None,
            opcodes,
            statuses: BTreeMap::new(),
            compression_flags: Vec::new(),
            compresses_body: false,
            swap_opcode: None,
        }
    }
}

impl FromStr for Profile {
    type Err = ProfileError;

    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let file: ProfileFile = toml::from_str(text)
            .map_err(|error| ProfileError(error.to_string().trim_end().into()))?;
        let mut profile = Self { version: file.version, ..Self::default() };
        if file.opcodes.keys().any(|name| name.eq_ignore_ascii_case("MAP_PUT")) {
            profile.opcodes[usize::from(MAP_PUT)] = None;
        }
        for (number, name) in by_number("opcode", file.opcodes)? {
            profile.opcodes[usize::from(number)] = Some(Opcode::named(name));
        }
        profile.swap_opcode = profile.opcode("MAP_REPLACE_CAS");
        profile.statuses = by_number("status", file.statuses)?;
        let CompressionTable { lz4, zstd, covers } = file.compression;
        profile.compresses_body = covers == Covers::Body;
        for (method, flag) in [(Compression::Lz4, lz4), (Compression::Zstd, zstd)] {
            let Some(Byte(flag)) = flag else { continue };
            if !flag.is_power_of_two() || profile.explained_flags() & flag != 0 {
                let name = method.name();
                return Err(ProfileError(format!(
                    "compression.{name} is {flag:#04x}, expected one flag bit of its own"
                )));
            }
            profile.compression_flags.push((method, flag));
        }
        Ok(profile)
    }
}

fn by_number(
    what: &str,
    table: BTreeMap<String, Byte>,
) -> Result<BTreeMap<u8, String>, ProfileError> {
    let mut names = BTreeMap::new();
    for (name, Byte(number)) in table {
        if let Some(other) = names.insert(number, name.clone()) {
            return Err(ProfileError(format!(
                "{what} {number:#04x} is named both {other} and {name}: keep one"
            )));
        }
    }
    Ok(names)
}

impl Profile {
    /// The protocol version that every message must have, if the profile names one.
    pub fn version(&self) -> Option<u8> {
        self.version
    }

    /// The name of an opcode.
    pub fn opcode_name(&self, opcode: u8) -> Option<&str> {
        self.opcodes[usize::from(opcode)].as_ref().map(|opcode| opcode.name.as_str())
    }

    /// The number of a named opcode, in any letter case.
    pub fn opcode(&self, name: &str) -> Option<u8> {
        (0..=u8::MAX).find(|&n| self.opcode_name(n).is_some_and(|n| n.eq_ignore_ascii_case(name)))
    }

    /// The name of a status.
    pub fn status_name(&self, status: u8) -> Option<&str> {
        self.statuses.get(&status).map(String::as_str)
    }

    /// The compression that a message's flags announce.
    pub fn compression(&self, flags: u8) -> Option<Compression> {
        self.compression_flags.iter().find(|(_, flag)| flags & flag != 0).map(|pair| pair.0)
    }

    /// The flag bit that announces a compression.
    pub fn compression_flag(&self, method: Compression) -> Option<u8> {
        self.compression_flags.iter().find(|(other, _)| *other == method).map(|pair| pair.1)
    }

    /// Whether compression covers the whole body, and not the value alone.
    pub fn compresses_body(&self) -> bool {
        self.compresses_body
    }

    pub(crate) fn explained_flags(&self) -> u8 {
        self.compression_flags.iter().fold(0, |all, (_, flag)| all | flag)
    }

    pub(crate) fn swap_opcode(&self) -> Option<u8> {
        self.swap_opcode
    }

    /// `None` for an opcode without a name.
    #[inline]
    pub(crate) fn operation(&self, opcode: u8) -> Option<Operation> {
        self.opcodes[usize::from(opcode)].as_ref().map(|opcode| opcode.operation)
    }
}
