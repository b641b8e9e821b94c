//! Which keyspace a recorded command belongs to.
//!
//! Each dump, log and scan is a keyspace of its own, and so is each server in a capture. Traffic
//! that follows a file on the command line is taken to go on where that file ends.

use std::collections::BTreeSet;
use std::io;

use hashbrown::{HashMap, HashSet};

use crate::engine::verdict::{Facts, Moment};
use crate::input::redis::Fingerprinter;
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::input::redis::keyspace::{Keyspace, Provenance};
use crate::pipeline::{Settings, SourceKind};
use crate::report::{Flow, Origin};
use crate::sources::audit::KeyspaceToJudge;

/// A keyspace, and where its keys came from.
pub(crate) struct RecordedKeyspace {
    pub keys: Keyspace,
    /// The files that [`Provenance::part`] counts.
    pub sources: Vec<String>,
    /// What began it.
    pub kind: SourceKind,
    /// Whether some key came on a connection whose `SELECT` the capture lacks.
    pub has_guessed_db: bool,
    /// False for a server that `--flow` leaves out.
    pub is_selected: bool,
    /// For each namespace whose version keys the service was seen to read, a database and one key.
    pub(super) read_versions: Vec<(u32, Vec<u8>)>,
    /// Whether `--versions` names it.
    pub is_for_versions: bool,
    /// What the readers of its files have stated.
    stated: Facts,
    /// Whether commands have been lost since the last one that is known.
    pub(super) is_gap_open: bool,
    has_traffic: bool,
    /// The database that cascache's keys were first seen in.
    pub(super) usual_db: Option<u32>,
    /// Whether the store may hold keys of it from before it began.
    pub(super) lies_on_store: bool,
    /// The databases of which the store no longer does.
    pub(super) flushed_in_store: BTreeSet<u32>,
}

impl RecordedKeyspace {
    pub fn facts(&self) -> Facts {
        let time = match self.keys.clock() {
            Some(clock) if self.has_traffic => Moment::At(clock),
            _ => self.stated.time,
        };
        let lost_no_write = !self.is_gap_open;
        Facts { saw_every_key: self.keys.has_every_key(), lost_no_write, time, ..self.stated }
    }

    pub fn for_judging(&mut self) -> KeyspaceToJudge<'_> {
        if self.has_traffic {
            self.keys.forget_lost_generations();
        }
        let (facts, Self { keys, sources, read_versions, .. }) = (self.facts(), self);
        KeyspaceToJudge { keys, sources, facts, read_versions }
    }

    /// Whether the dump or scan that began it may already hold the effect of a command of this time,
    /// in Unix nanoseconds.
    pub(super) fn may_include(&self, sent_at: i64) -> bool {
        // A file tells its time only to the second.
        match self.stated.time {
            Moment::At(millis) => sent_at / 1_000_000 < millis.saturating_add(1000),
            Moment::Now => true,
            Moment::NotKnown => false,
        }
    }

    pub(super) fn lose_commands(&mut self) {
        self.is_gap_open = true;
        self.keys.lack_keys();
    }

    /// Once a command follows the lost ones, only the keys from before them are in doubt.
    fn close_gap(&mut self) -> io::Result<()> {
        if !std::mem::take(&mut self.is_gap_open) {
            return Ok(());
        }
        self.keys
            .apply(&KeyChange { db: 0, key: b"", action: KeyAction::Gap }, Provenance::default())
    }

    /// The number of a file among the sources.
    pub(super) fn part_of(&mut self, source: &str) -> u16 {
        let has_room = self.sources.len() <= u16::MAX.into();
        if has_room && self.sources.last().is_none_or(|last| last != source) {
            self.sources.push(source.into());
        }
        (self.sources.len() - 1) as u16
    }
}

pub(super) struct Keyspaces {
    pub all: Vec<RecordedKeyspace>,
    /// The one that the latest command went to.
    pub current: usize,
    /// The kind of the input that has begun, until it has a keyspace.
    unplaced: Option<SourceKind>,
    /// The keyspace of the latest file, until a server in traffic is taken to be that file's.
    latest_file: Option<usize>,
    /// The one that a server has been taken for, while no second server has turned up.
    guessed_file: Option<usize>,
    by_server: HashMap<String, usize>,
    is_reading_versions: bool,
    is_store_in_use: bool,
    are_shards: bool,
}

impl Keyspaces {
    pub fn new(is_store_in_use: bool, settings: &Settings) -> Self {
        let (all, current, unplaced, latest_file, guessed_file, by_server) = Default::default();
        let are_shards = settings.redis.are_shards;
        Self {
            all,
            current,
            unplaced,
            latest_file,
            guessed_file,
            by_server,
            is_reading_versions: false,
            is_store_in_use,
            are_shards,
        }
    }

    pub fn current(&mut self) -> &mut RecordedKeyspace {
        &mut self.all[self.current]
    }

    pub fn keys(&mut self) -> &mut Keyspace {
        &mut self.current().keys
    }

    pub fn begin(&mut self, kind: SourceKind, is_for_versions: bool) {
        (self.unplaced, self.is_reading_versions) = (Some(kind), is_for_versions);
    }

    pub fn server_count(&self) -> usize {
        self.by_server.len()
    }

    /// Makes the keyspace of the file that is being read the current one.
    pub fn enter_file(&mut self) {
        if let Some(kind) = self.unplaced.take() {
            self.current = self.add(kind);
            self.latest_file = Some(self.current).filter(|_| !self.is_reading_versions);
        }
    }

    /// Whether a gap is only the late start of a log that goes on where the file before it ends.
    pub fn continue_after_gap(&mut self) -> bool {
        let earlier = self.latest_file.filter(|_| self.unplaced.is_some() && !self.are_shards);
        earlier.inspect(|&earlier| (self.current, self.unplaced) = (earlier, None)).is_some()
    }

    /// The reader of a file has come to its end.
    pub fn state_facts(&mut self, source: &str, facts: Facts) {
        let is_begun_here = self.unplaced.is_some() || self.current().sources.len() < 2;
        self.enter_file();
        let own = self.current();
        own.stated = if is_begun_here { facts } else { own.stated.and(facts) };
        if own.sources.is_empty() {
            own.part_of(source);
        }
        if !facts.saw_every_key {
            own.keys.lack_keys();
        }
        own.is_gap_open |= !facts.lost_no_write;
    }

    /// Makes the keyspace of a change the current one.
    pub fn enter(
        &mut self,
        change: &KeyChange<'_>,
        origin: &Origin<'_>,
        settings: &Settings,
    ) -> io::Result<()> {
        let Some(flow) = origin.flow else {
            self.enter_file();
            return self.current().close_gap();
        };
        self.current = match self.by_server.get(server_of(flow)) {
            Some(&known) => known,
            None => self.add_server(server_of(flow)),
        };
        // Nothing tells which shard's file is which server's, but a key is on only one of them.
        if self.are_shards {
            let is_file = |own: &RecordedKeyspace| own.kind != SourceKind::Capture;
            let has_key =
                |own: &RecordedKeyspace| own.keys.content(change.db, change.key).is_some();
            let holder = self.all.iter().rposition(|own| is_file(own) && has_key(own));
            self.current = holder.unwrap_or(self.current);
            if change.key.is_empty() {
                let files = self.all.iter_mut().filter(|own| is_file(own));
                files.for_each(RecordedKeyspace::lose_commands);
            }
        }
        let own = self.current();
        own.has_traffic = true;
        own.is_selected = own.is_selected || settings.filters.selects_flow(origin);
        own.close_gap()
    }

    /// Commands are missing from traffic: from one connection, or from any.
    pub fn lose_traffic(&mut self, flow: Option<&Flow>) {
        let only = flow.and_then(|flow| self.by_server.get(server_of(flow)).copied());
        // The lost commands may be all that the capture would have shown of a file's server.
        let is_hurt = |number: usize, own: &RecordedKeyspace| match only {
            _ if self.are_shards && own.kind != SourceKind::Capture => true,
            Some(only) => number == only,
            None => own.has_traffic && flow.is_none() || self.latest_file == Some(number),
        };
        let hurt = self.all.iter_mut().enumerate().filter(|(number, own)| is_hurt(*number, own));
        hurt.for_each(|(_, own)| own.lose_commands());
    }

    /// The keys under which two servers in traffic show different things.
    pub fn disputed_keys(&mut self) -> io::Result<HashSet<Vec<u8>>> {
        let mut servers: Vec<_> =
            self.all.iter_mut().filter(|own| own.has_traffic && own.is_selected).collect();
        if servers.len() < 2 {
            return Ok(HashSet::new());
        }
        let (fingerprinter, mut shown) = (Fingerprinter::default(), HashMap::new());
        let mut disputed = HashSet::new();
        let mut show = |key: &[u8], value: Option<&[u8]>| {
            let value = value.map(|value| fingerprinter.of(0, value));
            if *shown.entry(fingerprinter.of(0, key)).or_insert(value) != value {
                disputed.insert(key.to_vec());
            }
            io::Result::Ok(())
        };
        for RecordedKeyspace { keys, .. } in &mut servers {
            keys.for_each(|key| show(key.entry.key, key.entry.value))?;
            keys.for_each_absence(|_, key| show(key, None))?;
        }
        Ok(disputed)
    }

    fn add_server(&mut self, server: &str) -> usize {
        if let Some(guessed) = self.guessed_file.take() {
            // The file may as well be this server's.
            self.all[guessed].lose_commands();
        }
        self.guessed_file = self.latest_file.take().filter(|_| !self.are_shards);
        let number = self.guessed_file.unwrap_or_else(|| self.add(SourceKind::Capture));
        self.by_server.insert(server.into(), number);
        number
    }

    fn add(&mut self, kind: SourceKind) -> usize {
        let (mut keys, is_traffic) = (Keyspace::default(), kind == SourceKind::Capture);
        if is_traffic {
            keys.lack_keys();
        }
        let is_on_top = !self.are_shards && !is_traffic && !self.all.is_empty();
        self.all.push(RecordedKeyspace {
            keys,
            sources: Vec::new(),
            kind,
            has_guessed_db: false,
            is_selected: !is_traffic,
            read_versions: Vec::new(),
            is_for_versions: self.is_reading_versions,
            stated: Facts::PARTIAL,
            is_gap_open: false,
            has_traffic: false,
            usual_db: None,
            lies_on_store: self.is_store_in_use || is_on_top,
            flushed_in_store: BTreeSet::new(),
        });
        self.all.len() - 1
    }
}

/// The address of a flow's server, whichever way the flow runs.
fn server_of(flow: &Flow) -> &str {
    let (sender, receiver) = flow.name.split_once('>').unwrap_or_default();
    if flow.is_from_client { receiver } else { sender }
}
