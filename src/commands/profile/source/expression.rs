//! The value of a constant integer expression in Java.

use std::collections::HashMap;

use super::tokens::{Tokens, group_length, inside, is_word};
use crate::commands::profile::enumeration::calculate;

/// The operators, from those that bind least to those that bind most.
const LEVELS: [&[&str]; 6] =
    [&["|"], &["^"], &["&"], &["<<", ">>", ">>>"], &["+", "-"], &["*", "/", "%"]];
/// No real constant takes more tokens, and this bounds the depth of the recursion.
const LONGEST: usize = 128;

/// The names that have a value. One that is `None` hides any other of its spelling.
pub(super) type NamedValues = HashMap<String, Option<i32>>;

/// `None` if `tokens` are anything but such an expression. `look_up` gets names with their dots.
pub(super) fn evaluate(
    mut tokens: Tokens<'_>,
    look_up: &dyn Fn(&str) -> Option<i32>,
) -> Option<i32> {
    if tokens.len() > LONGEST {
        return None;
    }
    binary(&mut tokens, 0, look_up).filter(|_| tokens.is_empty())
}

fn binary(
    tokens: &mut Tokens<'_>,
    level: usize,
    look_up: &dyn Fn(&str) -> Option<i32>,
) -> Option<i32> {
    let Some(operators) = LEVELS.get(level) else { return unary(tokens, look_up) };
    let mut left = binary(tokens, level + 1, look_up)?;
    while let [operator, rest @ ..] = *tokens
        && operators.contains(operator)
    {
        *tokens = rest;
        left = calculate(operator, left, binary(tokens, level + 1, look_up)?)?;
    }
    Some(left)
}

fn unary(tokens: &mut Tokens<'_>, look_up: &dyn Fn(&str) -> Option<i32>) -> Option<i32> {
    let all = *tokens;
    let (change, rest): (fn(i32) -> i32, _) = match all {
        ["-", rest @ ..] => (i32::wrapping_neg, rest),
        ["~", rest @ ..] => (|number| !number, rest),
        ["+", rest @ ..] | ["(", "int" | "long", ")", rest @ ..] => (|number| number, rest),
        ["(", "byte", ")", rest @ ..] => (|number| (number as i8).into(), rest),
        ["(", "short", ")", rest @ ..] => (|number| (number as i16).into(), rest),
        ["(", "char", ")", rest @ ..] => (|number| (number as u16).into(), rest),
        ["(", ..] => {
            *tokens = &all[group_length(all)..];
            return evaluate(inside(all), look_up);
        }
        [first, rest @ ..] if first.starts_with(|c: char| c.is_ascii_digit() || c == '\'') => {
            *tokens = rest;
            return literal(first);
        }
        _ => {
            let length = all.iter().take_while(|token| is_word(token) || **token == ".").count();
            *tokens = &all[length..];
            return look_up(&all[..length].concat());
        }
    };
    *tokens = rest;
    unary(tokens, look_up).map(change)
}

fn literal(token: &str) -> Option<i32> {
    if let Some(character) = token.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        let code = match character.as_bytes() {
            &[plain] => Some(plain.into()),
            [b'\\', b'u', ..] => u16::from_str_radix(&character[2..], 16).ok(),
            [b'\\', b'0'..=b'7', ..] => u16::from_str_radix(&character[1..], 8).ok(),
            [b'\\', letter] => {
                b"btn?fr".iter().position(|known| known == letter).map(|at| 8 + at as u16)
            }
            _ => None,
        };
        return code.map(i32::from);
    }
    let digits = token.to_ascii_lowercase().replace('_', "");
    let (digits, is_long) = digits.strip_suffix('l').map_or((&*digits, false), |rest| (rest, true));
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x', ..] => (&digits[2..], 16),
        [b'0', b'b', ..] => (&digits[2..], 2),
        [b'0', ..] => (digits, 8),
        _ => (digits, 10),
    };
    let number = u32::from_str_radix(digits, radix).ok()?;
    // `0xffffff80` is a negative int, and a long that does not fit one.
    if is_long { number.try_into().ok() } else { Some(number as i32) }
}
