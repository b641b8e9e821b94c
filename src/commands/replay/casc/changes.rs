//! Hands each recorded change to its keyspace, and accounts for what it did.

use anyhow::Result;

use super::{CascReplay, Target};
use crate::codec::casc::{MAGIC, looks_like_frame};
use crate::codec::keys::{Role, StorageKey, is_of_unknown_release};
use crate::codec::parse_ascii;
use crate::commands::replay::divergence::raise_due;
use crate::commands::replay::position::place_of;
use crate::commands::replay::registers::{OPEN, Span, ValueHash};
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::history::OperationSite;
use crate::input::redis::change::{Expiry, KeyAction, KeyChange, WriteCondition};
use crate::input::redis::keyspace::Provenance;
use crate::input::redis::{Entry, is_of_interest};
use crate::report::{Origin, Reason, Stored};

/// Why a key gets no entry in the store, and no history.
#[derive(Clone, Copy)]
pub(super) enum NotStored {
    ByFilter,
    Skipped(Skip),
}

impl CascReplay<'_> {
    /// `now` is in Unix milliseconds, and `answered_at` in nanoseconds.
    pub fn change(
        &mut self,
        change: &KeyChange<'_>,
        origin: &Origin<'_>,
        now: Option<i64>,
        answered_at: Option<i64>,
        tally: &mut Tally,
    ) -> Result<()> {
        self.pass_time(now);
        let span = origin
            .captured_at
            .map(|start| Span { start, end: answered_at.map_or(OPEN, |end| end.max(start)) });
        if let Some(span) = span {
            raise_due(&mut self.registers, span.start, &mut self.stage, tally)?;
        }
        let (settings, mut unpacked) = (&self.selection.options.settings, Vec::new());
        let KeyChange { db, key, action } = match *change {
            KeyChange { key, .. } if !settings.redis.skips(key) => *change,
            // What a key that is skipped has held is not known.
            KeyChange { db, action: KeyAction::Transfer { to, to_db, .. }, .. } => {
                KeyChange { db: to_db.unwrap_or(db), key: to, action: KeyAction::Unknown }
            }
            _ => return Ok(()),
        };
        let action = action.unpacked(&mut unpacked, settings.limits);
        if !self.concerns_cascache(key, action)
            || action == KeyAction::Gap && self.keyspaces.continue_after_gap()
        {
            return Ok(());
        }
        self.begin_writing_keys()?;
        if !matches!(action, KeyAction::FlushSlots(..)) {
            self.remove_flushed_slots()?;
        }
        self.keyspaces.enter(change, origin, settings)?;
        self.keyspaces.keys().pass_time(now);

        let clock = now.map(|millis| millis.saturating_mul(1_000_000));
        let place = OperationSite { time: origin.captured_at.or(clock), ..place_of(origin) };
        if action.concerns_every_key() {
            return self.change_many(db, action, origin, place, tally);
        }
        // A capture that starts late does not tell a connection's database.
        let known_db = origin.stored.map_or(Some(db), |stored| stored.db);
        let mut locate = |known_db, storage_key| -> Result<_> {
            let parsed = StorageKey::parse(storage_key);
            let db = self.database_of(parsed.as_ref(), known_db)?;
            let stored = Some(Stored { db: known_db, key: storage_key, expires_at: None });
            let origin = Origin { stored, ..*origin };
            let target = |name| Target { db, storage_key, name, origin, place, span };
            Ok((db, self.select(known_db, storage_key, parsed).map(target)))
        };
        let (db, target) = locate(known_db, key)?;
        if let KeyAction::Transfer { to, to_db, .. } = action {
            let (_, destination) = locate(to_db.or(known_db), to)?;
            let ends = [target.ok(), destination.ok()];
            return self.transfer(&KeyChange { db, key, action }, origin, ends, tally);
        }
        if let KeyAction::Read(_) = action {
            self.note_read(db, key);
        }
        match target {
            Ok(target) => self.change_one(&target, action, tally),
            Err(why) => self.change_left_out(&KeyChange { db, key, action }, origin, why, tally),
        }
    }

    /// Other applications' keys are followed only once a frame has been put under one, from where it
    /// may be renamed into place.
    fn concerns_cascache(&mut self, key: &[u8], action: KeyAction<'_>) -> bool {
        if self.takes_only_versions {
            let is_version = StorageKey::parse(key).is_some_and(|key| key.role == Role::Version);
            return is_version || action.concerns_every_key();
        }
        if is_of_interest(key, b"") || action.concerns_every_key() {
            return true;
        }
        self.has_foreign_frames |= action.may_make_a_frame();
        self.has_foreign_frames
            || matches!(action, KeyAction::Transfer { to, .. } if is_of_interest(to, b""))
    }

    /// A connection that does not tell its database is taken to use that of the key's namespace.
    fn database_of(&mut self, name: Option<&StorageKey<'_>>, known: Option<u32>) -> Result<u32> {
        let home = name.filter(|_| known.is_none()).and_then(|name| self.home_of(name.namespace));
        let own = self.keyspaces.current();
        let Some(name) = name else { return Ok(known.or(own.usual_db).unwrap_or(0)) };
        let Some(db) = known else {
            let db = home.or(own.usual_db).unwrap_or(0);
            if home.is_none() {
                own.has_guessed_db = true;
                self.namespaces.entry_ref(name.namespace).or_default().guessed_db = Some(db);
            }
            return Ok(db);
        };
        let is_first = own.usual_db.is_none();
        own.usual_db.get_or_insert(db);
        if own.has_guessed_db && is_first {
            let swap = KeyChange { db, key: b"", action: KeyAction::Swap(0, db) };
            own.keys.apply(&swap, Provenance::default())?;
            self.namespaces
                .values_mut()
                .for_each(|seen| seen.guessed_db = seen.guessed_db.and(known));
            self.forget_answers();
        } else if own.has_guessed_db
            && let Some(seen) = self.namespaces.get_mut(name.namespace)
            && seen.guessed_db.take().is_some_and(|guessed| guessed != db)
        {
            self.has_irregular_keys = true;
            own.keys.apply(
                &KeyChange { db, key: b"", action: KeyAction::Gap },
                Provenance::default(),
            )?;
        }
        Ok(db)
    }

    /// The database that a namespace was first seen in.
    pub(super) fn home_of(&self, namespace: &[u8]) -> Option<u32> {
        self.databases.iter().find(|(_, names)| names.contains(namespace)).map(|(&db, _)| db)
    }

    /// Whether a key gets an entry in the store, and a history.
    pub(super) fn select<'k>(
        &mut self,
        db: Option<u32>,
        storage_key: &'k [u8],
        parsed: Option<StorageKey<'k>>,
    ) -> Result<StorageKey<'k>, NotStored> {
        let Some(name) = parsed else {
            let is_later = is_of_unknown_release(storage_key);
            let skip = if is_later { Skip::UnknownVersion } else { Skip::ForeignKey };
            return Err(NotStored::Skipped(skip));
        };
        // A store needs every version, since a selected bulk depends on those of all its members.
        let is_named = match name.role {
            Role::Bulk => true,
            Role::Version if self.stores_keys() => true,
            _ => [name.key, storage_key].iter().any(|key| self.selection.has_key(key)),
        };
        if !is_named || !self.selection.has_namespace(name.namespace) {
            return Err(NotStored::ByFilter);
        } else if !name.has_right_tag() {
            return Err(NotStored::Skipped(Skip::ForeignKey));
        }
        if let Some(db) = db.filter(|_| !self.takes_only_versions) {
            match self.home_of(name.namespace) {
                None => _ = self.databases.entry(db).or_default().insert(name.namespace.into()),
                Some(home) if home != db && self.stores_keys() => {
                    return Err(NotStored::Skipped(Skip::OtherDatabase));
                }
                Some(_) => {}
            }
        }
        if name.role == Role::Version {
            let versioned = &mut self.namespaces.entry_ref(name.namespace).or_default().versioned;
            versioned.extend((!versioned.contains(&name.layout)).then_some(name.layout));
        }
        Ok(name)
    }

    /// The one place where a change of a key reaches its keyspace.
    pub(super) fn apply(&mut self, change: &KeyChange<'_>, origin: &Origin<'_>) -> Result<()> {
        let own = self.keyspaces.current();
        let part = own.part_of(origin.source);
        let from = Provenance { part, offset: origin.offset, is_verbatim: false };
        match change.action {
            // Unlike a log, traffic tells that it was refused.
            KeyAction::Refused { .. } if origin.flow.is_some() => Ok(()),
            _ => Ok(own.keys.apply(change, from)?),
        }
    }

    pub(super) fn apply_to(&mut self, target: &Target<'_>, action: KeyAction<'_>) -> Result<()> {
        self.apply(&KeyChange { db: target.db, key: target.storage_key, action }, &target.origin)
    }

    /// What the key was last given, whether or not that has expired.
    pub(super) fn held(&mut self, target: &Target<'_>) -> Result<Option<(Vec<u8>, Option<i64>)>> {
        Ok(self.keyspaces.keys().get(target.db, target.storage_key, usize::MAX)?)
    }

    fn change_left_out(
        &mut self,
        change: &KeyChange<'_>,
        origin: &Origin<'_>,
        why: NotStored,
        tally: &mut Tally,
    ) -> Result<()> {
        self.apply(change, origin)?;
        self.has_irregular_keys |= matches!(why, NotStored::Skipped(_));
        match (why, change.action) {
            _ if !self.stores_keys() => Ok(()),
            (NotStored::Skipped(Skip::UnknownVersion), KeyAction::Set { .. }) => {
                tally.skip(Skip::UnknownVersion)
            }
            (NotStored::Skipped(reason), KeyAction::Set { value, .. })
                if value.starts_with(MAGIC) =>
            {
                tally.lookalikes +=
                    u64::from(reason == Skip::ForeignKey && !looks_like_frame(value));
                tally.skip(reason)
            }
            (NotStored::ByFilter, KeyAction::Set { value, .. }) if value.starts_with(MAGIC) => {
                tally.coverage.pass_over(Reason::FILTERED_RECORDS, 1);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn change_one(
        &mut self,
        target: &Target<'_>,
        action: KeyAction<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let is_overwritten = matches!(
            action,
            KeyAction::Set {
                only_if: WriteCondition::Always,
                expiry: Expiry::Never | Expiry::At(_),
                ..
            }
        );
        if !is_overwritten {
            self.fetch_from_store(target)?;
        }
        match action {
            KeyAction::Read(answer) => return self.read(target, answer, tally),
            KeyAction::Set { value, only_if, .. }
                if !self.keyspaces.keys().allows(target.db, target.storage_key, only_if) =>
            {
                self.remember(target, "put", tally.write(false), Some(value))?;
            }
            // An invalidation that overlaps it ran later, whichever reply came first.
            KeyAction::Renew { fence, .. }
                if self.overlaps_a_write(target)
                    && self.held(target)?.is_some_and(|(held, _)| held != fence) => {}
            KeyAction::Set { value, expiry, .. } | KeyAction::Renew { fence: value, expiry } => {
                self.set(target, action, value, expiry, tally)?;
            }
            KeyAction::Refused { value } if target.origin.flow.is_some() => {
                if target.span.is_some_and(|span| span.end == OPEN) {
                    self.note_write(target, ValueHash::UNKNOWN);
                }
                self.remember(target, "put", tally.write(false), Some(value))?;
            }
            KeyAction::Add { amount, result } => self.add(target, amount, result, tally)?,
            KeyAction::Expire(expires_at) => {
                if self.keyspaces.keys().allows(
                    target.db,
                    target.storage_key,
                    WriteCondition::Present,
                ) && let Some((value, _)) = self.stage.read_with_expiry(target.address())?
                {
                    self.put(target, &value, expires_at)?;
                }
                self.apply_to(target, action)?;
            }
            KeyAction::Shrink => self.apply_to(target, action)?,
            _ => {
                let (op, earlier) = match action {
                    KeyAction::Patch(_) => ("patch", None),
                    KeyAction::Delete => ("delete", self.bulk_of(target)?),
                    _ => ("put", self.bulk_of(target)?),
                };
                self.apply_to(target, action)?;
                self.mirror(target, op, earlier.as_deref(), tally)?;
            }
        }
        // Without its reply, nobody knows whether a command in traffic was run.
        if target.span.is_some_and(|span| span.end == OPEN) { self.doubt(target) } else { Ok(()) }
    }

    fn doubt(&mut self, target: &Target<'_>) -> Result<()> {
        self.has_irregular_keys = true;
        let own = self.keyspaces.current();
        let from = Provenance { part: own.part_of(target.origin.source), ..Default::default() };
        Ok(own.keys.doubt(target.db, target.storage_key, from)?)
    }

    fn set(
        &mut self,
        target: &Target<'_>,
        action: KeyAction<'_>,
        value: &[u8],
        expiry: Expiry,
        tally: &mut Tally,
    ) -> Result<()> {
        // Every write of cascache v3 and v4 sets its fence again, which is no event.
        let is_repeated = target.name.role == Role::Version
            && self.held(target)?.is_some_and(|(held, _)| held == value);
        self.apply_to(target, action)?;
        self.note_write(target, self.registers.value(Some(value)));
        let kept = if expiry == Expiry::Keep { self.held(target)? } else { None };
        let expires_at = expiry.replacing(kept.and_then(|(_, expires_at)| expires_at));
        let stored = self.store(target, value, expires_at, tally)?;
        if is_repeated { Ok(()) } else { self.account(target, "put", stored, Some(value), tally) }
    }

    fn add(
        &mut self,
        target: &Target<'_>,
        amount: i64,
        answer: Option<i64>,
        tally: &mut Tally,
    ) -> Result<()> {
        let count = self.held(target)?.and_then(|(text, _)| parse_ascii::<i64>(&text));
        let is_counted =
            target.span.is_some_and(|span| self.increments.take(self.register(target), span));
        let result = match answer {
            // Two that overlap may be answered in either order.
            Some(_) if amount > 0 && self.overlaps_a_write(target) => count.max(answer),
            None if is_counted => count,
            _ => answer,
        };
        self.apply_to(target, KeyAction::Add { amount, result })?;
        let own = self.keyspaces.current();
        if result.is_none() && target.span.is_some_and(|span| own.may_include(span.start)) {
            self.doubt(target)?;
        }
        // Without the server's answer, the sum rests on what the recording may lack.
        let answer = answer.map(|sum| self.registers.value(Some(sum.to_string().as_bytes())));
        self.note_write(target, answer.unwrap_or(ValueHash::UNKNOWN));
        let Some((sum, expires_at)) = self.held(target)? else { return Ok(()) };
        let stored = self.store(target, &sum, expires_at, tally)?;
        self.account(target, "advance", stored, Some(&sum), tally)
    }

    /// `ends` are the source and the destination, as far as the store follows them.
    fn transfer(
        &mut self,
        change: &KeyChange<'_>,
        origin: &Origin<'_>,
        ends: [Option<Target<'_>>; 2],
        tally: &mut Tally,
    ) -> Result<()> {
        let KeyAction::Transfer { to, to_db, keeps_source, only_if } = change.action else {
            return Ok(());
        };
        ends.iter().flatten().try_for_each(|end| self.fetch_from_store(end))?;
        if !self.keyspaces.keys().allows(to_db.unwrap_or(change.db), to, only_if) {
            return Ok(());
        }
        let [source, destination] = ends;
        let earlier = source.map(|source| self.bulk_of(&source)).transpose()?.flatten();
        self.apply(change, origin)?;
        if let Some(source) = source.filter(|_| !keeps_source) {
            self.mirror(&source, "rename", earlier.as_deref(), tally)?;
        }
        let Some(destination) = destination else { return Ok(()) };
        let is_frame = |(value, _): (Vec<u8>, _)| looks_like_frame(&value);
        if !is_of_interest(change.key, b"") && self.held(&destination)?.is_some_and(is_frame) {
            tally.take_back_skip(Skip::ForeignKey);
        }
        self.mirror(&destination, "rename", None, tally)
    }

    /// Gives the keyspace what an earlier input or replay has left under a key.
    fn fetch_from_store(&mut self, target: &Target<'_>) -> Result<()> {
        let (stores_keys, own) = (self.stores_keys(), self.keyspaces.current());
        if stores_keys
            && own.lies_on_store
            && own.keys.content(target.db, target.storage_key).is_none()
            && let Some((value, expires_at)) = self.stage.read_with_expiry(target.address())?
        {
            let entry = Entry::new(target.db, target.storage_key);
            let part = own.part_of(target.origin.source);
            own.keys.insert(&Entry { value: Some(&value), expires_at, ..entry }, part)?;
        }
        Ok(())
    }

    /// The frame of a bulk, which alone tells whose history a change of the bulk belongs to.
    fn bulk_of(&mut self, target: &Target<'_>) -> Result<Option<Vec<u8>>> {
        let is_needed = target.name.role == Role::Bulk && self.selection.options.keeps_history;
        Ok(if is_needed { self.held(target)?.map(|(frame, _)| frame) } else { None })
    }

    fn overlaps_a_write(&self, target: &Target<'_>) -> bool {
        target.span.is_some_and(|span| self.registers.overlaps_a_write(self.register(target), span))
    }

    /// Tells the judge of recorded answers about a write.
    pub(super) fn note_write(&mut self, target: &Target<'_>, value: ValueHash) {
        if let Some(span) = target.span {
            self.registers.write(self.register(target), value, span);
            self.diverged.remove(target.storage_key);
        }
    }
}
