//! cascache's keys in Redis, followed through dumps, logs and traffic.
//!
//! [`Keyspace`](crate::input::redis::keyspace::Keyspace) applies every command. This module picks the
//! keyspace (`keyspaces`), sorts out commands that overlapped in traffic (`changes`, `reads`), and
//! copies each result into the store and the key's history (`mirror`, `flushes`).

mod bare;
mod changes;
mod ending;
mod flushes;
mod increments;
mod keyspaces;
mod mirror;
mod notes;
mod reads;

use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::Result;
use hashbrown::{HashMap, HashSet};

use self::increments::EarlyIncrements;
use self::keyspaces::Keyspaces;
pub(crate) use self::keyspaces::RecordedKeyspace;
use super::divergence::Divergence;
use super::options::ReplayFilters;
use super::registers::{RegisterId, Registers, Span};
use super::stage::Stage;
use crate::codec::casc::Item;
use crate::codec::keys::{Layout, StorageKey};
use crate::engine::history::OperationSite;
use crate::engine::store::{Address, Backend, ReplayFacts};
use crate::engine::verdict::Facts;
use crate::engine::{EmbeddedStore, survey};
use crate::input::redis::Entry;
use crate::os::now_millis;
use crate::pipeline::SourceKind;
use crate::report::{Flow, Origin};

/// Changes come in the order of their replies, so a request may turn up this much later.
const SLACK_NANOS: i64 = 2_000_000_000;

/// What the recordings have shown of a namespace.
#[derive(Default)]
struct NamespaceSeen {
    /// The releases of which it has version keys.
    versioned: Vec<Layout>,
    /// The releases of which it has a frame that needs a version in order to be served.
    stamped: Vec<Layout>,
    /// Each keyspace, database and release in which a version key of it has been read.
    versions_read_in: Vec<(usize, u32, Layout)>,
    /// The database that its keys were put in while no connection had told one.
    guessed_db: Option<u32>,
}

pub(super) struct CascReplay<'a> {
    selection: &'a ReplayFilters<'a>,
    pub stage: Stage<EmbeddedStore>,
    keyspaces: Keyspaces,
    registers: Registers<Divergence>,
    increments: EarlyIncrements,
    namespaces: HashMap<Vec<u8>, NamespaceSeen>,
    /// The namespaces that were first seen in each database.
    databases: BTreeMap<u32, HashSet<Vec<u8>>>,
    /// The keys whose last answer was not what the writes led to, and what they led to.
    diverged: HashMap<Vec<u8>, Option<Vec<u8>>>,
    /// Edited values that are too long to be copied after each edit. They are copied at the end.
    long_edits: HashSet<Vec<u8>>,
    /// Whether some key holds what the store cannot serve, or may not be what it seems.
    has_irregular_keys: bool,
    /// Whether a frame has been written under a key that is not cascache's.
    has_foreign_frames: bool,
    has_bulk_in_history: bool,
    /// Whether the inputs leave open if some entry of the store is current.
    pub has_unjudged_entries: bool,
    /// Whether a dump was not read whole, so that a version key which is not here may exist.
    pub may_lack_versions: bool,
    /// Set while the inputs of `--versions` are read, whose database is not that of the values.
    pub takes_only_versions: bool,
    is_for_redis: bool,
    /// The ranges of Cluster slots that have been flushed since the last change of a key.
    flushed_slots: Vec<(u16, u16)>,
    /// The releases that the destination has in the namespace of bare frames, once it is asked.
    bare_layouts: Option<Vec<Layout>>,
    /// What was known of the store's keys before this replay.
    earlier_facts: ReplayFacts,
    has_written_keys: bool,
    /// The recording's clock, and the real one at the start, in Unix milliseconds.
    clock: Option<i64>,
    started_at: i64,
    first_expiry: i64,
    began_empty: bool,
    source: Rc<str>,
}

/// A key of cascache's, and the operation on it that is being replayed.
#[derive(Clone, Copy)]
struct Target<'a> {
    db: u32,
    storage_key: &'a [u8],
    name: StorageKey<'a>,
    origin: Origin<'a>,
    place: OperationSite<'a>,
    /// Known in traffic only.
    span: Option<Span>,
}

impl<'a> Target<'a> {
    /// A key of a keyspace, on which no command of its own acts.
    fn of(entry: &Entry<'a>, name: StorageKey<'a>, place: OperationSite<'a>) -> Self {
        let origin = Origin::of(place.source);
        Self { db: entry.db, storage_key: entry.key, name, origin, place, span: None }
    }

    fn address(&self) -> Address<'a> {
        Address::casc(self.name.role, self.name.layout, self.name.namespace, self.name.key)
    }

    /// What a value holds, if it is a frame that belongs under this key.
    fn items(&self, value: &'a [u8]) -> Option<Vec<Item<'a>>> {
        survey::items_of(self.name.role, self.name.layout, self.name.key, value).ok()
    }
}

impl<'a> CascReplay<'a> {
    pub fn new(
        selection: &'a ReplayFilters<'a>,
        mut store: EmbeddedStore,
        is_for_redis: bool,
    ) -> Result<Self> {
        let began_empty = store.is_empty()?;
        Ok(Self {
            selection,
            began_empty,
            earlier_facts: store.replay_facts()?,
            stage: Stage::new(Box::new(store), selection.options.keeps_history)?,
            keyspaces: Keyspaces::new(!began_empty, &selection.options.settings),
            registers: Registers::new(SLACK_NANOS),
            increments: EarlyIncrements::default(),
            namespaces: HashMap::new(),
            databases: BTreeMap::new(),
            diverged: HashMap::new(),
            long_edits: HashSet::new(),
            has_irregular_keys: false,
            has_foreign_frames: false,
            has_bulk_in_history: false,
            has_unjudged_entries: false,
            may_lack_versions: false,
            takes_only_versions: false,
            is_for_redis,
            flushed_slots: Vec::new(),
            bare_layouts: None,
            has_written_keys: false,
            clock: None,
            started_at: now_millis(),
            first_expiry: i64::MAX,
            source: Rc::default(),
        })
    }

    pub fn begin(&mut self, kind: SourceKind) {
        self.keyspaces.begin(kind, self.takes_only_versions);
    }

    /// What the reader of a dump, log or server knows, now that it has come to its end.
    pub fn state_facts(&mut self, source: &str, facts: Facts) -> Result<()> {
        self.remove_flushed_slots()?;
        self.keyspaces.state_facts(source, facts);
        self.has_irregular_keys |= !facts.lost_no_write;
        Ok(())
    }

    /// Keys of the file that is being read are left out.
    pub fn lack_keys(&mut self) {
        self.keyspaces.enter_file();
        self.keyspaces.keys().lack_keys();
    }

    pub fn pass_time(&mut self, now: Option<i64>) {
        self.clock = self.clock.max(now);
    }

    /// Any key may have been written unseen, so no answer can be compared with what came before.
    pub fn forget_answers(&mut self) {
        self.registers.forget();
        self.increments = EarlyIncrements::default();
    }

    /// Commands are missing from traffic: from one connection, or from any.
    pub fn lose_traffic(&mut self, flow: Option<&Flow>) {
        self.has_irregular_keys = true;
        self.keyspaces.lose_traffic(flow);
    }

    /// Traffic has given nothing to replay. A store that stays empty must not prove a key absent.
    pub fn note_fruitless_traffic(&mut self) {
        if self.began_empty && self.keyspaces.all.is_empty() {
            self.lack_keys();
        }
    }

    pub fn keyspaces(&mut self) -> &mut Vec<RecordedKeyspace> {
        &mut self.keyspaces.all
    }

    fn stores_keys(&self) -> bool {
        self.selection.options.stores_redis_keys
    }

    fn register(&self, target: &Target<'_>) -> RegisterId {
        let group = (self.keyspaces.current as u64) << 32 | u64::from(target.db);
        self.registers.name(&group.to_ne_bytes(), target.storage_key)
    }
}
