//! Invalidated values that are served again, because their generation key was lost.
//!
//! A missing generation counts as 0, and an invalidation leaves bulks in place. So when a generation
//! key is evicted or deleted, a bulk from before the invalidation is current again. Two things show
//! that a generation was once higher: the stamp of the key's single, and a log.

use hashbrown::HashMap;

use super::evidence::AuditedInput;
use super::locations::VersionLocations;
use super::names::{KeyIds, VersionKeyId};
use crate::codec::casc::Stamp;
use crate::codec::keys::{Current, Role};
use crate::engine::verdict::KeyKnowledge;

/// The index of a log's part, and an offset in it.
pub(crate) type LogPosition = (u16, u64);

/// A generation key that was deleted, set back or has expired.
#[derive(Clone, Copy)]
pub(super) struct GenerationLoss {
    pub reached: u64,
    pub position: LogPosition,
}

/// A single whose stamp is above its key's generation.
struct SingleAhead {
    written: u64,
    current: u64,
    /// Whether a bulk has the key under the current generation.
    hides_a_bulk: bool,
}

/// The lost generations of one keyspace.
#[derive(Default)]
pub(super) struct Revivals {
    singles: HashMap<VersionKeyId, SingleAhead>,
    /// Each with the input that shows the loss.
    losses: HashMap<VersionKeyId, Vec<(usize, GenerationLoss)>>,
}

impl Revivals {
    pub fn find(locations: &VersionLocations, inputs: &[AuditedInput], names: &KeyIds) -> Self {
        let mut found = Self::default();
        let claims = |role: Role| {
            let all = locations.members.iter().flat_map(|&member| {
                inputs[member].open_claims.iter().map(move |claim| (member, claim))
            });
            all.filter(move |(_, claim)| claim.role == role)
                .filter(|(_, claim)| names.scope(claim.id.scope).layout.has_generations())
                .map(|(member, claim)| (member, claim.id, claim.generation()))
        };
        for (member, id, written) in claims(Role::Single) {
            // A namespace with no version key at all has lost nothing that could be told.
            if locations.evidence(id.scope, &inputs[member]).has_no_version_key() {
                continue;
            }
            let version = locations.read(id, Stamp::Generation(written), member, inputs);
            let current = match version.answer {
                KeyKnowledge::Value(Current::Is(Stamp::Generation(current))) => current,
                KeyKnowledge::Absent(_) => 0,
                _ => continue,
            };
            if written > current && version.is_as_late_as_value {
                found.singles.insert(id, SingleAhead { written, current, hides_a_bulk: false });
            }
        }
        for (_, id, written) in claims(Role::Bulk) {
            found
                .singles
                .entry(id)
                .and_modify(|single| single.hides_a_bulk |= written == single.current);
        }
        for &member in &locations.members {
            for &(id, lost) in &inputs[member].lost_generations {
                found.losses.entry(id).or_default().push((member, lost));
            }
        }
        found
    }

    pub fn is_empty(&self) -> bool {
        self.singles.is_empty() && self.losses.is_empty()
    }

    /// Whether reads of this key would get a revived value, if its single were deleted.
    pub fn single_hides_a_bulk(&self, id: VersionKeyId) -> bool {
        self.singles.get(&id).is_some_and(|single| single.hides_a_bulk)
    }

    /// The generation that a key had reached after a bulk was written with it under `written`, if
    /// that is higher. The bulk is at `position` in `input`.
    pub fn reached_after(
        &self,
        id: VersionKeyId,
        written: u64,
        input: usize,
        position: LogPosition,
    ) -> Option<u64> {
        // Writing a bulk replaces the singles of its members, so such a single is the newer one.
        let of_single = self.singles.get(&id).map(|single| single.written);
        let losses = self.losses.get(&id).into_iter().flatten();
        let later =
            losses.filter(|(shown_by, lost)| *shown_by == input && lost.position > position);
        later
            .map(|(_, lost)| lost.reached)
            .chain(of_single)
            .max()
            .filter(|&reached| reached > written)
    }
}
