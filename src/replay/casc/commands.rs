//! What each Redis command does to cascache's keys.

use super::{Casc, Target};
use crate::codec::casc::MAGIC;
use crate::codec::keys::{Role, StorageKey};
use crate::codec::{Format, parse_ascii};
use crate::engine::history::{Event, Place};
use crate::input::redis::change::{Action, Change, Condition, Expiry};
use crate::replay::divergence::raise_due;
use crate::replay::registers::{OPEN, Span, Value};
use crate::replay::stage::Staged;
use crate::replay::{Result, Skip, Tally, place_of};
use crate::report::{Origin, Stored};

/// A `SETRANGE` further than this beyond a value's end leaves nothing that is worth its memory.
const LONGEST_PADDING: usize = 1 << 20;

impl Casc<'_> {
    pub fn change(
        &mut self,
        change: &Change<'_>,
        origin: &Origin<'_>,
        (now, answered_at): (Option<i64>, Option<i64>),
        tally: &mut Tally,
    ) -> Result {
        self.pass_time(now);
        let clock = now.map(|millis| millis.saturating_mul(1_000_000));
        let place = Place { time: origin.captured_at.or(clock), ..place_of(origin) };
        let span = origin
            .captured_at
            .map(|start| Span { start, end: answered_at.map_or(OPEN, |end| end.max(start)) });
        if let Some(span) = span {
            raise_due(&mut self.registers, span.start, &mut self.stage, tally)?;
        }
        let Change { db, key, action } = *change;
        match action {
            Action::Flush { is_all } => return self.flush((!is_all).then_some(db), place, tally),
            Action::Swap(one, other) => {
                for db in self.databases.values_mut().filter(|db| [one, other].contains(db)) {
                    *db = if *db == one { other } else { one };
                }
                return Ok(());
            }
            _ => {}
        }
        let target = self.target((db, key), origin, place, span);
        if let Action::Transfer { to, to_db, keeps_source, only_if } = action {
            let destination = self.target((to_db.unwrap_or(db), to), origin, place, span);
            return self.transfer(target.ok(), destination.ok(), keeps_source, only_if, now, tally);
        }
        match (target, action) {
            (Ok(target), Action::Read(answer)) => self.get(&target, answer, now, tally),
            (Ok(target), _) => self.modify(&target, action, now, tally),
            (Err(Some(reason)), Action::Set { value, .. }) if value.starts_with(MAGIC) => {
                tally.skip(reason)
            }
            (Err(_), _) => Ok(()),
        }
    }

    /// Fails with the reason to give for a frame under this key, unless a filter left it out.
    fn target<'t>(
        &mut self,
        (db, storage_key): (u32, &'t [u8]),
        origin: &Origin<'t>,
        place: Place<'t>,
        span: Option<Span>,
    ) -> std::result::Result<Target<'t>, Option<Skip>> {
        let name = StorageKey::parse(storage_key).filter(StorageKey::has_right_tag);
        let name = name.ok_or(Some(Skip::ForeignKey))?;
        self.has_version_keys |= name.role == Role::Version;
        // Every version is kept, since a selected bulk depends on those of all its members.
        if !self.options.selects_namespace(name.namespace)
            || name.role == Role::Single
                && ![name.key, storage_key].iter().any(|key| self.options.selects_key(key))
        {
            return Err(None);
        }
        if *self.databases.entry_ref(name.namespace).or_insert(db) != db {
            return Err(Some(Skip::OtherDatabase));
        }
        let origin = Origin {
            stored: Some(Stored { db: Some(db), key: storage_key, expires_at: None }),
            ..*origin
        };
        Ok(Target { storage_key, name, origin, place, span })
    }

    fn modify(
        &mut self,
        target: &Target<'_>,
        action: Action<'_>,
        now: Option<i64>,
        tally: &mut Tally,
    ) -> Result {
        match action {
            Action::Set { value, expiry, only_if } => {
                let needs_earlier = only_if != Condition::Always || expiry == Expiry::Keep;
                let earlier = if needs_earlier { self.held(target, now)? } else { None };
                if !allows(only_if, earlier.is_some()) {
                    return self.remember(target, "put", tally.write(false), Some(value));
                }
                let expiry = match expiry {
                    Expiry::At(time) => Some(time),
                    Expiry::Keep => earlier.and_then(|(_, expiry)| expiry),
                    Expiry::Never => None,
                };
                self.witness(target, |registers| registers.value(Some(value)));
                // Every write of cascache v3 sets its fence again, which is no event.
                let is_repeated = target.name.role == Role::Version
                    && matches!(self.stage.get(target.address()), Staged::Value(held, _) if held == value);
                if is_repeated {
                    return self.store(target, value.into(), expiry).map(drop);
                }
                self.write(target, "put", (value, expiry), tally)
            }
            Action::Refused { value } => {
                self.remember(target, "put", tally.write(false), Some(value))
            }
            Action::SetOther => {
                self.witness(target, |_| Value::UNKNOWN);
                self.write(target, "put", (b"", None), tally)
            }
            Action::Delete => self.delete(target, "delete", now, tally),
            Action::Patch { at, bytes } => {
                // Taken and not copied, so that many appends take linear time.
                let damaged = self.take_damaged(target);
                let earlier = if damaged.is_some() { damaged } else { self.held(target, now)? };
                let (mut value, expiry) = earlier.unwrap_or_default();
                let at = at.map_or(value.len(), |at| at.try_into().unwrap_or(usize::MAX));
                if at.saturating_sub(value.len()) <= LONGEST_PADDING {
                    value.resize(value.len().max(at + bytes.len()), 0);
                    value[at..at + bytes.len()].copy_from_slice(bytes);
                } else {
                    value.clear();
                }
                self.witness(target, |_| Value::UNKNOWN);
                let outcome = tally.verified(self.store(target, value.into(), expiry)?);
                self.remember(target, "patch", outcome, None)
            }
            Action::Add { amount, result } => {
                let earlier = self.held(target, now)?;
                let count = earlier.as_ref().map_or(Some(0), |(text, _)| parse_ascii::<i64>(text));
                let Some(sum) = result.or(count.and_then(|count| count.checked_add(amount))) else {
                    return Ok(());
                };
                let text = sum.to_string();
                // Without the server's answer, the sum rests on what the recording may lack.
                self.witness(target, |registers| match result {
                    Some(_) => registers.value(Some(text.as_bytes())),
                    None => Value::UNKNOWN,
                });
                let expiry = earlier.and_then(|(_, expiry)| expiry);
                self.write(target, "advance", (text.as_bytes(), expiry), tally)
            }
            Action::Expire(time) => match self.held(target, now)? {
                Some((value, _)) => self.store(target, value.into(), time).map(drop),
                None => Ok(()),
            },
            _ => Ok(()),
        }
    }

    fn delete(
        &mut self,
        target: &Target<'_>,
        op: &str,
        now: Option<i64>,
        tally: &mut Tally,
    ) -> Result {
        // A bulk's members are known from its frame alone.
        let bulk = if target.name.role == Role::Bulk { self.held(target, now)? } else { None };
        self.witness(target, |_| Value::ABSENT);
        self.remove(target)?;
        tally.applied += 1;
        self.remember(target, op, "deleted", bulk.as_ref().map(|(frame, _)| &frame[..]))
    }

    fn transfer(
        &mut self,
        source: Option<Target<'_>>,
        destination: Option<Target<'_>>,
        keeps_source: bool,
        only_if: Condition,
        now: Option<i64>,
        tally: &mut Tally,
    ) -> Result {
        if let Some(destination) = &destination
            && !allows(only_if, self.held(destination, now)?.is_some())
        {
            return Ok(());
        }
        let moved = source.map(|source| self.held(&source, now)).transpose()?.flatten();
        if let Some(source) = source.filter(|_| !keeps_source) {
            self.delete(&source, "rename", now, tally)?;
        }
        let Some(destination) = destination else { return Ok(()) };
        // What came from a key that is not cascache's is not known, so it serves nothing.
        let (value, expiry) = moved.unwrap_or_default();
        self.witness(&destination, |_| Value::UNKNOWN);
        self.write(&destination, "rename", (&value, expiry), tally)
    }

    /// Empties one database, or all. A namespace that only earlier replays filled counts as
    /// being in database 0.
    fn flush(&mut self, db: Option<u32>, place: Place<'_>, tally: &mut Tally) -> Result {
        let (databases, options) = (&self.databases, self.options);
        let is_flushed = |namespace: &[u8]| {
            let own = databases.get(namespace).copied().unwrap_or(0);
            db.is_none_or(|db| db == own) && options.selects_namespace(namespace)
        };
        for namespace in self.stage.settled()?.remove_replayed(is_flushed)? {
            let event = Event::new(Format::Casc, &namespace, b"", "flush");
            self.stage.record(&Event { key: None, outcome: "deleted", place, ..event })?;
        }
        self.databases.retain(|_, own| db.is_some_and(|db| db != *own));
        (self.damaged, self.damaged_bytes) = Default::default();
        self.forget();
        tally.applied += 1;
        Ok(())
    }
}

fn allows(only_if: Condition, is_present: bool) -> bool {
    only_if == Condition::Always || is_present == (only_if == Condition::Present)
}
