//! The numbers that LoomCache does not publish, as the user supplies them.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::profile_file::{ProfileError, ProfileFile, by_number};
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
    named_flags: BTreeMap<u8, String>,
    /// The named bits that leave the body as it is.
    plain_flags: u8,
    swap_opcode: Option<u8>,
    secret_opcodes: Vec<u8>,
    notes: Vec<String>,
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
    Response(Option<StatusMeaning>),
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StatusMeaning {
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
            "RESPONSE_OK" => Operation::Response(Some(StatusMeaning::Ok)),
            "RESPONSE_NOT_FOUND" => Operation::Response(Some(StatusMeaning::NotFound)),
            "RESPONSE_ERROR" => Operation::Response(Some(StatusMeaning::Refused)),
            other if other.starts_with("RESPONSE_") => Operation::Response(None),
            _ => Operation::Other,
        };
        Self { name, operation }
    }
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
            named_flags: BTreeMap::new(),
            plain_flags: 0,
            swap_opcode: None,
            secret_opcodes: Vec::new(),
            notes: Vec::new(),
        }
    }
}

impl FromStr for Profile {
    type Err = ProfileError;

    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let file = ProfileFile::parse(text)?;
        let mut profile = Self {
            version: file.version,
            statuses: by_number("status", &file.statuses)?,
            compression_flags: file.compression_flags()?,
            named_flags: file.named_flags()?,
            compresses_body: file.compresses_body(),
            secret_opcodes: file.secret_opcodes(),
            notes: file.notes(),
            ..Self::default()
        };
        if file.has_opcode("MAP_PUT") {
            profile.opcodes[usize::from(MAP_PUT)] = None;
        }
        for (number, name) in by_number("opcode", &file.opcodes)? {
            profile.opcodes[usize::from(number)] = Some(Opcode::named(name));
        }
        profile.swap_opcode = profile.opcode("MAP_REPLACE_CAS");
        let plain = profile.named_flags.iter().filter(|(_, name)| !changes_layout(name));
        profile.plain_flags = plain.fold(0, |all, (bit, _)| all | bit);
        Ok(profile)
    }
}

/// Whether a flag of this name adds bytes to the body or changes them, in a layout that is not
/// published.
fn changes_layout(flag: &str) -> bool {
    let words = ["SENDER", "CHECKSUM", "CRC", "COMPRESS", "LZ4", "ZSTD", "ENCRYPT"];
    words.iter().any(|word| flag.to_ascii_uppercase().contains(word))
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

    /// The names that the profile gives to the bits of `flags`, from the lowest bit up.
    pub fn flag_names(&self, flags: u8) -> impl Iterator<Item = &str> {
        (0..8).map(|index| 1 << index).filter(move |bit| flags & bit != 0).filter_map(|bit| {
            let compression = || self.compression(bit).map(Compression::name);
            self.named_flags.get(&bit).map(String::as_str).or_else(compression)
        })
    }

    /// The bits under which map, key and value are known to be where the header says.
    pub(crate) fn explained_flags(&self) -> u8 {
        self.compression_flags.iter().fold(self.plain_flags, |all, (_, flag)| all | flag)
    }

    /// The bits under which a body is just as it is with no flags.
    pub(crate) fn plain_flags(&self) -> u8 {
        self.plain_flags
    }

    /// Whether the value of a message with this opcode may be a credential.
    #[inline]
    pub(crate) fn is_secret(&self, opcode: u8) -> bool {
        self.secret_opcodes.contains(&opcode)
    }

    /// What looks like a mistake in the profile, and is still allowed.
    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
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
