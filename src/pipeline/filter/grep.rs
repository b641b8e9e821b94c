//! `--grep`: a regular expression over keys, bytes and decoded views. JSON is also searched with its
//! escapes undone, since Go writes `&` as `\u0026`.

use std::str::FromStr;

use regex::bytes::Regex;
use regex_syntax::hir::{Hir, HirKind};

use crate::codec::json;
use crate::codec::redaction;
use crate::pipeline::describe::{Payload, Showing};
use crate::pipeline::{Record, Settings};
use crate::report::Origin;

#[derive(Clone, Debug)]
pub(crate) struct Grep {
    regex: Regex,
    /// Whether it has `^`, `$` or `\b`, so that a match depends on where the searched bytes end.
    has_anchors: bool,
    /// Whether it may match a character that JSON writes as an escape. A plain word cannot.
    may_match_escape: bool,
}

impl FromStr for Grep {
    type Err = String;

    fn from_str(pattern: &str) -> Result<Self, String> {
        let syntax = regex_syntax::ParserBuilder::new()
            .utf8(false)
            .build()
            .parse(pattern)
            .map_err(|error| {
                let (problem, span) = match &error {
                    regex_syntax::Error::Parse(error) => (error.kind().to_string(), error.span()),
                    regex_syntax::Error::Translate(error) => {
                        (error.kind().to_string(), error.span())
                    }
                    other => return other.to_string(),
                };
                super::pointing_at(pattern, span.start.offset, &problem)
            })?;
        let regex = Regex::new(pattern).map_err(|error| error.to_string())?;
        let has_anchors = !syntax.properties().look_set().is_empty();
        Ok(Self { regex, has_anchors, may_match_escape: !is_never_escaped(&syntax) })
    }
}

/// Whether all that the pattern can match is characters which no writer of JSON escapes.
fn is_never_escaped(pattern: &Hir) -> bool {
    let is_plain =
        |byte: u8| byte.is_ascii_alphanumeric() || b" -_.,:;=@#%*()[]{}!?".contains(&byte);
    match pattern.kind() {
        HirKind::Literal(literal) => literal.0.iter().copied().all(is_plain),
        HirKind::Class(regex_syntax::hir::Class::Unicode(class)) => (class.iter())
            .flat_map(|range| range.start()..=range.end())
            .all(|character| u8::try_from(character).is_ok_and(is_plain)),
        HirKind::Class(_) | HirKind::Look(_) => false,
        other => other.subs().iter().all(is_never_escaped),
    }
}

/// Where the first escape of JSON may start.
fn first_escape(bytes: &[u8]) -> Option<usize> {
    let is_escape = |at: &usize| bytes.get(at + 1).is_none_or(|next| b"u\"\\/nrtbf".contains(next));
    memchr::memchr_iter(b'\\', bytes).find(is_escape)
}

impl Grep {
    pub fn matches(&self, bytes: &[u8]) -> bool {
        let may_be_json = || first_escape(bytes).is_some_and(|at| bytes[..at].contains(&b'"'));
        self.regex.is_match(bytes)
            || self.may_match_escape && may_be_json() && {
                let mut plain = Vec::new();
                json::unescape(bytes, &mut plain);
                self.regex.is_match(&plain)
            }
    }

    /// How many bytes at the start of `bytes` hold no match, however they are cut into records.
    /// `None` for a pattern that does not allow such a search.
    pub fn clear_length(&self, bytes: &[u8]) -> Option<usize> {
        let escape = self.may_match_escape.then(|| first_escape(bytes)).flatten();
        let bytes = &bytes[..escape.unwrap_or(bytes.len())];
        let first_end = || self.regex.shortest_match(bytes);
        (!self.has_anchors).then(|| first_end().map_or(bytes.len(), |end| end.saturating_sub(1)))
    }

    pub fn matches_key_of(&self, origin: &Origin<'_>) -> bool {
        [origin.stored.map(|stored| stored.key), origin.names().1]
            .into_iter()
            .flatten()
            .any(|key| self.matches(key))
    }

    pub fn matches_record(&self, record: &Record<'_>, settings: &Settings) -> bool {
        redaction::lifted(|| self.search_record(record, settings))
    }

    fn search_record(&self, record: &Record<'_>, settings: &Settings) -> bool {
        let (content, showing) = (record.content.described(), Showing::new(settings, record, true));
        let (mut is_match, mut has_secret) = (self.matches_key_of(&record.origin), false);
        record.for_each_key(|key| is_match |= self.matches(key));
        _ = content.for_each_payload(&showing, &mut |payload| {
            match payload {
                Payload::Bytes(bytes) => is_match = is_match || self.matches(bytes),
                Payload::File(path) => is_match = is_match || self.matches_file(path),
                Payload::Secret => has_secret = true,
                Payload::Streamed => {}
            }
            Ok(())
        });
        // A search in a secret would give it away, letter by letter.
        if !has_secret {
            is_match = is_match || self.regex.is_match(record.wire);
            content.for_each_view(&showing, &mut |json| is_match = is_match || self.matches(json));
        }
        is_match
    }

    fn matches_file(&self, path: &std::path::Path) -> bool {
        crate::input::Window::open(path, true)
            .is_ok_and(|mut file| self.regex.is_match(file.wait_for(usize::MAX)))
    }
}
