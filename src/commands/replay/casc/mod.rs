//! cascache's keys in Redis, followed through dumps, logs and traffic.

mod bare;
mod commands;
mod ending;
mod increments;
mod reads;
mod sweep;
mod values;

use std::rc::Rc;

use anyhow::Result;
use hashbrown::HashMap;

use self::increments::EarlyIncrements;
use super::divergence::Divergence;
use super::options::Selection;
use super::registers::{Name, Registers, Span};
use super::spot::Spot;
use super::stage::Stage;
use crate::codec::casc::Item;
use crate::codec::keys::{Layout, StorageKey};
use crate::engine::history::Place;
use crate::engine::store::{Address, Backend, now};
use crate::engine::{EmbeddedStore, survey};
use crate::report::Origin;

/// Changes come in the order of their replies, so a request may turn up this much later.
const SLACK_NANOS: i64 = 2_000_000_000;

/// A value, and when it expires.
type Held = (Vec<u8>, Option<i64>);

/// What the recordings have shown of a namespace.
#[derive(Default)]
struct Namespace {
    /// The Redis database that it was first seen in.
    db: Option<u32>,
    /// The releases of which it has version keys.
    versioned: Vec<Layout>,
    /// The releases of which it has a frame that needs a version in order to be served.
    stamped: Vec<Layout>,
}

pub(super) struct Casc<'a> {
    selection: &'a Selection<'a>,
    pub stage: Stage<EmbeddedStore>,
    registers: Registers<Divergence>,
    increments: EarlyIncrements,
    namespaces: HashMap<Vec<u8>, Namespace>,
    /// Values that are no frames. The store never gets them, but an `APPEND` may complete one.
    damaged: HashMap<Vec<u8>, (Held, Option<Spot>)>,
    damaged_bytes: usize,
    /// If so, a damaged value keeps its place, to be reported if the log ends with it.
    pub is_in_log: bool,
    /// Whether a dump was not read whole, so that a version key which is not here may exist.
    pub may_lack_versions: bool,
    /// Set while the inputs of `--versions` are read, whose database is not that of the values.
    pub takes_only_versions: bool,
    is_for_redis: bool,
    /// Whether this input has written a value since it last lost commands.
    has_new_values: bool,
    /// Commands have been lost. That matters once others follow.
    is_gap_open: bool,
    /// The Cluster slots that have been flushed since the last change of a key.
    flushed_slots: Vec<bool>,
    /// The releases that the destination has in the namespace of bare frames, once it is asked.
    bare_layouts: Option<Vec<Layout>>,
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
    storage_key: &'a [u8],
    name: StorageKey<'a>,
    origin: Origin<'a>,
    place: Place<'a>,
    /// The recording's clock, in Unix milliseconds.
    now: Option<i64>,
    /// Known in traffic only.
    span: Option<Span>,
}

impl<'a> Target<'a> {
    fn address(&self) -> Address<'a> {
        Address::casc(self.name.role, self.name.layout, self.name.namespace, self.name.key)
    }

    /// What a value holds, if it is a frame that belongs under this key.
    fn items(&self, value: &'a [u8]) -> Option<Vec<Item<'a>>> {
        survey::items_of(self.name.role, self.name.layout, self.name.key, value).ok()
    }
}

impl<'a> Casc<'a> {
    pub fn new(
        selection: &'a Selection<'a>,
        mut store: EmbeddedStore,
        is_for_redis: bool,
    ) -> Result<Self> {
        Ok(Self {
            selection,
            began_empty: store.is_empty()?,
            stage: Stage::new(Box::new(store), selection.options.keeps_history)?,
            registers: Registers::new(SLACK_NANOS),
            increments: EarlyIncrements::default(),
            namespaces: HashMap::new(),
            damaged: HashMap::new(),
            damaged_bytes: 0,
            is_in_log: false,
            may_lack_versions: false,
            takes_only_versions: false,
            is_for_redis,
            has_new_values: false,
            is_gap_open: false,
            flushed_slots: Vec::new(),
            bare_layouts: None,
            clock: None,
            started_at: now(),
            first_expiry: i64::MAX,
            source: Rc::default(),
        })
    }

    pub fn pass_time(&mut self, now: Option<i64>) {
        self.clock = self.clock.max(now);
    }

    /// Any key may have been written unseen, so no answer can be compared with what came before.
    pub fn forget_answers(&mut self) {
        self.registers.forget();
        self.increments = EarlyIncrements::default();
    }

    pub fn lose_commands(&mut self) {
        self.is_gap_open = true;
    }

    fn register(&self, target: &Target<'_>) -> Name {
        self.registers.name(b"", target.storage_key)
    }
}
