//! `--grep`: a regular expression over keys, bytes and decoded views.

use std::str::FromStr;

use regex::bytes::Regex;

use crate::pipeline::describe::{Payload, Showing};
use crate::pipeline::{Record, Settings};
use crate::report::Origin;

#[derive(Clone, Debug)]
pub(crate) struct Grep {
    regex: Regex,
    /// Whether it has `^`, `$` or `\b`, so that a match depends on where the searched bytes end.
    has_anchors: bool,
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
        Ok(Self { regex, has_anchors: !syntax.properties().look_set().is_empty() })
    }
}

impl Grep {
    pub fn matches(&self, bytes: &[u8]) -> bool {
        self.regex.is_match(bytes)
    }

    /// How many bytes at the start of `bytes` hold no match, however they are cut into records.
    /// `None` for a pattern that does not allow such a search.
    pub fn clear_length(&self, bytes: &[u8]) -> Option<usize> {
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
            is_match = is_match || self.matches(record.wire);
            content.for_each_view(&showing, &mut |json| is_match = is_match || self.matches(json));
        }
        is_match
    }

    fn matches_file(&self, path: &std::path::Path) -> bool {
        crate::input::Window::open(path, true)
            .is_ok_and(|mut file| self.matches(file.wait_for(usize::MAX)))
    }
}
