//! Stops a jq function that calls itself without end, before it overflows the stack.
//!
//! jaq has no such limit. So each function that the expression defines is made to start with a call
//! of [`guard`], which fails once too much stack or too many calls are used.

use std::cell::Cell;

use jaq_core::data::JustLut;
use jaq_core::load::lex::{Lexer, StrPart, Tok, Token};
use jaq_core::native::{self, Fun};
use jaq_core::{Error, load};
use jaq_json::Val;

const GUARD: &str = "_recursion_guard";
/// Half of the stack of a thread.
const MOST_STACK: usize = 1 << 20;
/// A call in the last place takes no stack, and would run for ever.
const MOST_CALLS: u32 = 1_000_000;
/// The parser takes stack for each open bracket.
const MOST_BRACKETS: usize = 64;

thread_local! {
    /// Where the stack was when the expression began.
    static STACK_START: Cell<usize> = const { Cell::new(0) };
    /// It stays above [`MOST_CALLS`] once a limit is passed, since `try` may catch the error.
    static CALLS: Cell<u32> = const { Cell::new(0) };
}

fn stack_position() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}

/// Runs an expression. `None` if a guard has stopped it.
pub(super) fn limited<T>(run: impl FnOnce() -> T) -> Option<T> {
    STACK_START.set(stack_position());
    CALLS.set(0);
    Some(run()).filter(|_| CALLS.get() <= MOST_CALLS)
}

pub(super) fn guard() -> Fun<JustLut<Val>> {
    native::run::<JustLut<Val>>((GUARD, native::v(0), |_| {
        let is_too_deep = STACK_START.get().abs_diff(stack_position()) > MOST_STACK;
        CALLS.set(if is_too_deep { u32::MAX } else { CALLS.get().saturating_add(1) });
        native::bome(match CALLS.get() {
            0..=MOST_CALLS => Ok(Val::Null),
            _ => Err(Error::new(Val::Null)),
        })
    }))
}

/// `code` with a guard in each function. `None` if it defines none.
pub(super) fn with_guards(code: &str) -> Option<String> {
    let mut bodies = Vec::new();
    find_bodies(code, &Lexer::new(code).lex().ok()?, &mut bodies);
    bodies.sort_unstable();
    let mut guarded = code.to_owned();
    for &start in bodies.iter().rev() {
        guarded.insert_str(start, &format!(" {GUARD} as ${GUARD} | "));
    }
    (!bodies.is_empty()).then_some(guarded)
}

/// Adds the offset after the colon of each `def NAME:` and `def NAME(ARGUMENTS):`.
fn find_bodies(code: &str, tokens: &[Token<&str>], bodies: &mut Vec<usize>) {
    for (index, Token(text, kind)) in tokens.iter().enumerate() {
        match (kind, &tokens[index + 1..]) {
            (Tok::Word, [Token(_, Tok::Word), Token(_, Tok::Block(_)), colon, ..])
            | (Tok::Word, [Token(_, Tok::Word), colon, ..])
                if *text == "def" && colon.0.starts_with(':') =>
            {
                bodies.push(load::span(code, colon.0).start + 1);
            }
            (Tok::Block(inner), _) => find_bodies(code, inner, bodies),
            (Tok::Str(parts), _) => {
                for part in parts {
                    if let StrPart::Term(inner) = part {
                        find_bodies(code, std::slice::from_ref(inner), bodies);
                    }
                }
            }
            _ => {}
        }
    }
}

pub(super) fn check_nesting(code: &str) -> Result<(), String> {
    let mut depth = 0usize;
    for byte in code.bytes() {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MOST_BRACKETS {
            return Err(format!("it nests more than {MOST_BRACKETS} brackets"));
        }
    }
    Ok(())
}
