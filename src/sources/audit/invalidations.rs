//! Which values of generation 0 a Redis file has invalidated, told before the file's end.
//!
//! cascache v1 and v2 take a missing generation for 0. A copy that has the values without their
//! version keys would serve such a value again, so `decode --json` marks it. Its invalidation may
//! stand anywhere in the file, which is therefore read twice if it has such a value.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::names::version_keys;
use crate::codec::casc::{Frame, Stamp};
use crate::codec::keys::{Current, Freshness, Layout, Role, StorageKey};
use crate::input::redis::change::{Action, Change};
use crate::input::redis::{Entry, Fingerprint, Fingerprinter};
use crate::pipeline::{Needs, Outcome, Settings, Sink, SourceKind, Stop};
use crate::report::{Finding, Origin};
use crate::sources::Reading;

/// The generation keys that an input has ever advanced.
#[derive(Default)]
struct Advanced {
    keys: HashSet<Fingerprint>,
    /// Whether damage may hide more.
    has_gaps: bool,
}

#[derive(Default)]
pub(crate) struct Invalidations {
    /// By the source that each input begins with. Shards and `--versions` share the empty name.
    inputs: HashMap<String, Advanced>,
    current: String,
    is_shared: bool,
    fingerprinter: Fingerprinter,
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
        &self,
        input: &str,
        db: u32,
        key: &StorageKey<'_>,
        frame: &Frame<'_>,
    ) -> Option<&'static str> {
        let advanced = self.inputs.get(if self.is_shared { "" } else { input })?;
        let is_advanced = |(key, _): &(Vec<u8>, _)| advanced.keys.contains(&self.name(db, key));
        if !advanced.keys.is_empty() && version_keys(key, frame).iter().any(is_advanced) {
            return Some("miss");
        }
        advanced.has_gaps.then_some("unjudged")
    }

    /// The versions of `--versions` may be in another database.
    fn name(&self, db: u32, key: &[u8]) -> Fingerprint {
        self.fingerprinter.of(if self.is_shared { 0 } else { db }, key)
    }

    fn current(&mut self) -> &mut Advanced {
        self.inputs.entry(self.current.clone()).or_default()
    }

    /// `value` is `None` where the evidence does not tell it.
    fn note_write(&mut self, db: u32, key: &[u8], value: Option<&[u8]>) {
        let is_generation = StorageKey::parse(key)
            .is_some_and(|key| key.role == Role::Version && key.layout.has_generations());
        let current = || Current::read(Layout::V1, Some(value.unwrap_or_default()));
        if is_generation && current().judge(Stamp::Generation(0)) != Freshness::Fresh {
            let name = self.name(db, key);
            self.current().keys.insert(name);
        }
    }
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

    fn entry(&mut self, entry: &Entry<'_>, _: &Origin<'_>, _: Option<i64>) -> Outcome {
        self.note_write(entry.db, entry.key, entry.value);
        Ok(())
    }

    fn change(
        &mut self,
        change: &Change<'_>,
        _: &Origin<'_>,
        _: Option<i64>,
        _: Option<i64>,
    ) -> Outcome {
        match change.action {
            Action::Set { value, .. } => self.note_write(change.db, change.key, Some(value)),
            Action::Add { .. } | Action::Patch(_) | Action::Unknown | Action::SetOther => {
                self.note_write(change.db, change.key, None)
            }
            _ => {}
        }
        Ok(())
    }
}
