//! What a record adds to the statistics, written down as bytes.
//!
//! Any core can take notes. They are added up in the input's order, since that decides which keys
//! are forgotten.

use crate::codec::loom::Profile;
use crate::pipeline::Record;

/// A key is known by this much of its start.
const LONGEST_NAME: usize = 256;

// The kinds of note. Each is followed by a number, and some by names.
const RECORD: u8 = 0;
const KEY: u8 = 1;
const READ: u8 = 2;
const LATENCY: u8 = 3;
const VALUE: u8 = 4;
const BULK: u8 = 5;
const USE: u8 = 6;
/// The first grouping. The others follow it.
const GROUP: u8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grouping {
    Format,
    Kind,
    Op,
    Namespace,
    Flow,
    Age,
    Package,
    GoVersion,
    Target,
}

impl Grouping {
    pub const ALL: [Self; 9] = [
        Self::Format,
        Self::Kind,
        Self::Op,
        Self::Namespace,
        Self::Flow,
        Self::Age,
        Self::Package,
        Self::GoVersion,
        Self::Target,
    ];

    pub fn name(self) -> &'static str {
        ["format", "kind", "op", "namespace", "flow", "age", "package", "go_version", "target"]
            [self as usize]
    }
}

/// One note, read back.
pub(crate) enum Note<'a> {
    Record {
        size: u64,
    },
    /// A use of a key, with the size of its value.
    Key {
        namespace: &'a [u8],
        key: &'a [u8],
        size: u64,
    },
    /// A value that is only there, and says nothing of how often it is used.
    Value {
        namespace: &'a [u8],
        key: &'a [u8],
        size: u64,
    },
    Bulk {
        namespace: &'a [u8],
        key: &'a [u8],
        size: u64,
    },
    Use {
        namespace: &'a [u8],
        key: &'a [u8],
    },
    Read {
        is_hit: bool,
    },
    Latency {
        micros: u64,
    },
    Group {
        grouping: Grouping,
        name: &'a [u8],
        size: u64,
    },
}

pub(crate) struct Notes<'a>(pub &'a mut Vec<u8>);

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
        self.add_in(record.namespace(), record, operation_group, profile, size);
    }

    /// Like [`Self::add`], for a caller that has the record's namespace at hand.
    #[inline(always)]
    pub fn add_in(
        &mut self,
        namespace: Option<&[u8]>,
        record: &Record<'_>,
        operation_group: Grouping,
        profile: &Profile,
        size: u64,
    ) {
        self.add_size(size);
        self.add_to_group(Grouping::Format, record.format().name().as_bytes(), size);
        self.add_to_group(operation_group, record.operation(profile).as_bytes(), size);
        if let Some(namespace) = namespace.filter(|name| !name.is_empty()) {
            self.add_to_group(Grouping::Namespace, namespace, size);
        }
        if let Some(flow) = record.origin.flow {
            self.add_to_group(Grouping::Flow, flow.name.as_bytes(), size);
        }
    }

    /// Counts a record of `size` bytes in the totals alone.
    #[inline]
    pub fn add_size(&mut self, size: u64) {
        self.begin(RECORD, size);
    }

    /// Counts a use of each key of a record, with a value of `size` bytes.
    #[inline]
    pub fn add_keys(&mut self, record: &Record<'_>, size: u64) {
        let namespace = record.namespace().unwrap_or_default();
        record.for_each_key(|key| self.add_named(KEY, namespace, key, size));
    }

    #[inline]
    pub fn add_value(&mut self, namespace: &[u8], key: &[u8], size: u64) {
        self.add_named(VALUE, namespace, key, size);
    }

    pub fn add_bulk(&mut self, namespace: &[u8], key: &[u8], size: u64) {
        self.add_named(BULK, namespace, key, size);
    }

    #[inline]
    pub fn add_use(&mut self, namespace: &[u8], key: &[u8]) {
        self.add_named(USE, namespace, key, 0);
    }

    #[inline(always)]
    fn add_named(&mut self, kind: u8, namespace: &[u8], key: &[u8], size: u64) {
        self.begin(kind, size);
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
        let mut head = [kind; 9];
        head[1..].copy_from_slice(&number.to_ne_bytes());
        self.0.extend_from_slice(&head);
    }

    #[inline(always)]
    fn push_name(&mut self, name: &[u8]) {
        let name = &name[..name.len().min(LONGEST_NAME)];
        self.0.extend_from_slice(&(name.len() as u16).to_ne_bytes());
        self.0.extend_from_slice(name);
    }
}

/// Visits what [`Notes`] has written.
#[inline(always)]
pub(crate) fn for_each_note<'a>(mut notes: &'a [u8], mut visit: impl FnMut(Note<'a>)) {
    while let Some((&[kind, ref number @ ..], after)) = notes.split_first_chunk::<9>() {
        let number = u64::from_ne_bytes(*number);
        notes = after;
        let mut name = || take_name(&mut notes);
        visit(match kind {
            RECORD => Note::Record { size: number },
            KEY => Note::Key { namespace: name(), key: name(), size: number },
            VALUE => Note::Value { namespace: name(), key: name(), size: number },
            BULK => Note::Bulk { namespace: name(), key: name(), size: number },
            USE => Note::Use { namespace: name(), key: name() },
            READ => Note::Read { is_hit: number != 0 },
            LATENCY => Note::Latency { micros: number },
            _ => {
                let grouping = Grouping::ALL[usize::from(kind - GROUP)];
                Note::Group { grouping, name: name(), size: number }
            }
        });
    }
}

#[inline(always)]
fn take_name<'a>(notes: &mut &'a [u8]) -> &'a [u8] {
    let (length, rest) = notes.split_first_chunk().expect("a name was noted");
    let (name, rest) = rest.split_at(u16::from_ne_bytes(*length).into());
    *notes = rest;
    name
}
