//! Reads in Redis traffic, and what their answers show.

use anyhow::Result;

use super::{CascReplay, Target};
use crate::codec::casc::Stamp;
use crate::codec::escape::{counted, printable_bytes, quoted, quoted_name};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::{Format, sha256};
use crate::commands::replay::divergence::Divergence;
use crate::commands::replay::position::SourcePosition;
use crate::commands::replay::registers::{ClaimFit, ValueClaim, ValueHash};
use crate::commands::replay::tally::Tally;
use crate::engine::gate;
use crate::engine::verdict::ReadOutcome;
use crate::input::redis::change::KeyAction;
use crate::pipeline::{Access, AccessKind};
use crate::report::Verdict;

/// The server's clock is not the capture's, so a key this near its expiry may be there or not.
const CLOCK_SKEW_MILLIS: i64 = 1000;

impl CascReplay<'_> {
    /// That the service reads a version key shows that it keeps its versions there.
    pub(super) fn note_read(&mut self, db: u32, key: &[u8]) {
        let Some(name) = StorageKey::find(key).filter(|name| name.role == Role::Version) else {
            return;
        };
        let read_in = &mut self.namespaces.entry_ref(name.namespace).or_default().versions_read_in;
        let place = (self.keyspaces.current, db, name.layout);
        if !read_in.contains(&place) {
            read_in.push(place);
            self.keyspaces.current().read_versions.push((db, key.into()));
        }
    }

    pub(super) fn read(
        &mut self,
        target: &Target<'_>,
        answer: Option<&[u8]>,
        tally: &mut Tally,
    ) -> Result<()> {
        let (held, expiry) = self.held(target)?.unzip();
        let is_version = target.name.role == Role::Version;
        let soon = self.keyspaces.keys().clock().map(|now| now.saturating_add(CLOCK_SKEW_MILLIS));
        let is_expiring = expiry.flatten().zip(soon).is_some_and(|(expiry, soon)| expiry <= soon);
        let is_known = held.as_deref() == answer
            && answer.is_some()
            && !is_expiring
            && !self.keyspaces.keys().is_doubtful(target.db, target.storage_key);
        let written = self.diverged.remove(target.storage_key);
        let had_diverged = written.is_some();
        let written = written.unwrap_or(held);
        let held = written.as_deref();

        let name = self.register(target);
        let claim = ValueClaim::Is(self.registers.value(answer));
        let span = target.span.filter(|_| !is_expiring);
        let fit = span.map_or(ClaimFit::Unseen, |span| self.registers.judge(name, claim, span));
        if let (ClaimFit::Suspect, Some(span)) = (fit, span) {
            let report = Divergence {
                position: SourcePosition::new(&target.origin, &mut self.source),
                format: Format::Casc,
                namespace: target.name.namespace.into(),
                key: target.name.key.into(),
                op: if is_version { "get_version" } else { "get" },
                expected: describe(target, held),
                found: describe(target, answer),
            };
            self.registers.suspect(name, claim, span.end, report);
        }

        // A recording that starts late learns from the answers what the server held already.
        let is_news = matches!(fit, ClaimFit::Unseen | ClaimFit::Decides)
            || is_version && generation(target, answer) > generation(target, held);
        // The server knows best what it holds, but the store keeps what the writes led to.
        if (is_news || had_diverged || fit == ClaimFit::Suspect) && !is_known {
            self.apply_to(target, KeyAction::Read(answer))?;
        }
        match answer {
            _ if answer == held => {}
            _ if !is_news => {
                if had_diverged || fit == ClaimFit::Suspect {
                    self.diverged.insert(target.storage_key.into(), written.clone());
                }
            }
            Some(value) => _ = self.store(target, value, None, tally)?,
            None => {
                self.remove(target)?;
                if is_expiring {
                    self.note_write(target, ValueHash::ABSENT);
                }
            }
        }
        if is_version {
            if let Some(span) = target.span.filter(|_| target.name.layout == Layout::V2) {
                self.increments.see_answer(
                    name,
                    generation(target, held),
                    generation(target, answer),
                    span,
                );
            }
            return Ok(());
        }
        let value = answer.or(held.filter(|_| target.name.role == Role::Bulk));
        self.stage.begin_read(&target.origin);
        let remembered = self.remember(target, "get", Verdict::Unjudged.name(), value);
        self.stage.end_read();
        remembered
    }

    /// Takes what a read came to, which is told a moment after the read itself.
    pub fn access(&mut self, access: &Access<'_>, tally: &mut Tally) {
        let AccessKind::Read(outcome) = access.kind else { return };
        let name = if outcome == ReadOutcome::Absent { "miss" } else { outcome.name() };
        if self.stage.settle_read(&access.origin, name) {
            match outcome.is_hit() {
                Some(is_hit) => _ = tally.read(is_hit),
                None => tally.unjudged_reads += 1,
            }
        }
    }
}

fn generation(target: &Target<'_>, text: Option<&[u8]>) -> Option<u64> {
    match Stamp::parse(target.name.layout.wire_version(), text?)? {
        Stamp::Generation(generation) => Some(generation),
        Stamp::Fence(_) | Stamp::FenceV4(_) => None,
    }
}

fn describe(target: &Target<'_>, value: Option<&[u8]>) -> String {
    let Some(value) = value else { return "a miss".into() };
    match (target.name.role, gate::single(target.name.layout, value)) {
        (Role::Version, _) => match Stamp::parse(target.name.layout.wire_version(), value) {
            Some(stamp) => quoted_name(stamp.to_string().as_bytes()),
            None => quoted(value),
        },
        (_, Ok(single)) => {
            format!("{} at {} {}", quoted(single.payload), single.stamp.name(), single.stamp)
        }
        _ => {
            let hash = printable_bytes(const_hex::encode(&sha256(value)[..4]).as_bytes());
            format!("{} with the SHA-256 {hash}…", counted(value.len() as u64, "byte"))
        }
    }
}
