//! cascache's keys in Redis, followed through dumps, logs and traffic.

mod bare;
mod commands;
mod reads;

use std::borrow::Cow;
use std::rc::Rc;

use hashbrown::HashMap;

use super::divergence::{Divergence, Spot, raise_due};
use super::registers::{OPEN, Registers, Span, Value};
use super::stage::{Stage, Staged};
use super::{Options, Result, Tally};
use crate::codec::Format;
use crate::codec::casc::{self, Item, Stamp};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::payload::PayloadError;
use crate::engine::history::{Event, Place};
use crate::engine::store::{Address, Backend, Change, now};
use crate::engine::{EmbeddedStore, gate, survey};
use crate::report::{Code, Origin};

/// Changes come in the order of their replies, so a request may turn up this much later.
const SLACK_NANOS: i64 = 2_000_000_000;
const MOST_DAMAGED_BYTES: usize = 32 << 20;

/// A value, and when it expires.
type Held = (Vec<u8>, Option<i64>);

pub(super) struct Casc<'a> {
    options: &'a Options,
    pub stage: Stage<EmbeddedStore>,
    registers: Registers<Divergence>,
    /// The Redis database that each namespace was first seen in.
    databases: HashMap<Vec<u8>, u32>,
    /// Values that are no frames. The store never gets them, but an `APPEND` may complete one.
    damaged: HashMap<Vec<u8>, (Held, Option<Spot>)>,
    damaged_bytes: usize,
    /// If so, a damaged value keeps its place, to be reported if the log ends with it.
    pub is_in_log: bool,
    /// The layout that bare frames with generations go into.
    bare_layout: Option<Layout>,
    /// The recording's clock, and the real one at the start, in Unix milliseconds.
    clock: Option<i64>,
    started_at: i64,
    first_expiry: i64,
    began_empty: bool,
    has_version_keys: bool,
    /// Whether any frame needs a version in order to be served.
    has_stamps: bool,
    source: Rc<str>,
}

/// A key of cascache's, and the operation on it that is being replayed.
#[derive(Clone, Copy)]
struct Target<'a> {
    storage_key: &'a [u8],
    name: StorageKey<'a>,
    origin: Origin<'a>,
    place: Place<'a>,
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
    pub fn new(options: &'a Options, mut store: EmbeddedStore) -> Result<Self> {
        Ok(Self {
            options,
            began_empty: store.is_empty()?,
            stage: Stage::new(Box::new(store), options.keeps_history)?,
            registers: Registers::new(SLACK_NANOS),
            databases: HashMap::new(),
            damaged: HashMap::new(),
            damaged_bytes: 0,
            is_in_log: false,
            bare_layout: None,
            clock: None,
            started_at: now(),
            first_expiry: i64::MAX,
            has_version_keys: false,
            has_stamps: false,
            source: Rc::default(),
        })
    }

    pub fn pass_time(&mut self, now: Option<i64>) {
        self.clock = self.clock.max(now);
    }

    pub fn forget(&mut self) {
        self.registers.forget();
    }

    pub fn end_input(&mut self, tally: &mut Tally) -> Result {
        raise_due(&mut self.registers, OPEN, &mut self.stage, tally)?;
        self.forget();
        Ok(())
    }

    /// The values that a log has left damaged, in the order in which they were written.
    pub fn take_faults(&mut self) -> Vec<(Spot, Code, String)> {
        let mut faults = Vec::new();
        for (key, ((value, _), spot)) in &mut self.damaged {
            let Some(spot) = spot.take() else { continue };
            let (code, message) = match casc::decode(value) {
                Err(error) => {
                    (crate::formats::casc::codes::of_decode_error(error.kind()), error.to_string())
                }
                Ok(frame) => match StorageKey::parse(key).and_then(|key| key.mismatch(&frame)) {
                    Some(mismatch) => (Code::CASC_KEY_MISMATCH, mismatch),
                    None => (Code::CASC_PAYLOAD, "the codec cannot read the payload".into()),
                },
            };
            faults.push((spot, code, message));
        }
        faults.sort_by_key(|(spot, ..)| spot.offset);
        faults
    }

    pub fn finish(&mut self, tally: &mut Tally) -> Result {
        let clock = self.options.settings.redis.now.or(self.clock);
        if let Some(clock) = clock.filter(|&clock| self.first_expiry < clock) {
            self.stage.settled()?.expire_replayed(self.started_at, clock)?;
        }
        if self.has_stamps && !self.has_version_keys {
            tally.trusts_stamps = true;
            self.adopt_stamps()?;
        }
        Ok(self.stage.checkpoint().map(drop)?)
    }

    /// What the key holds at `now`, by the recording's clock.
    fn held(&mut self, target: &Target<'_>, now: Option<i64>) -> Result<Option<Held>> {
        let held = match self.damaged.get(target.storage_key) {
            Some((held, _)) => Some(held.clone()),
            None => self.read(target.address())?,
        };
        Ok(held.filter(|(_, expiry)| expiry.zip(now).is_none_or(|(expiry, now)| expiry >= now)))
    }

    fn read(&mut self, address: Address<'_>) -> Result<Option<Held>> {
        Ok(match self.stage.get(address) {
            Staged::Value(value, expiry) => Some((value.into(), expiry)),
            Staged::Absent => None,
            Staged::Unknown => self.stage.store()?.read_with_expiry(address)?,
        })
    }

    /// Gives the key a value, and returns whether that is one which belongs there.
    fn store(
        &mut self,
        target: &Target<'_>,
        value: Cow<'_, [u8]>,
        expiry: Option<i64>,
    ) -> Result<bool> {
        // An unreadable version is kept, since a missing generation would count as 0.
        let is_version = target.name.role == Role::Version;
        let items = if is_version { Some(Vec::new()) } else { target.items(&value) };
        let items = items.filter(|items| self.is_decodable(target.name.namespace, items));
        self.take_damaged(target);
        let Some(items) = items else {
            if self.damaged_bytes + value.len() < MOST_DAMAGED_BYTES {
                self.damaged_bytes += damaged_cost(target, &value);
                let spot = self.is_in_log.then(|| Spot::new(&target.origin, &mut self.source));
                self.damaged
                    .insert(target.storage_key.into(), ((value.into_owned(), expiry), spot));
            }
            self.stage.apply(Change::delete(target.address()))?;
            return Ok(false);
        };
        let mut keys = items.iter().map(|item| item.key).chain([target.storage_key]);
        if is_version || keys.any(|key| self.options.selects_key(key)) {
            self.has_stamps |= items.iter().any(|item| item.stamp != Stamp::Generation(0));
            self.first_expiry = self.first_expiry.min(expiry.unwrap_or(i64::MAX));
            self.stage.apply(Change::put(target.address(), &value).expiring(expiry))?;
        }
        Ok(true)
    }

    fn remove(&mut self, target: &Target<'_>) -> Result {
        self.take_damaged(target);
        Ok(self.stage.apply(Change::delete(target.address()))?)
    }

    fn take_damaged(&mut self, target: &Target<'_>) -> Option<Held> {
        let (held, _) = self.damaged.remove(target.storage_key)?;
        self.damaged_bytes -= damaged_cost(target, &held.0);
        Some(held)
    }

    /// The codec gate, where `--codec` names one.
    fn is_decodable(&self, namespace: &[u8], items: &[Item<'_>]) -> bool {
        let settings = &self.options.settings;
        let last_for =
            |name| settings.codec_choices.iter().rfind(|choice| choice.0.as_deref() == name);
        let Some(&(_, codec)) = last_for(Some(namespace)).or_else(|| last_for(None)) else {
            return true;
        };
        let is_malformed = |item: &Item<'_>| {
            matches!(settings.codecs.view(codec, item.payload), Err(PayloadError::Malformed { .. }))
        };
        !items.iter().any(is_malformed)
    }

    /// Tells the judge of recorded answers about a write.
    fn witness(
        &mut self,
        target: &Target<'_>,
        value: impl FnOnce(&Registers<Divergence>) -> Value,
    ) {
        if let Some(span) = target.span {
            let name = self.registers.name(b"", target.storage_key);
            self.registers.write(name, value(&self.registers), span);
        }
    }

    /// Adds an event to the history of the key, or of each member of a bulk.
    fn remember(
        &mut self,
        target: &Target<'_>,
        op: &str,
        outcome: &str,
        value: Option<&[u8]>,
    ) -> Result {
        let StorageKey { role, layout, namespace, key, .. } = target.name;
        if !self.options.keeps_history {
            return Ok(());
        }
        let event =
            Event { outcome, place: target.place, ..Event::new(Format::Casc, namespace, key, op) };
        match (role, value) {
            (Role::Version, _) => {
                let version = value.and_then(|text| Stamp::parse(layout.wire_version(), text));
                self.stage.record(&Event { op: &format!("{op}_version"), version, ..event })?;
            }
            (Role::Single, _) => {
                let single = value.and_then(|value| gate::single(layout, value).ok());
                let (version, size) = single.map(|s| (s.stamp, s.payload.len() as u64)).unzip();
                self.stage.record(&Event { version, size, ..event })?;
            }
            (Role::Bulk, value) => {
                let op = &format!("{op}_bulk");
                for member in value.and_then(|value| target.items(value)).unwrap_or_default() {
                    let (version, size) = (Some(member.stamp), Some(member.payload.len() as u64));
                    self.stage.record(&Event {
                        key: Some(member.key),
                        op,
                        version,
                        size,
                        ..event
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Writes a value, and accounts for it.
    fn write(
        &mut self,
        target: &Target<'_>,
        op: &str,
        (value, expiry): (&[u8], Option<i64>),
        tally: &mut Tally,
    ) -> Result {
        let outcome = tally.verified(self.store(target, value.into(), expiry)?);
        self.remember(target, op, outcome, Some(value))
    }
}

fn damaged_cost(target: &Target<'_>, value: &[u8]) -> usize {
    2 * target.storage_key.len() + value.len() + size_of::<(Vec<u8>, Held, Spot)>()
}
