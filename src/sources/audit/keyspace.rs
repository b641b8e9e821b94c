//! Hands the audit the keys that a log, a replay or a store ends with.

use std::io;

use super::Audit;
use super::gates::{StoredValue, origin_of};
use crate::engine::verdict::{Doubt, Facts};
use crate::input::redis::keyspace::{KeyContent, Keyspace};
use crate::os::now_millis;
use crate::pipeline::Outcome;
use crate::report::Origin;
use crate::sources::Reading;

pub(crate) struct KeyspaceToJudge<'a> {
    pub keys: &'a mut Keyspace,
    /// The files that its keys came from.
    pub sources: &'a [String],
    pub facts: Facts,
    /// Version keys that the service was seen to read, each with its database.
    pub read_versions: &'a [(u32, Vec<u8>)],
}

/// When the parts of a log were written, for `--since` and `--until`.
#[derive(Default)]
pub(super) struct WriteTimes(Vec<TimeMark>);

/// From this part and offset on, the log's clock has this time, in Unix milliseconds.
struct TimeMark {
    from: (u16, u64),
    millis: i64,
}

impl WriteTimes {
    /// Places must come in order.
    pub fn note(&mut self, from: (u16, u64), clock: Option<i64>) {
        let is_new = |millis: &i64| self.0.last().is_none_or(|last| last.millis != *millis);
        if let Some(millis) = clock.filter(is_new) {
            self.0.push(TimeMark { from, millis });
        }
    }

    /// In Unix nanoseconds. A key of the dump at the start of a log has no time.
    fn at(&self, place: (u16, u64)) -> Option<i64> {
        let earlier = &self.0[..self.0.partition_point(|mark| mark.from <= place)];
        Some(earlier.last()?.millis.saturating_mul(1_000_000))
    }
}

impl KeyspaceToJudge<'_> {
    pub(super) fn hand_to(
        self,
        mut audit: Audit,
        times: &WriteTimes,
        run: &mut Reading<'_>,
    ) -> Outcome {
        let Self { keys, sources, facts, read_versions } = self;
        let now = run.settings.redis.now.or(keys.clock()).unwrap_or_else(now_millis);
        for lost in keys.lost_generations() {
            audit.generation_lost(
                lost.db,
                &lost.key,
                lost.held,
                (lost.at.part, lost.at.offset),
                run,
            );
        }
        read_versions.iter().for_each(|(db, key)| audit.version_read_by_service(*db, key, run));
        keys.for_each_absence(|db, key| {
            audit.version_gone(db, key, run);
            Outcome::Ok(())
        })?;
        keys.for_each(|key| {
            let (entry, source) = (&key.entry, &sources[usize::from(key.part)]);
            run.held(entry, now)?;
            match key.content {
                KeyContent::Foreign => Ok(()),
                KeyContent::Unknown => audit.unknown_value(entry, source, run),
                KeyContent::String | KeyContent::OtherType => {
                    let captured_at = times.at((key.part, entry.offset));
                    let origin = Origin { captured_at, ..origin_of(entry, source) };
                    let candidate = StoredValue::new(*entry, origin);
                    let doubt = key.is_doubtful.then_some(Doubt::LostWrites);
                    audit.add(StoredValue { doubt, ..candidate }, key.part, now, run)
                }
            }
        })?;
        audit.finish(sources, facts, run)
    }
}

impl Reading<'_> {
    /// Like [`Self::read`], for keyspaces that have been followed already.
    pub fn judge_keyspaces(&mut self, keyspaces: Vec<KeyspaceToJudge<'_>>) -> io::Result<()> {
        for keyspace in keyspaces {
            let source = keyspace.sources.first().cloned().unwrap_or_default();
            let outcome = keyspace.hand_to(Audit::new(true), &WriteTimes::default(), self);
            self.conclude(&source, outcome)?;
        }
        self.read_inputs(&[])
    }
}
