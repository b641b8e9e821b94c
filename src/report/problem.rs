//! Something that is wrong with a cache as a whole, as `doctor` finds it.

use std::fmt::Write as _;

use super::Basis;
use super::terminal::{BOLD, CYAN, Paint, RED, YELLOW};
use crate::codec::escape::{excerpt, printable, printable_bytes, quoted_name};
use crate::codec::json::{self, Object};
use crate::codec::redaction;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    /// The service gets wrong values or many misses, or is about to.
    Critical,
    Warning,
}

impl Urgency {
    pub fn name(self) -> &'static str {
        match self {
            Self::Critical => "critical",
            Self::Warning => "warning",
        }
    }
}

/// What to do about a problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cure {
    pub advice: String,
    /// A line for a shell, which ends the advice.
    pub command: Option<String>,
}

impl Cure {
    pub fn new(advice: impl Into<String>, command: String) -> Self {
        Self { advice: advice.into(), command: Some(command) }
    }

    pub fn in_one_line(&self) -> String {
        match &self.command {
            Some(command) => format!("{}: `{command}`", self.advice),
            None => self.advice.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub urgency: Urgency,
    /// It stays the same in every release.
    pub code: &'static str,
    pub namespace: Option<Vec<u8>>,
    /// How many entries, keys or reads it concerns, and of how many. The message says which.
    pub count: u64,
    pub of: u64,
    pub basis: Basis,
    pub message: String,
    pub cure: Cure,
    /// Some of the application's keys.
    pub examples: Vec<Vec<u8>>,
    /// Further fields of its JSON, such as `path`.
    pub details: Vec<(&'static str, ProblemDetail)>,
}

#[derive(Clone, Debug)]
pub(crate) enum ProblemDetail {
    Text(String),
    /// An application's key.
    Key(Vec<u8>),
    Number(u64),
    /// Unix milliseconds.
    Time(i64),
}

impl Problem {
    /// The code, with the namespace if there is one.
    pub fn title(&self) -> String {
        match &self.namespace {
            Some(namespace) => format!("{} in {}", self.code, quoted_name(namespace)),
            None => self.code.into(),
        }
    }

    /// The message, and whether it is only assumed.
    pub fn statement(&self) -> String {
        let assumed = if self.basis == Basis::Assumed { " (assumed)" } else { "" };
        format!("{}{assumed}", self.message)
    }

    pub fn list_examples(&self) -> Option<String> {
        let keys: Vec<_> = self.examples.iter().map(|key| excerpt(key, 60)).collect();
        (!keys.is_empty()).then(|| keys.join(", "))
    }

    /// The statement, the examples and the cure, not yet escaped.
    pub fn lines(&self) -> Vec<String> {
        let examples = self.list_examples().map(|keys| format!("for example: {keys}"));
        [Some(self.statement()), examples, Some(self.cure.in_one_line())]
            .into_iter()
            .flatten()
            .collect()
    }

    /// Writes the fields that follow `type`.
    pub fn write_json(&self, line: &mut Object<'_>) {
        line.word("severity", self.urgency.name()).word("code", self.code);
        self.namespace.as_ref().map(|namespace| line.bytes("namespace", namespace));
        for (name, detail) in &self.details {
            match detail {
                ProblemDetail::Text(text) => line.text(name, text),
                ProblemDetail::Key(key) => line.bytes(name, key),
                ProblemDetail::Number(number) => line.number(name, *number),
                ProblemDetail::Time(millis) => line.time(name, i128::from(*millis) * 1_000_000),
            };
        }
        line.number("count", self.count).number("of", self.of).word("basis", self.basis.name());
        line.text("message", &self.message).text("remedy", &self.cure.in_one_line());
        self.cure.command.as_ref().map(|command| line.text("command", command));
        line.array("examples", &self.examples, |out, key| {
            match std::str::from_utf8(&redaction::shown(key)) {
                Ok(text) => json::push_string(out, text),
                Err(_) => json::push_string(out, &printable_bytes(key)),
            }
        });
    }

    /// For people. The command is never wrapped, so that it can be pasted.
    pub fn describe(&self, paint: Paint) -> String {
        let style = if self.urgency == Urgency::Critical { RED } else { YELLOW };
        let label = paint.apply(style, format_args!("{}[{}]", self.urgency.name(), self.code));
        let place = self.namespace.as_ref().map(|name| format!(" in {}", quoted_name(name)));
        let statement = paint.apply(BOLD, printable(self.statement()));
        let mut text = format!("{label}{}: {statement}\n", place.unwrap_or_default());
        let mark = paint.apply(CYAN, "=");
        if let Some(examples) = self.list_examples() {
            _ = writeln!(text, "   {mark} for example: {examples}");
        }
        let colon = if self.cure.command.is_some() { ":" } else { "" };
        _ = writeln!(text, "   {mark} remedy: {}{colon}", printable(&self.cure.advice));
        let command = self.cure.command.as_ref().map(|line| format!("     {}\n", printable(line)));
        paint.wrap(&text) + &command.unwrap_or_default() + "\n"
    }
}
