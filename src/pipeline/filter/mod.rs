//! Which records, findings and keys the user has asked for.

mod address;
mod condition;
mod grep;
mod unmatched;

use std::sync::Arc;

pub(crate) use address::AddressFilter;
use anyhow::{Result, anyhow};
pub(crate) use condition::WhereCondition;
use globset::{Candidate, GlobBuilder, GlobSet, GlobSetBuilder};
pub(crate) use grep::Grep;
pub(crate) use unmatched::Unmatched;

use crate::pipeline::{Record, Settings};
use crate::report::{Origin, Reason, Stored};

/// A record must pass each kind of filter that is given, and one of its values.
#[derive(Clone, Debug, Default)]
pub(crate) struct Filters {
    pub keys: Option<GlobSet>,
    /// What `keys` was made from.
    pub key_patterns: Vec<String>,
    pub namespaces: Vec<Vec<u8>>,
    /// Unix nanoseconds. Both ends count as inside.
    pub since: Option<i128>,
    pub until: Option<i128>,
    pub flows: Vec<AddressFilter>,
    pub operations: Vec<String>,
    pub grep: Option<Grep>,
    pub condition: Option<Arc<WhereCondition>>,
}

/// `flag` is for the message about a bad pattern.
pub(crate) fn glob_set(flag: &str, patterns: &[String]) -> Result<GlobSet> {
    let mut globs = GlobSetBuilder::new();
    for pattern in patterns {
        // Braces are common in Redis keys, so they stand for themselves.
        let literal_braces = pattern.replace('{', "[{]").replace('}', "[}]");
        let glob = GlobBuilder::new(&literal_braces).backslash_escape(true).build();
        let shown = || crate::codec::escape::printable_bytes(pattern.as_bytes());
        globs.add(glob.map_err(|error| anyhow!("{flag} {}: {}", shown(), error.kind()))?);
    }
    Ok(globs.build()?)
}

impl Filters {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.grep.is_none() && self.is_at_most_grep()
    }

    #[inline]
    pub fn is_at_most_grep(&self) -> bool {
        !self.has_names()
            && !self.has_times()
            && self.flows.is_empty()
            && self.operations.is_empty()
            && self.condition.is_none()
    }

    #[inline]
    fn has_names(&self) -> bool {
        self.keys.is_some() || !self.namespaces.is_empty()
    }

    #[inline]
    pub fn has_times(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    /// Only `--key` and `--namespace`.
    pub fn of_names(&self) -> Self {
        Self { since: None, until: None, flows: Vec::new(), ..self.without_content() }
    }

    /// Only `--op`, `--grep` and `--where`.
    pub fn of_content(&self) -> Self {
        let Self { operations, grep, condition, .. } = self.clone();
        Self { operations, grep, condition, ..Self::default() }
    }

    /// All but [`Self::of_content`].
    pub fn without_content(&self) -> Self {
        Self { operations: Vec::new(), grep: None, condition: None, ..self.clone() }
    }

    /// Whether a filter looks into payloads, values and bodies.
    pub fn reads_content(&self) -> bool {
        self.grep.is_some() || self.condition.is_some()
    }

    /// `--key` and `--namespace`.
    pub fn selects_name(&self, record: &Record<'_>) -> bool {
        let mut has_key = self.keys.is_none() || self.names_storage_key(&record.origin);
        if !has_key {
            record.for_each_key(|key| has_key |= self.names_key(key));
        }
        has_key && self.selects_namespace(record.namespace())
    }

    /// Every other filter. An error is the reason that the record is left out under.
    pub fn check_content(&self, record: &Record<'_>, settings: &Settings) -> Result<(), Reason> {
        let time = record.content.described().time().or(record.origin.captured_at);
        let is_selected = self.selects_time(time)
            && self.selects_flow(&record.origin)
            && self.selects_operation(record, settings)
            && self.grep.as_ref().is_none_or(|grep| grep.matches_record(record, settings));
        let is_selected = match self.condition.as_ref().filter(|_| is_selected) {
            Some(condition) => {
                condition.holds_for_record(record, settings).ok_or(Reason::WHERE_ERRORS)?
            }
            None => is_selected,
        };
        match is_selected {
            false => Err(Reason::FILTERED_RECORDS),
            true if time.is_none() && self.has_times() => Err(Reason::UNTIMED_RECORDS),
            true => Ok(()),
        }
    }

    /// Whether a finding about this place is wanted. What the place does not tell, such as the key
    /// of damage in a stream, cannot exclude it.
    pub fn selects_place(&self, origin: &Origin<'_>, member: Option<&[u8]>) -> bool {
        let is_named = || {
            let (namespace, key) = origin.names();
            let has_key = self.keys.is_none()
                || self.names_storage_key(origin)
                || key.or(member).is_some_and(|key| self.names_key(key));
            has_key && self.selects_namespace(namespace)
        };
        (origin.stored.is_none() || !self.has_names() || is_named())
            && self.selects_time(origin.captured_at)
            && (origin.flow.is_none() || self.selects_flow(origin))
    }

    /// Whether a value that is no frame is wanted, by its place and its bytes.
    pub fn selects_damage(&self, origin: &Origin<'_>, value: &[u8]) -> bool {
        self.selects_place(origin, None)
            && self
                .grep
                .as_ref()
                .is_none_or(|grep| grep.matches_key_of(origin) || grep.matches(value))
            && self.condition.as_ref().is_none_or(|condition| condition.holds_for_damage(origin))
    }

    /// Whether a Redis key belongs to the state that `--key` and `--namespace` ask for. A change
    /// without a key concerns all.
    pub fn selects_state(&self, db: u32, key: &[u8]) -> bool {
        let stored = Some(Stored { db: Some(db), key, expires_at: None });
        !self.has_names()
            || key.is_empty()
            || self.selects_place(&Origin { stored, ..Origin::default() }, None)
    }

    /// Whether a `--key` is given that matches.
    pub fn names_key(&self, key: &[u8]) -> bool {
        self.keys
            .as_ref()
            .is_some_and(|globs| globs.is_match_candidate(&Candidate::from_bytes(key)))
    }

    fn names_storage_key(&self, origin: &Origin<'_>) -> bool {
        origin.stored.is_some_and(|stored| self.names_key(stored.key))
    }

    fn selects_namespace(&self, namespace: Option<&[u8]>) -> bool {
        self.namespaces.is_empty()
            || self.namespaces.iter().any(|wanted| Some(&wanted[..]) == namespace)
    }

    pub fn selects_time(&self, unix_nanos: Option<i64>) -> bool {
        unix_nanos.map(i128::from).is_none_or(|time| {
            self.since.is_none_or(|since| since <= time)
                && self.until.is_none_or(|until| time <= until)
        })
    }

    pub fn selects_flow(&self, origin: &Origin<'_>) -> bool {
        self.flows.is_empty()
            || origin
                .flow
                .is_some_and(|flow| self.flows.iter().any(|address| address.is_end_of(&flow.name)))
    }

    fn selects_operation(&self, record: &Record<'_>, settings: &Settings) -> bool {
        let content = record.content.described();
        self.operations.is_empty()
            || self.operations.iter().any(|name| content.has_operation(name, &settings.profile))
    }
}

/// A problem in an expression, with a caret under its byte `at`.
fn pointing_at(expression: &str, at: usize, problem: &str) -> String {
    let column = expression.get(..at).map_or(0, |before| before.chars().count());
    let one_line = expression.replace(char::is_control, " ");
    format!("at column {}: {problem}\n    {one_line}\n    {}^", column + 1, " ".repeat(column))
}
