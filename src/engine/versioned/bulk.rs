//! Several keys in one entry.

use super::{Lookup, MissReason, Version, VersionedCache, gate};
use crate::codec::EncodeError;
use crate::codec::casc::{self, Item};
use crate::codec::keys::{Role, bulk_digest};
use crate::engine::store::{Change, Result, Step};
use crate::os::now_millis;

/// The answer to a read of several keys.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BulkLookup<T = Vec<u8>> {
    /// One answer for each key, in the order of the keys.
    pub lookups: Vec<Lookup<T>>,
    /// Why the bulk was not served, if the read fell back to singles.
    pub fallback: Option<MissReason>,
}

impl VersionedCache<'_> {
    /// The current version of each key.
    ///
    /// # Errors
    ///
    /// As [`Self::snapshot`].
    pub fn snapshot_bulk(&mut self, keys: &[&[u8]]) -> Result<Vec<Version>> {
        let stored = self.read_all(Role::Version, keys)?;
        let pairs = keys.iter().zip(&stored);
        pairs.map(|(key, stored)| self.namespace.version(key, stored.as_deref())).collect()
    }

    /// Writes each `(key, value, version)` as a single, if its version has not moved. If none has,
    /// writes them as one bulk too, and returns `true`. Of a repeated key, the last counts.
    ///
    /// [`Layout::V4`](crate::engine::Layout::V4) has no bulks, and gets the singles alone.
    ///
    /// # Errors
    ///
    /// As [`Self::set_if_version`], and if a key is empty or longer than 65,535 bytes.
    pub fn set_bulk_if_versions(&mut self, items: &[(&[u8], &[u8], Version)]) -> Result<bool> {
        let mut items: Vec<_> = items.iter().rev().copied().collect();
        items.sort_by_key(|item| item.0);
        items.dedup_by_key(|item| item.0);
        for (key, ..) in &items {
            EncodeError::check("key", key.len(), u16::MAX.into())?;
            if key.is_empty() {
                return Err(EncodeError::EmptyKey.into());
            }
        }
        let stamps = self.set_each(&items)?;
        let members = items.iter().zip(stamps);
        let members = members.map(|(&(key, value, _), stamp)| Some(Item::new(key, stamp?, value)));
        let Some(members) = members.collect::<Option<Vec<_>>>() else { return Ok(false) };
        let wire_version = self.namespace.layout.wire_version();
        if members.is_empty() || !wire_version.has_bulks() {
            return Ok(true);
        }
        // No guard is needed: a member that is invalidated from here on makes the bulk stale.
        let frame = casc::encode_bulk(wire_version, &members)?;
        let digest = bulk_digest(members.iter().map(|member| member.key));
        let address = self.namespace.address(Role::Bulk, &digest);
        if self.store.read_starts(&[address])?.iter().any(|old| gate::unknown_wire(old).is_some()) {
            return Ok(false);
        }
        let change = Change::put(address, &frame).expiring(self.lifetimes.of_value(now_millis()));
        self.store.commit_one(Step::always(change))
    }

    /// Reads the bulk of exactly these keys. Unless every one is in it and fresh, the bulk is
    /// deleted, and each key is read as a single.
    ///
    /// # Errors
    ///
    /// As [`Self::get`].
    pub fn get_bulk(&mut self, keys: &[&[u8]]) -> Result<BulkLookup> {
        self.get_bulk_with(keys, |payload| Some(payload.to_vec()))
    }

    /// Like [`Self::get_bulk`], through a codec that returns `None` for what it cannot read.
    ///
    /// # Errors
    ///
    /// As [`Self::get`].
    pub fn get_bulk_with<T>(
        &mut self,
        keys: &[&[u8]],
        mut decode: impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<BulkLookup<T>> {
        let digest = bulk_digest(keys.iter().copied());
        let mut reason = MissReason::Absent;
        if let Some(frame) = self.store.read_one(self.namespace.address(Role::Bulk, &digest))? {
            let versions = self.read_all(Role::Version, keys)?;
            match self.serve_bulk(&frame, keys, &versions, &mut decode) {
                Ok(lookups) => return Ok(BulkLookup { lookups, fallback: None }),
                Err(refusal) => reason = refusal,
            }
            self.heal(Role::Bulk, &digest, &frame, reason)?;
        }
        Ok(BulkLookup { lookups: self.get_each(keys, &mut decode)?, fallback: Some(reason) })
    }

    fn serve_bulk<T>(
        &self,
        frame: &[u8],
        keys: &[&[u8]],
        versions: &[Option<Vec<u8>>],
        decode: &mut impl FnMut(&[u8]) -> Option<T>,
    ) -> Result<Vec<Lookup<T>>, MissReason> {
        let members = gate::members(self.namespace.layout, frame)?;
        let mut asked = Vec::with_capacity(keys.len());
        for (key, version) in keys.iter().zip(versions) {
            let found = members.binary_search_by_key(key, |member| member.key);
            let member = members[found.map_err(|_| MissReason::Incomplete)?];
            gate::fresh(self.namespace.layout, member.stamp, version.as_deref())?;
            asked.push(member);
        }
        let hit = |member: Item<'_>| Some(Lookup::Hit(decode(member.payload)?, member.stamp));
        asked.into_iter().map(hit).collect::<Option<_>>().ok_or(MissReason::Undecodable)
    }
}
