//! Which values of generation 0 a Redis file has invalidated, told before the file's end.
//!
//! cascache v1 and v2 take a missing generation for 0. A copy that has the values without their
//! version keys would serve such a value again, so `decode --json` marks it. Its invalidation may
//! stand anywhere in the file, which is therefore read twice if it has such a value.

use std::collections::HashMap;
use std::path::PathBuf;

use super::names::version_keys;
use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Role, StorageKey};
use crate::codec::parse_ascii;
use crate::input::redis::Entry;
use crate::input::redis::change::{KeyAction, KeyChange};
use crate::input::redis::keyspace::{Keyspace, Provenance};
use crate::pipeline::{Needs, Outcome, RedisEvent, Settings, Sink, SourceKind, Stop};
use crate::report::Finding;
use crate::sources::Reading;

#[derive(Default)]
struct Advanced {
    /// An input's generation keys, as they would be if none had ever been removed.
    keys: Keyspace,
    /// Whether damage may hide more.
    has_gaps: bool,
}

#[derive(Default)]
pub(crate) struct Invalidations {
    /// By the source that each input begins with. Shards and `--versions` share the empty name.
    inputs: HashMap<String, Advanced>,
    current: String,
    is_shared: bool,
}

impl Invalidations {
    /// Pipes cannot be read twice, and a server is asked by its own reader.
    pub fn search(inputs: &[PathBuf], settings: &Settings) -> Self {
        let redis = &settings.redis;
        let is_shared = redis.are_shards || !redis.version_inputs.is_empty();
        let mut found = Self { is_shared, ..Self::default() };
        let files = inputs.iter().filter(|input| input.is_file() || input.is_dir());
        let mut plain = Settings { filters: Default::default(), ..settings.clone() };
        plain.record_limit = None;
        for input in files.chain(&std::mem::take(&mut plain.redis.version_inputs)) {
            // The sink never fails, and the reading that follows reports the input's own faults.
            _ = Reading::over(std::slice::from_ref(input), &plain, &mut found);
        }
        found
    }

    /// Whether a copy could serve this frame although the original does not.
    pub fn may_concern(key: &StorageKey<'_>, frame: &Frame<'_>) -> bool {
        let is_zero = |stamp| stamp == Stamp::Generation(0);
        key.layout.has_generations()
            && match frame {
                Frame::Single(single) => is_zero(single.stamp),
                Frame::Bulk(bulk) => bulk.items().all(|item| is_zero(item.stamp)),
            }
    }

    /// `miss` or `unjudged`, unless the frame is known to be current. `input` is the source that
    /// its input began with.
    pub fn read_of(
        &mut self,
        input: &str,
        db: u32,
        key: &StorageKey<'_>,
        frame: &Frame<'_>,
    ) -> Option<&'static str> {
        let db = self.database(db);
        let advanced = self.inputs.get_mut(if self.is_shared { "" } else { input })?;
        let keys = &mut advanced.keys;
        let mut is_advanced = |key: &[u8]| {
            let is_zero = |(text, _): (Vec<u8>, _)| parse_ascii::<u64>(&text) == Some(0);
            keys.content(db, key).is_some()
                && !keys.get(db, key, usize::MAX).ok().flatten().is_some_and(is_zero)
        };
        if version_keys(key, frame).iter().any(|(key, _)| is_advanced(key)) {
            return Some("miss");
        }
        advanced.has_gaps.then_some("unjudged")
    }

    /// The versions of `--versions` may be in another database.
    fn database(&self, db: u32) -> u32 {
        if self.is_shared { 0 } else { db }
    }

    fn current(&mut self) -> &mut Advanced {
        self.inputs.entry(self.current.clone()).or_default()
    }
}

fn is_generation(key: &[u8]) -> bool {
    StorageKey::parse(key)
        .is_some_and(|key| key.role == Role::Version && key.layout.has_generations())
}

impl Sink for Invalidations {
    fn needs(&self) -> Needs {
        Needs { redis_state: true, ..Needs::default() }
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.current = if self.is_shared { String::new() } else { source.into() };
        match kind {
            SourceKind::Stream | SourceKind::Capture | SourceKind::GoCache => {
                Err(Stop::Input("it has no version keys".into()))
            }
            _ => Ok(()),
        }
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        if finding.origin.stored.is_none() && finding.code.hides.is_some() {
            self.current().has_gaps = true;
        }
        Ok(())
    }

    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        match event {
            RedisEvent::Entry { entry, .. } if is_generation(entry.key) => {
                let entry = Entry { db: self.database(entry.db), ..*entry };
                self.current().keys.insert(&entry, 0)?;
            }
            RedisEvent::Change { change, .. }
                if is_generation(change.key) && change.action != KeyAction::Delete =>
            {
                let change = KeyChange { db: self.database(change.db), ..*change };
                self.current().keys.apply(&change, Provenance::default())?;
            }
            _ => {}
        }
        Ok(())
    }
}
