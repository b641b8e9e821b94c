//! Reads an enum, or the constants of a class, from Java source.
//!
//! Only what is plain is understood: constant expressions, and constructors that assign them. A
//! field that is set in any other way is unknown.

mod constants;
mod constructors;
mod expression;
mod tokens;

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use self::constants::constants_in;
use self::constructors::Class;
use self::tokens::{find, group_length, inside, split_at_commas, tokenize};
use super::enumeration::{Enumeration, WANTED, check_name};

const LARGEST_SOURCE: usize = 4 << 20;
/// An opcode is one byte. This leaves room to say which constants share one.
const MOST_CONSTANTS: usize = 512;

pub(super) fn read_enum(text: &str) -> Result<Enumeration> {
    let tokens = if text.len() <= LARGEST_SOURCE { tokenize(text) } else { Vec::new() };
    let mut enums = (0..tokens.len()).filter(|&at| matches!(tokens[at..], ["enum", _, ..]));
    let Some(at) = enums.clone().find(|&at| tokens[at + 1] == WANTED).or_else(|| enums.next())
    else {
        bail!("this is no jar, no class file, and no Java source with `enum {WANTED}` in it");
    };
    let name = match &tokens[..] {
        ["package", rest @ ..] => {
            rest[..find(rest, &[";"]).unwrap_or(0)].concat() + "." + tokens[at + 1]
        }
        _ => tokens[at + 1].into(),
    };
    check_name(&name)?;
    let block = &tokens[at + find(&tokens[at..], &["{"]).unwrap_or(0)..];
    if block[0] != "{" || group_length(&[block, &[";"]].concat()) > block.len() {
        bail!("the source ends inside the enum {WANTED}: copy all of it");
    }
    let body = inside(block);
    let (list, members) = body.split_at(find(body, &[";"]).unwrap_or(body.len()));
    let class = Class::new(members, &tokens, text);
    let constants = split_at_commas(list);
    if constants.len() > MOST_CONSTANTS {
        bail!(
            "the enum has {} constants, which is too many for opcodes of one byte",
            constants.len()
        );
    }
    let constants =
        constants.into_iter().map(|constant| class.create(constant)).collect::<Result<_>>()?;
    Ok(Enumeration { name, integer_fields: class.integer_fields(), constants })
}

/// The fields of the source's classes that are `static final` and have a constant integer.
pub(super) fn read_constants(text: &str) -> BTreeMap<String, i32> {
    let names = constants_in(&tokenize(text));
    names.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
