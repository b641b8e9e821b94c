//! A Java enum, as far as its numbers go, whether it was read from a class or from source.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::codec::escape::printable;

pub(super) const WANTED: &str = "MessageType";
/// What the field with the opcode may be called. LoomCache's documentation calls it `code`.
const FIELD_NAMES: [&str; 2] = ["code", "opcode"];
const MOST_NAMED: usize = 20;

/// Each name, by its number.
pub(super) type Opcodes = BTreeMap<u8, String>;

/// The integer fields of an object, with those values that are known.
pub(super) type IntegerFields = BTreeMap<String, i32>;

pub(super) struct Enumeration {
    /// With its package, where that is known.
    pub name: String,
    pub integer_fields: Vec<String>,
    pub constants: Vec<(String, IntegerFields)>,
}

/// Java has no unsigned byte, so a number above 127 is often written as a negative one.
pub(super) fn as_byte(number: i32) -> Option<u8> {
    (-128..=255).contains(&number).then_some(number as u8)
}

/// Another enum of LoomCache has names of the same spelling, with other numbers.
pub(super) fn check_name(name: &str) -> Result<()> {
    match name.rsplit(['.', '$']).next() {
        Some(WANTED) => Ok(()),
        _ => bail!("this is {}, but the opcodes are in the enum {WANTED}", printable(name)),
    }
}

/// Java's operators on `int`. `None` for a division by zero.
pub(super) fn calculate(operator: &str, left: i32, right: i32) -> Option<i32> {
    Some(match operator {
        "+" => left.wrapping_add(right),
        "-" => left.wrapping_sub(right),
        "*" => left.wrapping_mul(right),
        "/" => left.checked_div(right)?,
        "%" => left.checked_rem(right)?,
        "&" => left & right,
        "|" => left | right,
        "^" => left ^ right,
        "<<" => left.wrapping_shl(right as u32),
        ">>" => left.wrapping_shr(right as u32),
        ">>>" => (left as u32).wrapping_shr(right as u32) as i32,
        _ => return None,
    })
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.map(printable).collect();
    match names.split_at_checked(MOST_NAMED).filter(|(_, rest)| !rest.is_empty()) {
        Some((first, rest)) => format!("{} and {} more", first.join(", "), rest.len()),
        None => names.join(", "),
    }
}

impl Enumeration {
    pub fn is_loomcache(&self) -> bool {
        self.name.contains("loomcache") || self.constants.iter().any(|(name, _)| name == "MAP_PUT")
    }

    fn opcode_field(&self) -> Result<&String> {
        let fields = &self.integer_fields;
        let named = |name: &str| fields.iter().find(|field| field.eq_ignore_ascii_case(name));
        match (FIELD_NAMES.into_iter().find_map(named), &fields[..]) {
            (Some(field), _) | (None, [field]) => Ok(field),
            (None, []) => bail!(
                "no number is stored for {}, and the order of the constants proves nothing: \
                 write the profile by hand",
                list(self.constants.iter().map(|(name, _)| name))
            ),
            (None, _) => bail!(
                "any of the fields {} could be the opcode, as none is called `code`: \
                 write the profile by hand",
                list(fields.iter())
            ),
        }
    }

    /// All of them or none: a profile that lacked `AUTH` would let tokens be printed.
    pub fn opcodes(&self) -> Result<Opcodes> {
        if self.constants.is_empty() {
            bail!("the enum has no constants");
        }
        let field = self.opcode_field()?;
        let mut unknown =
            self.constants.iter().filter(|(_, fields)| !fields.contains_key(field)).peekable();
        if unknown.peek().is_some() {
            bail!(
                "the `{}` of {} cannot be read: it does not follow from constant arguments alone. \
                 If this is source, give the compiled class or the jar; else write the profile by hand",
                printable(field),
                list(unknown.map(|(name, _)| name))
            );
        }
        let mut opcodes = Opcodes::new();
        for (name, fields) in &self.constants {
            let (number, shown) = (fields[field], printable(name));
            let Some(byte) = as_byte(number) else {
                bail!("{shown} is {number}, which does not fit in an opcode's one byte");
            };
            if let Some(other) = opcodes.insert(byte, name.clone()) {
                let other = printable(other);
                bail!(
                    "{other} and {shown} are both {byte:#04x}: write the profile by hand, with one"
                );
            }
        }
        Ok(opcodes)
    }
}
