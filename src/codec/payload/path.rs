//! `PATH=JSON`: a field of a payload, and its new value.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::codec::escape::printable;
use crate::codec::json::{self, Tree};

/// One step into a payload's decoded view.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum PathStep {
    Field(String),
    /// A negative index counts from the end.
    Element(i64),
}

/// A path as jq writes it, such as `.items[0]."unit price"`, and a JSON value.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub(super) steps: Vec<PathStep>,
    value: String,
}

impl Assignment {
    pub(super) fn value(&self) -> Tree<'_> {
        Tree::parse(self.value.as_bytes()).expect("the value was parsed when it was given")
    }
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parser = PathParser { text, at: 0 };
        let steps = parser.path()?;
        let value = &text[parser.at..];
        let Err(error) = json::check(value.as_bytes(), DEEPEST_VALUE) else {
            return Ok(Self { steps, value: value.into() });
        };
        parser.at += error.offset;
        let advice = match value.trim_start().starts_with(['"', '{', '[']) {
            true => "",
            false => ". A string needs its quotes, as in --set '.name=\"Ada\"'",
        };
        Err(parser.expected(error.expected()) + advice)
    }
}

const DEEPEST_VALUE: usize = 128;

struct PathParser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> PathParser<'a> {
    /// Reads up to and including the `=`.
    fn path(&mut self) -> Result<Vec<PathStep>, String> {
        self.take_while(char::is_whitespace);
        if !self.rest().starts_with('.') {
            return Err(self.expected("a path that starts with `.`, as in .price=5"));
        }
        let mut steps = Vec::new();
        loop {
            if self.accept('[') {
                steps.push(self.bracketed()?);
            } else if !self.accept('.') {
                break;
            } else if self.rest().starts_with('"') {
                steps.push(self.quoted()?);
            } else {
                match self.take_while(|c| c.is_alphanumeric() || "_-$".contains(c)) {
                    "" if self.rest().starts_with('[') => {}
                    "" if steps.is_empty() => break,
                    "" => return Err(self.expected("a field's name")),
                    name => steps.push(PathStep::Field(name.into())),
                }
            }
        }
        self.take_while(char::is_whitespace);
        if self.accept('=') { Ok(steps) } else { Err(self.expected("`=` and a JSON value")) }
    }

    fn bracketed(&mut self) -> Result<PathStep, String> {
        let step = if self.rest().starts_with('"') {
            self.quoted()?
        } else {
            let refusal = self.expected("an index, or a name in double quotes");
            let digits = self.take_while(|c| c.is_ascii_digit() || c == '-');
            PathStep::Element(digits.parse().map_err(|_| refusal)?)
        };
        if self.accept(']') { Ok(step) } else { Err(self.expected("`]`")) }
    }

    fn quoted(&mut self) -> Result<PathStep, String> {
        let start = self.at;
        let end = json::skip_value(self.text.as_bytes(), start, 0);
        self.at = end.unwrap_or_else(|error| error.offset);
        end.map_err(|error| self.expected(error.expected()))?;
        let name = Tree::parse(&self.text.as_bytes()[start..self.at]);
        Ok(PathStep::Field(name.as_ref().and_then(Tree::as_str).unwrap_or_default().into()))
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn accept(&mut self, symbol: char) -> bool {
        let is_next = self.rest().starts_with(symbol);
        self.at += usize::from(is_next);
        is_next
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> &'a str {
        let taken = self.rest().split(|c| !is_wanted(c)).next().unwrap_or_default();
        self.at += taken.len();
        taken
    }

    fn expected(&self, what: &str) -> String {
        let position = self.text[..self.at].chars().count() + 1;
        let found = match self.rest().chars().next() {
            Some(found) => format!("`{}`", printable(found.to_string())),
            None => "the end".into(),
        };
        format!("at position {position}: expected {what}, found {found}")
    }
}

impl Display for PathStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        match self {
            Self::Field(name) => json::push_path_key(&mut text, name),
            Self::Element(index) => text = format!("[{index}]"),
        }
        f.write_str(&printable(text))
    }
}

/// Shows the path.
impl Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !matches!(self.steps.first(), Some(PathStep::Field(_))) {
            f.write_str(".")?;
        }
        self.steps.iter().try_for_each(|step| step.fmt(f))
    }
}

impl PathStep {
    /// The element that this step selects among `count`.
    pub fn index_among(&self, count: usize) -> Result<usize, String> {
        let Self::Element(index) = *self else {
            return Err(format!("there is no {self} in an array: give an index, such as [0]"));
        };
        let from_start = if index < 0 { index + count as i64 } else { index };
        (usize::try_from(from_start).ok().filter(|&index| index < count))
            .ok_or_else(|| format!("there is no {self} in an array of {count}"))
    }

    /// The complaint that this step is none of an object's fields.
    pub fn not_among(&self, names: impl Iterator<Item = String>) -> String {
        const SHOWN: usize = 12;
        let mut names: Vec<_> = names.take(SHOWN + 1).map(|n| Self::Field(n).to_string()).collect();
        names.dedup();
        names.iter_mut().skip(SHOWN).for_each(|name| *name = "…".into());
        match &names[..] {
            [] => format!("there is no {self} in an empty object"),
            _ => format!("there is no {self}, only {}", names.join(" ")),
        }
    }

    /// The complaint that this step leads into a plain value.
    pub fn not_in_scalar(&self) -> String {
        format!("there is no {self} in a value that is neither an object nor an array")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_read_as_jq_writes_them() {
        for (text, path) in [
            (".=1", "."),
            (" .a.größe = [1, 2] ", r#".a."größe""#),
            (r#".[0][-1].["a=b"]."c\"d".2="=""#, r#".[0][-1]."a=b"."c\"d"."2""#),
        ] {
            assert_eq!(text.parse::<Assignment>().unwrap().to_string(), path);
        }
    }

    #[test]
    fn a_refusal_has_its_position() {
        for (text, position) in [
            ("price=5", 1),
            (".é.=5", 4),
            (".a[x]=5", 4),
            (".a[1=5", 5),
            (".\"a=5", 6),
            (".a", 3),
            (".a=", 4),
            (".a=Ada", 4),
            (".a=[1,]", 7),
            (".a=5 6", 6),
        ] {
            let refusal = text.parse::<Assignment>().unwrap_err();
            assert!(refusal.starts_with(&format!("at position {position}:")), "{text}: {refusal}");
        }
    }
}
