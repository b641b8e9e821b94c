//! What each key holds, and its history.

use std::borrow::Cow;

use anyhow::Result;

use super::{Casc, Held, Target};
use crate::codec::Format;
use crate::codec::casc::{self, Item, Stamp};
use crate::codec::keys::{Role, StorageKey};
use crate::codec::payload::PayloadError;
use crate::commands::replay::registers::Value;
use crate::commands::replay::spot::Spot;
use crate::commands::replay::stage::Staged;
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::gate;
use crate::engine::history::Event;
use crate::engine::store::{Address, Change};
use crate::pipeline::{Content, Record};
use crate::report::Origin;

const MOST_DAMAGED_BYTES: usize = 32 << 20;

/// What became of a value that was given to a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Stored,
    /// The key holds nothing after this and the next two.
    LeftOutByFilter,
    Damaged,
    UnknownVersion,
}

impl Casc<'_> {
    /// What the key holds by the recording's clock.
    pub(super) fn held(&mut self, target: &Target<'_>) -> Result<Option<Held>> {
        let held = match self.damaged.get(target.storage_key) {
            Some((held, _)) => Some(held.clone()),
            None => self.read(target.address())?,
        };
        Ok(held
            .filter(|(_, expiry)| expiry.zip(target.now).is_none_or(|(expiry, now)| expiry >= now)))
    }

    pub(super) fn read(&mut self, address: Address<'_>) -> Result<Option<Held>> {
        Ok(match self.stage.get(address) {
            Staged::Value(value, expiry) => Some((value.into(), expiry)),
            Staged::Absent => None,
            Staged::Unknown => self.stage.store()?.read_with_expiry(address)?,
        })
    }

    pub(super) fn store(
        &mut self,
        target: &Target<'_>,
        value: Cow<'_, [u8]>,
        expiry: Option<i64>,
        tally: &mut Tally,
    ) -> Result<Fate> {
        let StorageKey { role, layout, namespace, .. } = target.name;
        self.take_damaged(target);
        // An unreadable version is kept, since a missing generation would count as 0.
        if role == Role::Version {
            return self.put(target, &value, expiry).map(|()| Fate::Stored);
        }
        let Some(items) = target.items(&value).filter(|items| self.is_decodable(namespace, items))
        else {
            let fate = if gate::unknown_wire(&value).is_some() {
                Fate::UnknownVersion
            } else {
                Fate::Damaged
            };
            self.keep_damaged(target, value, expiry);
            self.stage.apply(Change::delete(target.address()))?;
            return Ok(fate);
        };
        if !self.is_selected(target, &value, &items, tally) {
            return self.remove(target).map(|()| Fate::LeftOutByFilter);
        }
        if items.iter().any(|item| item.stamp != Stamp::Generation(0)) {
            let stamped = &mut self.namespaces.entry_ref(namespace).or_default().stamped;
            stamped.extend((!stamped.contains(&layout)).then_some(layout));
        }
        self.has_new_values = true;
        self.put(target, &value, expiry).map(|()| Fate::Stored)
    }

    fn is_selected(
        &self,
        target: &Target<'_>,
        value: &[u8],
        items: &[Item<'_>],
        tally: &mut Tally,
    ) -> bool {
        let selection = self.selection;
        let Some(Ok(frame)) = selection.is_selective().then(|| casc::decode(value)) else {
            return true;
        };
        let mut keys = items.iter().map(|item| item.key).chain([target.storage_key]);
        let origin = Origin { captured_at: target.place.time, ..target.origin };
        let record = Record::new(origin, Content::Casc(frame), value);
        selection.takes(&record, keys.any(|key| selection.has_key(key)), tally)
    }

    fn put(&mut self, target: &Target<'_>, value: &[u8], expiry: Option<i64>) -> Result<()> {
        self.first_expiry = self.first_expiry.min(expiry.unwrap_or(i64::MAX));
        Ok(self.stage.apply(Change::put(target.address(), value).expiring(expiry))?)
    }

    pub(super) fn set_expiry(&mut self, target: &Target<'_>, time: Option<i64>) -> Result<()> {
        if let Some(((_, expiry), _)) = self.damaged.get_mut(target.storage_key) {
            *expiry = time;
        } else if let Some((value, _)) = self.held(target)? {
            self.put(target, &value, time)?;
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, target: &Target<'_>) -> Result<()> {
        self.take_damaged(target);
        Ok(self.stage.apply(Change::delete(target.address()))?)
    }

    fn keep_damaged(&mut self, target: &Target<'_>, value: Cow<'_, [u8]>, expiry: Option<i64>) {
        if self.damaged_bytes + value.len() < MOST_DAMAGED_BYTES {
            let spot = self.is_in_log.then(|| Spot::new(&target.origin, &mut self.source));
            self.damaged_bytes += damaged_cost(target.storage_key, &value);
            self.damaged.insert(target.storage_key.into(), ((value.into_owned(), expiry), spot));
        }
    }

    pub(super) fn take_damaged(&mut self, target: &Target<'_>) -> Option<Held> {
        let (held, _) = self.damaged.remove(target.storage_key)?;
        self.damaged_bytes -= damaged_cost(target.storage_key, &held.0);
        Some(held)
    }

    /// Forgets the damaged values of the keys that `is_gone` names.
    pub(super) fn drop_damaged(&mut self, is_gone: impl Fn(&[u8]) -> bool) {
        let gone = self.damaged.extract_if(|key, _| is_gone(key));
        self.damaged_bytes -=
            gone.map(|(key, ((value, _), _))| damaged_cost(&key, &value)).sum::<usize>();
    }

    /// Whether the codec that `--codec` names can read the payloads.
    pub(super) fn is_decodable(&self, namespace: &[u8], items: &[Item<'_>]) -> bool {
        let settings = &self.selection.options.settings;
        let Some(codec) = settings.codec_of(Some(namespace)) else { return true };
        let is_malformed = |item: &Item<'_>| {
            matches!(
                settings.codecs.check(codec, item.payload),
                Err(PayloadError::Malformed { .. })
            )
        };
        !items.iter().any(is_malformed)
    }

    /// Tells the judge of recorded answers about a write. `None` is a deletion.
    pub(super) fn witness(&mut self, target: &Target<'_>, value: Option<&[u8]>) {
        if let Some(span) = target.span {
            self.registers.write(self.register(target), self.registers.value(value), span);
        }
    }

    /// Like [`Self::witness`], for a write whose result the recording does not show.
    pub(super) fn witness_unknown(&mut self, target: &Target<'_>) {
        if let Some(span) = target.span {
            self.registers.write(self.register(target), Value::UNKNOWN, span);
        }
    }

    /// Adds an event to the history of the key, or of each member of a bulk.
    pub(super) fn remember(
        &mut self,
        target: &Target<'_>,
        op: &str,
        outcome: &str,
        value: Option<&[u8]>,
    ) -> Result<()> {
        let StorageKey { role, layout, namespace, key, .. } = target.name;
        if !self.selection.options.keeps_history {
            return Ok(());
        }
        let event =
            Event { outcome, place: target.place, ..Event::new(Format::Casc, namespace, key, op) };
        match role {
            Role::Version => {
                let version = value.and_then(|text| Stamp::parse(layout.wire_version(), text));
                self.stage.record(&Event { op: &[op, "_version"].concat(), version, ..event })?;
            }
            Role::Single => {
                let single = value.and_then(|value| gate::single(layout, value).ok());
                let (version, size) = single.map(|s| (s.stamp, s.payload.len() as u64)).unzip();
                self.stage.record(&Event { version, size, ..event })?;
            }
            Role::Bulk => {
                let op = &[op, "_bulk"].concat();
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
    pub(super) fn write(
        &mut self,
        target: &Target<'_>,
        op: &str,
        (value, expiry): (&[u8], Option<i64>),
        tally: &mut Tally,
    ) -> Result<()> {
        let fate = self.store(target, value.into(), expiry, tally)?;
        self.account(target, op, fate, Some(value), tally)
    }

    pub(super) fn account(
        &mut self,
        target: &Target<'_>,
        op: &str,
        fate: Fate,
        value: Option<&[u8]>,
        tally: &mut Tally,
    ) -> Result<()> {
        let outcome = match fate {
            Fate::LeftOutByFilter => return Ok(()),
            Fate::UnknownVersion => {
                tally.skip(Skip::UnknownVersion).map(|()| "unsupported_format")?
            }
            Fate::Stored | Fate::Damaged => tally.verified(fate == Fate::Stored),
        };
        self.remember(target, op, outcome, value)
    }
}

fn damaged_cost(storage_key: &[u8], value: &[u8]) -> usize {
    2 * storage_key.len() + value.len() + size_of::<(Vec<u8>, Held, Spot)>()
}
