//! What a record adds to the statistics, written down as bytes.
//!
//! Any core can take notes. They are added up in the input's order, since that decides which keys
//! are forgotten.

use super::tally::{Grouping, Statistics};
use crate::codec::loom::Profile;
use crate::cores::Collector;
use crate::inspect::Record;

/// A key is known by this much of its start.
const LONGEST_NAME: usize = 256;

// The kinds of note. Each is followed by a number, and some by names.
const RECORD: u8 = 0;
const KEY: u8 = 1;
const READ: u8 = 2;
const LATENCY: u8 = 3;
/// The first grouping. The others follow it.
const GROUP: u8 = 4;

pub(crate) struct Notes<'a>(pub(super) &'a mut Vec<u8>);

impl Notes<'_> {
    /// Counts a record of `size` bytes. Its operation is a name under `operation_group`.
    #[inline]
    pub fn add(
        &mut self,
        record: &Record<'_>,
        operation_group: Grouping,
        profile: &Profile,
        size: u64,
    ) {
        self.begin(RECORD, size);
        self.add_to_group(Grouping::Format, record.format().name().as_bytes(), size);
        self.add_to_group(operation_group, record.operation(profile).as_bytes(), size);
        if let Some(namespace) = record.namespace().filter(|name| !name.is_empty()) {
            self.add_to_group(Grouping::Namespace, namespace, size);
        }
        if let Some(flow) = record.origin.flow {
            self.add_to_group(Grouping::Flow, flow.name.as_bytes(), size);
        }
    }

    /// Counts a use of each key of a record, with a value of `size` bytes.
    #[inline]
    pub fn add_keys(&mut self, record: &Record<'_>, size: u64) {
        let namespace = record.namespace().unwrap_or_default();
        record.for_each_key(|key| self.add_key(namespace, key, size));
    }

    #[inline]
    pub fn add_key(&mut self, namespace: &[u8], key: &[u8], size: u64) {
        self.begin(KEY, size);
        self.push_name(namespace);
        self.push_name(key);
    }

    #[inline]
    pub fn add_to_group(&mut self, grouping: Grouping, name: &[u8], size: u64) {
        self.begin(GROUP + grouping as u8, size);
        self.push_name(name);
    }

    pub fn add_read(&mut self, is_hit: bool) {
        self.begin(READ, is_hit.into());
    }

    pub fn add_latency(&mut self, micros: u64) {
        self.begin(LATENCY, micros);
    }

    #[inline(always)]
    fn begin(&mut self, kind: u8, number: u64) {
        self.0.push(kind);
        self.0.extend_from_slice(&number.to_ne_bytes());
    }

    #[inline(always)]
    fn push_name(&mut self, name: &[u8]) {
        let name = &name[..name.len().min(LONGEST_NAME)];
        self.0.extend_from_slice(&(name.len() as u16).to_ne_bytes());
        self.0.extend_from_slice(name);
    }
}

impl Collector for Statistics {
    type Batch = Vec<u8>;

    fn collect(&mut self, notes: &mut Vec<u8>) {
        let mut rest = &notes[..];
        while let Some((&[kind, ref number @ ..], after)) = rest.split_first_chunk::<9>() {
            let number = u64::from_ne_bytes(*number);
            rest = after;
            match kind {
                RECORD => self.add_record(number),
                KEY => self.add_key(take_name(&mut rest), take_name(&mut rest), number),
                READ => self.add_read(number != 0),
                LATENCY => self.add_latency(number),
                _ => {
                    let grouping = Grouping::ALL[usize::from(kind - GROUP)];
                    self.add_to_group(grouping, take_name(&mut rest), number);
                }
            }
        }
        notes.clear();
    }
}

#[inline(always)]
fn take_name<'a>(notes: &mut &'a [u8]) -> &'a [u8] {
    let (length, rest) = notes.split_first_chunk().expect("a name was noted");
    let (name, rest) = rest.split_at(u16::from_ne_bytes(*length).into());
    *notes = rest;
    name
}
