//! LoomCache profiles: reading one, and making one from the user's own jar, class or source.
//!
//! The opcodes are the constants of the enum `MessageType`. A constant's number is the value that
//! its constructor stores in the field `code`, so that constructor is run, on paper. A number that
//! depends on anything but the constant's own arguments is never made up.

mod class;
mod enumeration;
mod instructions;
mod jar;
mod machine;
mod source;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};

use self::enumeration::{Enumeration, Opcodes, as_byte};
use crate::codec::escape::printable;
use crate::codec::loom::{MAP_PUT, Profile};
use crate::input::{InputLimits, open_text};

const LARGEST_PROFILE: u64 = 64 << 20;
const CLASS_MAGIC: &[u8] = b"\xca\xfe\xba\xbe";

pub(crate) struct Made {
    pub toml: String,
    /// What the user should know about it.
    pub notes: Vec<String>,
}

pub(crate) fn load(path: &Path) -> Result<Profile> {
    let mut bytes = Vec::new();
    open_text(path, false, &InputLimits::default())?
        .take(LARGEST_PROFILE)
        .read_to_end(&mut bytes)?;
    // Only a comment is likely to be in another encoding, and it does no harm.
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    let is_java = bytes.starts_with(CLASS_MAGIC) || bytes.starts_with(b"PK\x03\x04");
    // Chat programs and web pages put these into pasted text.
    let tidied = text.replace('\u{a0}', " ").replace(['“', '”'], "\"").replace('\u{200b}', "");
    match text.parse().or_else(|error| tidied.parse().map_err(|_| error)) {
        Err(_) if is_java || text.contains("enum MessageType") => {
            bail!(
                "this is Java, not TOML: make a profile of it with `cachescope profile FILE -o OUT`"
            )
        }
        parsed => Ok(parsed?),
    }
}

pub(crate) fn make(path: &Path) -> Result<Made> {
    let mut window = open_text(path, true, &InputLimits::default())?;
    window.wait_for(usize::MAX);
    match window.take_fault() {
        Some(fault) => Err(fault.into()),
        None => from_bytes(window.at_hand()),
    }
}

/// `bytes` are a jar, a class or Java source.
pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Made> {
    let Some(found) = jar::search(bytes)? else {
        let enumeration = read_enum(bytes)?;
        if !enumeration.is_loomcache() {
            bail!(
                "{} is not LoomCache's MessageType: it has no MAP_PUT",
                printable(&enumeration.name)
            );
        }
        return write(&enumeration.name, &enumeration.opcodes()?, &BTreeMap::new());
    };
    let mut chosen: Option<(&jar::JarMember, String, Opcodes)> = None;
    for member in found.message_types() {
        let enumeration = match read_enum(&member.bytes) {
            Ok(enumeration) if enumeration.is_loomcache() => enumeration,
            Err(error) if member.is_loomcache() => return Err(error.context(member.name())),
            // Many libraries have a class of this name.
            _ => continue,
        };
        let opcodes = enumeration.opcodes().with_context(|| member.name())?;
        match &chosen {
            Some((first, _, known)) if *known != opcodes => bail!(
                "{} and {} have different opcodes: unpack the one that runs, and give that",
                first.name(),
                member.name()
            ),
            Some(_) => {}
            None => chosen = Some((member, enumeration.name, opcodes)),
        }
    }
    let Some((member, name, opcodes)) = chosen else { bail!(found.why_nothing()) };
    let message = found.message_beside(member);
    let constants = message.map(|file| read_constants(&file.bytes).with_context(|| file.name()));
    let mut made = write(&name, &opcodes, &constants.transpose()?.unwrap_or_default())?;
    made.notes.extend(found.unread.iter().map(|problem| format!("not searched: {problem}")));
    Ok(made)
}

fn read_enum(bytes: &[u8]) -> Result<Enumeration> {
    match bytes.starts_with(CLASS_MAGIC) {
        true => class::read_enum(bytes),
        false => source::read_enum(&String::from_utf8_lossy(bytes)),
    }
}

fn read_constants(bytes: &[u8]) -> Result<BTreeMap<String, i32>> {
    match bytes.starts_with(CLASS_MAGIC) {
        true => class::read_constants(bytes),
        false => Ok(source::read_constants(&String::from_utf8_lossy(bytes))),
    }
}

/// `constants` are those of the class `Message`, which has the flags.
fn write(name: &str, opcodes: &Opcodes, constants: &BTreeMap<String, i32>) -> Result<Made> {
    let mut toml =
        format!("# Made by `cachescope profile` from {}.\n\n[opcodes]\n", printable(name));
    for (number, name) in opcodes {
        writeln!(toml, "{} = {number:#04x}", toml_key(name))?;
    }
    let (flags, mut notes) = flag_tables(constants);
    toml += &flags;
    let profile: Profile = toml.parse()?;
    if let Some(number) = profile.opcode("MAP_PUT").filter(|&number| number != MAP_PUT) {
        notes.push(format!("MAP_PUT is {number:#04x} here, but is published as {MAP_PUT:#04x}"));
    }
    notes.extend_from_slice(profile.notes());
    Ok(Made { toml, notes })
}

/// The tables `[compression]` and `[flags]`, and notes on the flags that are in neither.
fn flag_tables(constants: &BTreeMap<String, i32>) -> (String, Vec<String>) {
    let (mut compression, mut flags, mut notes) = (String::new(), String::new(), Vec::new());
    let mut taken = 0;
    for (constant, &value) in constants {
        let Some(name) = constant.strip_prefix("FLAG_") else { continue };
        // 0 and masks of several bits are no flags of their own.
        let Some(bit) = as_byte(value).filter(|bit| bit.is_power_of_two()) else { continue };
        match name {
            _ if taken & bit != 0 => {
                notes
                    .push(format!("{} is left out: its bit has another name", printable(constant)));
            }
            "COMPRESSED_LZ4" => compression += &format!("lz4 = {bit:#04x}\n"),
            "COMPRESSED_ZSTD" => compression += &format!("zstd = {bit:#04x}\n"),
            _ => flags += &format!("{} = {bit:#04x}\n", toml_key(name)),
        }
        taken |= bit;
    }
    let mut tables = String::new();
    if !compression.is_empty() {
        // The documentation of these two flags says that they cover the body.
        tables += &format!("\n[compression]\n{compression}covers = \"body\"\n");
    }
    if !flags.is_empty() {
        tables += &format!("\n[flags]\n{flags}");
    }
    (tables, notes)
}

/// A name in Java may hold `$` and any letter.
fn toml_key(name: &str) -> String {
    let is_bare = |character: char| character.is_ascii_alphanumeric() || character == '_';
    if !name.is_empty() && name.chars().all(is_bare) {
        return name.into();
    }
    let escape = |character| match is_bare(character) || character == '$' {
        true => character.to_string(),
        false => format!("\\U{:08x}", u32::from(character)),
    };
    format!("\"{}\"", name.chars().map(escape).collect::<String>())
}
