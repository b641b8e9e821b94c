//! The layout of Go's build cache directory, and what its outputs say about themselves.

mod archive;
mod naming;
mod program;
mod provenance;
mod sightings;

use std::path::{Path, PathBuf};

pub(crate) use naming::{Naming, OutputName, output_kind};
pub(crate) use provenance::{EntryProvenance, WrittenOutput};

use super::parse_ascii;

/// An action ID or an output ID.
pub(crate) type Id = [u8; 32];

pub(crate) const ENTRY_LENGTH: usize = 175;
pub(crate) const ENTRY_FIELDS: [super::cursor::FieldRange; 4] =
    [("action ID", 3..67), ("output ID", 68..132), ("size", 133..153), ("time", 154..174)];

/// The content of an `-a` file: which output an action made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ActionEntry {
    /// The action's ID.
    pub action_id: [u8; 32],
    /// The SHA-256 of the output.
    pub output_id: [u8; 32],
    /// The size of the output, as it was put.
    pub size: u64,
    /// When it was put, in nanoseconds since the Unix epoch.
    pub put_at: i64,
}

impl ActionEntry {
    /// Reads the entry that is filed under `action_id`.
    pub(crate) fn decode(bytes: &[u8], action_id: &Id) -> Result<Self, String> {
        if bytes.len() != ENTRY_LENGTH {
            let found =
                if bytes.len() > ENTRY_LENGTH { "more".into() } else { bytes.len().to_string() };
            return Err(format!("an entry has {ENTRY_LENGTH} bytes, but this one has {found}"));
        }
        let separators = [bytes[67], bytes[132], bytes[153], bytes[174]];
        if !bytes.starts_with(b"v1 ") || &separators != b"   \n" {
            return Err("expected `v1 <action id> <output id> <size> <time>`".into());
        }
        let [action, output, size, time] = ENTRY_FIELDS.map(|(name, range)| (&bytes[range], name));
        let id = |(text, name)| parse_id(text).ok_or(format!("the {name} is not 64 hex digits"));
        let number = |(text, name): (&[u8], &str)| {
            let number = parse_ascii::<i64>(text.trim_ascii_start()).filter(|n| *n >= 0);
            number.ok_or(format!("the {name} is not a number of 0 or more"))
        };
        if id(action)? != *action_id {
            return Err("the action ID inside is not the one in the file's name".into());
        }
        Ok(Self {
            action_id: *action_id,
            output_id: id(output)?,
            size: number(size)? as u64,
            put_at: number(time)?,
        })
    }

    pub(crate) fn encode(&self) -> String {
        let (action, output) =
            (const_hex::encode(self.action_id), const_hex::encode(self.output_id));
        format!("v1 {action} {output} {:20} {:20}\n", self.size, self.put_at)
    }
}

pub(crate) fn parse_id(hex: &[u8]) -> Option<Id> {
    (hex.len() == 64).then(|| const_hex::decode_to_array(hex).ok())?
}

/// The two kinds of file in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FileKind {
    Action,
    Output,
}

impl FileKind {
    pub fn path(self, root: &Path, id: &Id) -> PathBuf {
        let hex = const_hex::encode(id);
        let suffix = if self == Self::Action { 'a' } else { 'd' };
        root.join(&hex[..2]).join(format!("{hex}-{suffix}"))
    }

    pub fn of_name(name: &[u8]) -> Option<(Self, Id)> {
        let (hex, suffix) = name.split_at_checked(64)?;
        let id = parse_id(hex).filter(|_| !hex.iter().any(u8::is_ascii_uppercase))?;
        match suffix {
            b"-a" => Some((Self::Action, id)),
            b"-d" => Some((Self::Output, id)),
            _ => None,
        }
    }
}
