//! What is settled at the end of an input, and at the end of the last.

use anyhow::Result;

use super::Casc;
use crate::codec::casc;
use crate::codec::keys::{Role, StorageKey};
use crate::commands::replay::divergence::raise_due;
use crate::commands::replay::registers::OPEN;
use crate::commands::replay::spot::KeptFinding;
use crate::commands::replay::tally::{Tally, Unversioned};
use crate::engine::store::Address;
use crate::formats::casc::codes::of_decode_error;
use crate::report::{Code, Reason};

impl Casc<'_> {
    pub fn end_input(&mut self, tally: &mut Tally) -> Result<()> {
        self.remove_flushed_slots()?;
        self.report_damaged(tally);
        raise_due(&mut self.registers, OPEN, &mut self.stage, tally)?;
        self.forget_answers();
        (self.has_new_values, self.is_gap_open) = (false, false);
        Ok(())
    }

    /// Other readers report corrupt values themselves. In a log, only those left at its end count.
    fn report_damaged(&mut self, tally: &mut Tally) {
        let now = self.selection.options.settings.redis.now.or(self.clock);
        let mut faults = Vec::new();
        for (key, ((value, expiry), spot)) in &mut self.damaged {
            let is_expired = expiry.zip(now).is_some_and(|(expiry, now)| expiry < now);
            let Some(spot) = spot.take().filter(|_| !is_expired) else { continue };
            let (code, message) = match casc::decode(value) {
                Err(error) => (of_decode_error(error.kind()), error.to_string()),
                Ok(frame) => match StorageKey::parse(key).and_then(|key| key.mismatch(&frame)) {
                    Some(mismatch) => (Code::CASC_KEY_MISMATCH, mismatch),
                    None => (Code::CASC_PAYLOAD, "the codec cannot read the payload".into()),
                },
            };
            faults.push(KeptFinding::new(code, spot, message));
        }
        faults.sort_by_key(|fault| fault.spot.offset);
        faults.into_iter().for_each(|fault| tally.report(fault));
    }

    pub fn finish(&mut self, tally: &mut Tally) -> Result<()> {
        let clock = self.selection.options.settings.redis.now.or(self.clock);
        if let Some(clock) = clock.filter(|&clock| self.first_expiry < clock) {
            self.stage.settled()?.expire_replayed(self.started_at, clock)?;
        }
        let mut unversioned = Unversioned::new();
        for (name, namespace) in &self.namespaces {
            let layouts =
                namespace.stamped.iter().filter(|layout| !namespace.versioned.contains(layout));
            unversioned.extend(layouts.map(|&layout| (layout, name.clone())));
        }
        if self.may_lack_versions {
            self.withhold_unproven(tally)?;
        } else if !unversioned.is_empty() {
            // Beside namespaces that have versions in Redis, this one's service keeps its own.
            let has_versions =
                self.namespaces.values().any(|namespace| !namespace.versioned.is_empty());
            self.trust_stamps(&unversioned, !(self.is_for_redis && has_versions), tally)?;
        }
        self.stage.checkpoint()?;
        let is_live = |expiry: Option<i64>| expiry.zip(clock).is_none_or(|(at, now)| at >= now);
        let damaged = self.damaged.drain().filter(|(_, ((_, expiry), _))| is_live(*expiry));
        tally.damaged_values = damaged.map(|(key, ((value, _), _))| (key, value)).collect();
        tally.unversioned = unversioned;
        Ok(())
    }

    /// Takes the frames of these namespaces to be fresh, and if it `adopts`, makes their stamps the
    /// versions. Singles come last, since a bulk outlives the invalidation of its members.
    fn trust_stamps(
        &mut self,
        unversioned: &Unversioned,
        adopts: bool,
        tally: &mut Tally,
    ) -> Result<()> {
        tally.trusts_stamps = true;
        let mut may_have_versions = !self.began_empty;
        self.for_each_written(&[Role::Bulk, Role::Single], |casc, row, layout, items| {
            if !unversioned.contains(&(layout, row.namespace.clone())) {
                return Ok(());
            }
            tally.coverage.pass_over(Reason::UNJUDGED_ENTRIES, 1);
            may_have_versions |= row.kind.role() == Some(Role::Bulk);
            for item in items.iter().filter(|_| adopts) {
                let version = Address::casc(Role::Version, layout, &row.namespace, item.key);
                casc.adopt(version, item.stamp, may_have_versions)?;
            }
            Ok(())
        })
    }
}
