//! Tells a sink of every key that an input holds, with the memory that it takes.

use hashbrown::HashMap;

use crate::input::redis::client::{Client, expiries_of, memory_usage};
use crate::input::redis::memory::MemoryModel;
use crate::input::redis::{Entry, is_of_interest};
use crate::pipeline::{HeldKey, Outcome, RedisEvent};
use crate::sources::Reading;

impl Reading<'_> {
    /// `now` is the time that expiry is judged by, in Unix milliseconds.
    #[inline(always)]
    pub fn held(&mut self, entry: &Entry<'_>, now: i64) -> Outcome {
        if !self.needs.held_keys || !self.settings.filters.selects_state(entry.db, entry.key) {
            return Ok(());
        }
        let by_length = || {
            let has_expiry = entry.expires_at.is_some();
            Some(MemoryModel::default().of_string(entry.key, has_expiry, entry.value?))
        };
        let entry = Entry { memory: entry.memory.or_else(by_length), ..*entry };
        let is_from_versions = self.audits.takes_only_versions;
        self.sink.redis(RedisEvent::Held(&HeldKey { entry, now, is_from_versions }))
    }
}

/// What a server says of the memory of one page of its keys.
#[derive(Default)]
pub(crate) struct PageUsage(HashMap<Vec<u8>, u64>);

impl PageUsage {
    /// Tells of other applications' keys at once. cascache's are told once their values are read.
    pub fn measure(
        client: &mut Client,
        db: u32,
        keys: &[Vec<u8>],
        now: i64,
        run: &mut Reading<'_>,
    ) -> Outcome<Self> {
        if !run.needs.held_keys || run.audits.takes_only_versions {
            return Ok(Self::default());
        }
        let selected = keys.iter().filter(|key| run.settings.filters.selects_state(db, key));
        let mut keys: Vec<_> = selected.map(Vec::as_slice).collect();
        let measured = keys.iter().zip(memory_usage(client, &keys)?);
        let usage =
            Self(measured.filter_map(|(key, bytes)| Some((key.to_vec(), bytes?))).collect());
        keys.retain(|key| !is_of_interest(key, b""));
        // An ACL that keeps a key from this user refuses both questions.
        let (measured, unmeasured): (Vec<_>, Vec<_>) =
            keys.into_iter().partition(|key| usage.0.contains_key(*key));
        let unmeasured = expiries_of(client, db, &unmeasured)
            .unwrap_or_else(|_| unmeasured.iter().map(|key| Entry::new(db, key)).collect());
        for entry in expiries_of(client, db, &measured)?.into_iter().chain(unmeasured) {
            run.held(&Entry { memory: usage.0.get(entry.key).copied(), ..entry }, now)?;
        }
        Ok(usage)
    }

    /// Tells of a key of the page whose value has been read.
    pub fn tell(&self, entry: &Entry<'_>, now: i64, run: &mut Reading<'_>) -> Outcome {
        if run.needs.held_keys && is_of_interest(entry.key, b"") {
            run.held(&Entry { memory: self.0.get(entry.key).copied(), ..*entry }, now)?;
        }
        Ok(())
    }
}
