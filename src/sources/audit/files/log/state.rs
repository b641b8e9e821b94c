//! What the commands of a log come to.

use super::faults::FaultWatch;
use crate::codec::{casc, parse_ascii};
use crate::engine::verdict::{Facts, Moment};
use crate::input::redis::Entry;
use crate::input::redis::change::{Command, KeyAction, KeyChange, KeyChanges};
use crate::input::redis::keyspace::{FinalKey, KeyContent, Keyspace, Provenance};
use crate::os::now_millis;
use crate::pipeline::{Content as RecordContent, LogRecords, Outcome, Record, RedisEvent};
use crate::report::{Origin, Reason};
use crate::sources::Reading;
use crate::sources::accesses::{AccessFinder, CommandReply, SeenCommand};
use crate::sources::audit::files::dump::Dumped;
use crate::sources::audit::gates::{StoredValue, origin_of};
use crate::sources::audit::keyspace::WriteTimes;
use crate::sources::audit::{Audit, KeyspaceToJudge};

/// A value that is edited is read back, to see whether it has become a frame, up to this size.
const LONGEST_EDITED_FRAME: usize = 64 * 1024;

/// How much of the state is followed here.
enum Followed {
    All(Keyspace),
    Faults(FaultWatch),
    /// The sink keeps the state itself.
    Nothing,
}

pub(super) struct Log {
    followed: Followed,
    /// The offset in the current file before which the log ends.
    pub stops_at: Option<u64>,
    sources: Vec<String>,
    facts: Facts,
    db: u32,
    /// The latest time that the log has told, in Unix milliseconds.
    clock: Option<i64>,
    /// Kept only for a run that filters by time.
    write_times: WriteTimes,
    /// Commands have been lost. If no others follow, the state is the one that Redis would load.
    is_gap_open: bool,
    /// Whether a `SELECT` may have been lost.
    is_db_guessed: bool,
    accesses: AccessFinder,
}

impl Log {
    pub fn new(run: &Reading<'_>) -> Self {
        let followed = if run.needs.redis_state {
            Followed::Nothing
        } else if run.needs.log_records == LogRecords::EveryWriteUnjudged {
            Followed::Faults(FaultWatch::default())
        } else {
            Followed::All(Keyspace::default())
        };
        Self {
            followed,
            stops_at: None,
            sources: Vec::new(),
            facts: Facts::WHOLE,
            db: 0,
            clock: None,
            write_times: WriteTimes::default(),
            is_gap_open: false,
            is_db_guessed: false,
            accesses: AccessFinder::default(),
        }
    }

    pub fn begin_part(&mut self, source: &str) {
        self.sources.push(source.into());
        (self.db, self.is_db_guessed) = (0, false);
    }

    /// A part that the manifest does not list may have come last.
    pub fn may_lack_parts(&mut self) {
        (self.facts.saw_every_key, self.facts.lost_no_write) = (false, false);
    }

    pub fn lose_commands(&mut self) {
        self.facts.saw_every_key = false;
        (self.is_gap_open, self.is_db_guessed) = (true, true);
    }

    /// `#TS:` tells the time. The other two stand in what is made of `MONITOR`'s output.
    pub fn annotation(&mut self, line: &[u8]) {
        if let Some(seconds) = line.strip_prefix(b"#TS:").and_then(parse_ascii::<i64>) {
            self.clock = seconds.checked_mul(1000).or(self.clock);
            self.facts.time = self.clock.map_or(Moment::NotKnown, Moment::At);
        } else if matches!(line, b"#MONITOR" | b"#LOST") {
            self.lose_commands();
            self.is_db_guessed = false;
        }
    }

    /// A key of the dump that comes before the commands.
    pub fn entry(&mut self, entry: &Entry<'_>, source: &str, run: &mut Reading<'_>) -> Outcome {
        show_write(entry, source, None, run)?;
        let part = self.part();
        match &mut self.followed {
            Followed::All(keyspace) => keyspace.insert(entry, part)?,
            Followed::Faults(watch) => watch.insert(entry, part, run.settings)?,
            Followed::Nothing => {}
        }
        Ok(())
    }

    pub fn end_dump(&mut self, dumped: &Dumped) {
        self.clock = dumped.made_at;
        // The commands that follow a dump are later than its time.
        self.facts = Facts { time: Moment::NotKnown, ..self.facts.and(dumped.facts) };
        self.is_gap_open |= !dumped.facts.saw_every_key;
    }

    fn part(&self) -> u16 {
        self.sources.len() as u16 - 1
    }

    /// `bytes` are the command's, and `changes` is only room to work in.
    pub fn command<'b>(
        &mut self,
        words: &[&'b [u8]],
        changes: &mut KeyChanges<'b>,
        bytes: &[u8],
        origin: Origin<'_>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        changes.clear();
        if let [name, db] = words
            && name.eq_ignore_ascii_case(b"SELECT")
        {
            self.db = parse_ascii(db).unwrap_or(self.db);
            // The commands since the damage may have been meant for another database.
            self.is_gap_open |= std::mem::take(&mut self.is_db_guessed);
        }
        if std::mem::take(&mut self.is_gap_open) {
            changes.push(KeyChange { db: self.db, key: b"", action: KeyAction::Gap });
        }
        if !(Command { db: self.db, words, reply: None, now: self.clock }).changes(changes) {
            run.pass_over(Reason::OTHER_COMMANDS, 1);
            if let Followed::All(keyspace) = &mut self.followed {
                keyspace.lose_count();
            }
        }
        // A log has no replies, so its accesses add nothing to its changes.
        if run.needs.accesses && !run.needs.redis_state {
            let captured_at = self.clock.map(|millis| millis.saturating_mul(1_000_000));
            let (db, origin) = (Some(self.db), Origin { captured_at, ..origin });
            let (reply, flow, answered_at) = (CommandReply::Logged, None, None);
            let command = SeenCommand {
                are_values_sound: false,
                words,
                changes,
                reply,
                db,
                origin,
                flow,
                answered_at,
            };
            self.accesses.command(&command, run)?;
        }
        changes.iter().try_for_each(|change| {
            let mut unpacked = Vec::new();
            let action = change.action.unpacked(&mut unpacked, run.settings.limits);
            self.change(&KeyChange { action, ..*change }, bytes, origin, run)
        })
    }

    #[inline]
    fn change(
        &mut self,
        change: &KeyChange<'_>,
        bytes: &[u8],
        origin: Origin<'_>,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let KeyChange { db, key, action } = *change;
        let mut from = Provenance { part: self.part(), offset: origin.offset, is_verbatim: false };
        if run.settings.filters.has_times() {
            self.write_times.note((from.part, from.offset), self.clock);
        }
        let written =
            |value, expires_at, offset| Entry { value, expires_at, offset, ..Entry::new(db, key) };
        if let KeyAction::Set { value, .. } | KeyAction::Refused { value } = action {
            if bytes.as_ptr_range().contains(&value.as_ptr()) {
                from.offset += (value.as_ptr().addr() - bytes.as_ptr().addr()) as u64;
                from.is_verbatim = true;
            }
            let expires_at = if let KeyAction::Set { expiry, .. } = action {
                expiry.replacing(None)
            } else {
                None
            };
            show_write(
                &written(Some(value), expires_at, from.offset),
                origin.source,
                self.clock,
                run,
            )?;
        }
        let keyspace = match &mut self.followed {
            Followed::All(keyspace) => {
                keyspace.pass_time(self.clock);
                keyspace.apply(change, from).map(|()| keyspace)?
            }
            Followed::Faults(watch) => watch.apply(change, from, run.settings)?,
            Followed::Nothing if run.settings.filters.selects_state(db, key) => {
                let (origin, now) = (&origin, self.clock);
                return run.sink.redis(RedisEvent::Change {
                    change,
                    origin,
                    now,
                    answered_at: None,
                });
            }
            Followed::Nothing => return Ok(()),
        };
        if let KeyAction::Patch(_) = action
            && run.needs.log_records != LogRecords::FinalState
            && let Some((value, expires_at)) = keyspace.get(db, key, LONGEST_EDITED_FRAME)?
        {
            show_write(
                &written(Some(&value), expires_at, from.offset),
                origin.source,
                self.clock,
                run,
            )?;
        }
        Ok(())
    }

    /// Judges the state that the log ends in.
    pub fn finish(self, run: &mut Reading<'_>) -> Outcome {
        let now = run.settings.redis.now.or(self.clock).unwrap_or_else(now_millis);
        let sources = &self.sources;
        let origin = |key: &FinalKey<'_>| &sources[usize::from(key.part)];
        let lost_no_write = self.facts.lost_no_write && !self.is_gap_open;
        let facts = Facts { lost_no_write, ..self.facts };
        match self.followed {
            Followed::Nothing => {
                let source = sources.first().map_or("", String::as_str);
                run.sink.redis(RedisEvent::Facts { source, facts })
            }
            Followed::Faults(watch) => watch.into_keyspace().for_each(|key| {
                let candidate = StoredValue::new(key.entry, origin_of(&key.entry, origin(key)));
                let is_unknown = matches!(key.content, KeyContent::Unknown | KeyContent::Foreign);
                if is_unknown || key.entry.is_expired(Some(now)) {
                    Ok(())
                } else {
                    candidate.check(run)
                }
            }),
            Followed::All(mut keys) => {
                keys.pass_time(self.clock);
                if let Some(count) = keys.key_count() {
                    run.totals.add_keys(count);
                }
                let audit = Audit::new(run.needs.log_records == LogRecords::FinalState).in_order();
                KeyspaceToJudge { keys: &mut keys, sources, facts, read_versions: &[] }.hand_to(
                    audit,
                    &self.write_times,
                    run,
                )
            }
        }
    }
}

/// Emits a frame that was written, whatever became of it later.
fn show_write(
    entry: &Entry<'_>,
    source: &str,
    clock: Option<i64>,
    run: &mut Reading<'_>,
) -> Outcome {
    let Some(value) = entry.value.filter(|_| run.needs.log_records != LogRecords::FinalState)
    else {
        return Ok(());
    };
    match casc::decode(value) {
        Ok(frame) => {
            // A log's clock ticks only once a second, so it is given only to those who filter by it.
            let clock = clock.filter(|_| run.settings.filters.has_times());
            let captured_at = clock.map(|millis| millis.saturating_mul(1_000_000));
            let origin = Origin { captured_at, ..origin_of(entry, source) };
            run.record(&Record::new(origin, RecordContent::Casc(frame), value))
        }
        Err(_) => Ok(()),
    }
}
