//! What each Redis command does to cascache's keys.

use anyhow::Result;

use super::{Casc, Target};
use crate::codec::casc::{MAGIC, looks_like_frame};
use crate::codec::escape::quoted;
use crate::codec::keys::{Layout, Role, StorageKey, is_of_unknown_release};
use crate::codec::parse_ascii;
use crate::commands::replay::divergence::raise_due;
use crate::commands::replay::registers::{OPEN, Span};
use crate::commands::replay::spot::{KeptFinding, Spot, place_of};
use crate::commands::replay::stage::Staged;
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::history::Place;
use crate::input::redis::change::{Action, Change, Condition, Edit, Expiry};
use crate::report::{Code, Origin, Reason, Stored};

/// Why a key is not followed.
#[derive(Clone, Copy)]
enum Unfollowed {
    LeftOutByFilter,
    Skipped(Skip),
}

impl Casc<'_> {
    /// `now` is in Unix milliseconds, and `answered_at` in nanoseconds.
    pub fn change(
        &mut self,
        change: &Change<'_>,
        origin: &Origin<'_>,
        now: Option<i64>,
        answered_at: Option<i64>,
        tally: &mut Tally,
    ) -> Result<()> {
        self.pass_time(now);
        let clock = now.map(|millis| millis.saturating_mul(1_000_000));
        let place = Place { time: origin.captured_at.or(clock), ..place_of(origin) };
        let span = origin
            .captured_at
            .map(|start| Span { start, end: answered_at.map_or(OPEN, |end| end.max(start)) });
        if let Some(span) = span {
            raise_due(&mut self.registers, span.start, &mut self.stage, tally)?;
        }
        let (Change { db, key, action }, mut unpacked) = (*change, Vec::new());
        let is_version = || StorageKey::parse(key).is_some_and(|key| key.role == Role::Version);
        if self.takes_only_versions && !key.is_empty() && !is_version() {
            return Ok(());
        }
        self.is_gap_open |= action == Action::Gap;
        self.close_gap(tally)?;
        if let Action::FlushSlots(first, last) = action {
            return self.flush_slots(first, last, tally);
        }
        self.remove_flushed_slots()?;
        // A capture that starts late does not tell a connection's database.
        let known_db = origin
            .stored
            .map_or(Some(db), |stored| stored.db)
            .filter(|_| !self.takes_only_versions);
        let action = action.unpacked(&mut unpacked, self.selection.options.settings.limits);
        let mut target = |db, storage_key| {
            let name = self.follow(db, storage_key)?;
            let origin = Origin {
                stored: Some(Stored { db, key: storage_key, expires_at: None }),
                ..*origin
            };
            Ok(Target { storage_key, name, origin, place, now, span })
        };
        match action {
            Action::Gap => Ok(()),
            Action::Flush { is_all } => self.flush((!is_all).then_some(db), place, tally),
            Action::Swap(one, other) => {
                let dbs =
                    self.namespaces.values_mut().filter_map(|namespace| namespace.db.as_mut());
                dbs.filter(|db| [one, other].contains(db))
                    .for_each(|db| *db = if *db == one { other } else { one });
                Ok(())
            }
            Action::Transfer { to, to_db, keeps_source, only_if } => {
                let (source, destination) = (target(known_db, key), target(to_db.or(known_db), to));
                self.transfer(source.ok(), destination.ok(), keeps_source, only_if, tally)
            }
            _ => match (target(known_db, key), action) {
                (Ok(target), _) => self.modify(&target, action, tally),
                (Err(Unfollowed::Skipped(Skip::UnknownVersion)), Action::Set { .. }) => {
                    tally.skip(Skip::UnknownVersion)
                }
                (Err(why), Action::Set { value, .. }) if value.starts_with(MAGIC) => match why {
                    Unfollowed::Skipped(reason) => {
                        let is_lookalike = reason == Skip::ForeignKey && !looks_like_frame(value);
                        tally.lookalikes += u64::from(is_lookalike);
                        tally.skip(reason)
                    }
                    Unfollowed::LeftOutByFilter => {
                        tally.coverage.pass_over(Reason::FILTERED_RECORDS, 1);
                        Ok(())
                    }
                },
                (Err(_), _) => Ok(()),
            },
        }
    }

    fn follow<'k>(
        &mut self,
        db: Option<u32>,
        storage_key: &'k [u8],
    ) -> Result<StorageKey<'k>, Unfollowed> {
        let Some(name) = StorageKey::parse(storage_key).filter(StorageKey::has_right_tag) else {
            let is_later = is_of_unknown_release(storage_key);
            return Err(Unfollowed::Skipped(if is_later {
                Skip::UnknownVersion
            } else {
                Skip::ForeignKey
            }));
        };
        // Every version is kept, since a selected bulk depends on those of all its members.
        if !self.selection.has_namespace(name.namespace)
            || name.role == Role::Single
                && ![name.key, storage_key].iter().any(|key| self.selection.has_key(key))
        {
            return Err(Unfollowed::LeftOutByFilter);
        }
        let namespace = self.namespaces.entry_ref(name.namespace).or_default();
        if db.is_some_and(|db| *namespace.db.get_or_insert(db) != db) {
            return Err(Unfollowed::Skipped(Skip::OtherDatabase));
        }
        if name.role == Role::Version && !namespace.versioned.contains(&name.layout) {
            namespace.versioned.push(name.layout);
        }
        Ok(name)
    }

    fn modify(&mut self, target: &Target<'_>, action: Action<'_>, tally: &mut Tally) -> Result<()> {
        match action {
            Action::Read(answer) => self.get(target, answer, tally),
            Action::Set { value, expiry, only_if } => {
                self.set(target, value, expiry, only_if, tally)
            }
            // An invalidation that overlaps it ran later, whichever reply came first.
            Action::Renew { fence, .. }
                if self.overlaps_a_write(target)
                    && self.held(target)?.is_some_and(|(held, _)| held != fence) =>
            {
                Ok(())
            }
            Action::Renew { fence, expiry } => {
                self.set(target, fence, expiry, Condition::Always, tally)
            }
            // A log holds no refusals: this is a script whose outcome it does not tell.
            Action::Refused { .. } if target.origin.flow.is_none() => {
                self.lose_value(target, tally)
            }
            Action::Refused { value } => {
                if target.span.is_some_and(|span| span.end == OPEN) {
                    self.witness_unknown(target);
                }
                self.remember(target, "put", tally.write(false), Some(value))
            }
            // cascache v4 takes a fence key of another type for none.
            Action::SetOther
                if (target.name.layout, target.name.role) == (Layout::V4, Role::Version) =>
            {
                self.delete(target, "delete", tally)
            }
            Action::SetOther => {
                self.witness_unknown(target);
                self.write(target, "put", (b"", None), tally)
            }
            Action::Unknown => self.lose_value(target, tally),
            Action::Delete => self.delete(target, "delete", tally),
            Action::Patch(edit) => self.patch(target, edit, tally),
            Action::Add { amount, result } => self.add(target, amount, result, tally),
            Action::Expire(time) => self.set_expiry(target, time),
            _ => Ok(()),
        }
    }

    fn overlaps_a_write(&self, target: &Target<'_>) -> bool {
        target.span.is_some_and(|span| self.registers.overlaps_a_write(self.register(target), span))
    }

    fn set(
        &mut self,
        target: &Target<'_>,
        value: &[u8],
        expiry: Expiry,
        only_if: Condition,
        tally: &mut Tally,
    ) -> Result<()> {
        let needs_earlier = only_if != Condition::Always || expiry == Expiry::Keep;
        let earlier = if needs_earlier { self.held(target)? } else { None };
        if !only_if.allows(earlier.is_some()) {
            return self.remember(target, "put", tally.write(false), Some(value));
        }
        let expiry = expiry.replacing(earlier.and_then(|(_, expiry)| expiry));
        self.witness(target, Some(value));
        // Every write of cascache v3 and v4 sets its fence again, which is no event.
        let is_repeated = target.name.role == Role::Version
            && matches!(self.stage.get(target.address()), Staged::Value(held, _) if held == value);
        if is_repeated {
            return self.store(target, value.into(), expiry, tally).map(drop);
        }
        self.write(target, "put", (value, expiry), tally)
    }

    fn patch(&mut self, target: &Target<'_>, edit: Edit<'_>, tally: &mut Tally) -> Result<()> {
        // Taken and not copied, so that many appends take linear time.
        let damaged = self.take_damaged(target);
        let earlier = if damaged.is_some() { damaged } else { self.held(target)? };
        let (mut value, expiry) = earlier.unwrap_or_default();
        if edit.apply(&mut value).is_none() {
            return self.lose_value(target, tally);
        }
        self.witness_unknown(target);
        let fate = self.store(target, value.into(), expiry, tally)?;
        self.account(target, "patch", fate, None, tally)
    }

    fn add(
        &mut self,
        target: &Target<'_>,
        amount: i64,
        result: Option<i64>,
        tally: &mut Tally,
    ) -> Result<()> {
        let earlier = self.held(target)?;
        let count = earlier.as_ref().map_or(Some(0), |(text, _)| parse_ascii::<i64>(text));
        let is_counted =
            target.span.is_some_and(|span| self.increments.take(self.register(target), span));
        let sum = match result {
            // Two that overlap may be answered in either order.
            Some(sum) if amount > 0 && self.overlaps_a_write(target) => count.max(Some(sum)),
            Some(sum) => Some(sum),
            None if is_counted => count,
            None => count.and_then(|count| count.checked_add(amount)),
        };
        // Without the server's answer, the sum rests on what the recording may lack.
        match result {
            Some(answer) => self.witness(target, Some(answer.to_string().as_bytes())),
            None => self.witness_unknown(target),
        }
        let Some(sum) = sum else { return Ok(()) };
        let expiry = earlier.and_then(|(_, expiry)| expiry);
        self.write(target, "advance", (itoa::Buffer::new().format(sum).as_bytes(), expiry), tally)
    }

    fn delete(&mut self, target: &Target<'_>, op: &str, tally: &mut Tally) -> Result<()> {
        // A bulk's members are known from its frame alone.
        let bulk = if target.name.role == Role::Bulk { self.held(target)? } else { None };
        self.witness(target, None);
        self.remove(target)?;
        tally.applied += 1;
        self.remember(target, op, "deleted", bulk.as_ref().map(|(frame, _)| &frame[..]))
    }

    /// The key may have been written, with what is not known. Nothing that rests on it is served.
    fn lose_value(&mut self, target: &Target<'_>, tally: &mut Tally) -> Result<()> {
        if !tally.skipped.contains_key(&Skip::UnreadWrite) {
            let key = quoted(target.storage_key);
            let message = format!("what this command or script leaves in {key} is not known");
            let spot = Spot::new(&target.origin, &mut self.source);
            tally.report(KeptFinding::new(Code::REPLAY_SKIPPED, spot, message));
        }
        let bulk = if target.name.role == Role::Bulk { self.held(target)? } else { None };
        self.witness_unknown(target);
        match target.name.role {
            Role::Version => _ = self.store(target, b"".into(), None, tally)?,
            _ => self.remove(target)?,
        }
        tally.skip(Skip::UnreadWrite)?;
        self.remember(target, "put", "unjudged", bulk.as_ref().map(|(frame, _)| &frame[..]))
    }

    fn transfer(
        &mut self,
        source: Option<Target<'_>>,
        destination: Option<Target<'_>>,
        keeps_source: bool,
        only_if: Condition,
        tally: &mut Tally,
    ) -> Result<()> {
        if let Some(destination) = &destination
            && !only_if.allows(self.held(destination)?.is_some())
        {
            return Ok(());
        }
        let moved = source.map(|source| self.held(&source)).transpose()?.flatten();
        if let Some(source) = source.filter(|_| !keeps_source) {
            self.delete(&source, "rename", tally)?;
        }
        match (destination, moved) {
            (Some(destination), Some((value, expiry))) => {
                self.witness_unknown(&destination);
                self.write(&destination, "rename", (&value, expiry), tally)
            }
            // The values of keys that are not cascache's are not kept.
            (Some(destination), None) => self.lose_value(&destination, tally),
            (None, _) => Ok(()),
        }
    }
}
