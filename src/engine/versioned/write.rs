//! Writes and invalidations.

use super::lifetime::{EarlierVersionKey, Expiries};
use super::{Version, VersionedCache, gate, version_error};
use crate::codec::casc::{self, Stamp};
use crate::codec::escape::quoted;
use crate::codec::keys::{Layout, Role};
use crate::engine::store::{Change, Expected, Result, Step, Store, StoreError};
use crate::os::now_millis;

/// A key's entries, as a write finds them.
struct KeyState {
    version: Option<Vec<u8>>,
    found: EarlierVersionKey,
    /// The wire version of the single, if a later release of cascache wrote it.
    unknown_wire: Option<u8>,
}

/// A single that is ready to be stored.
struct Write {
    index: usize,
    stamp: Stamp,
    frame: Vec<u8>,
    /// What the version key is set to, if it is new or its expiry changes.
    version: Option<Vec<u8>>,
    expiries: Expiries,
}

impl VersionedCache<'_> {
    /// Writes a value if its key's version is still `version`, in one atomic step. Returns the
    /// stamp that the value got, or `None` if the version has moved.
    ///
    /// # Errors
    ///
    /// As [`Self::snapshot`], and if the value is too long for a frame. A frame of a cascache
    /// release that this crate does not know is not replaced: [`StoreError::UnknownRelease`].
    pub fn set_if_version(
        &mut self,
        key: &[u8],
        value: &[u8],
        version: Version,
    ) -> Result<Option<Stamp>> {
        Ok(self.set_each(&[(key, value, version)])?.pop().flatten())
    }

    /// Advances the key's version, deletes its single, and returns the new version. Bulks that
    /// hold the key stay, and are stale. So does a frame of an unknown release of cascache.
    ///
    /// # Errors
    ///
    /// If the store fails, or the key's generation cannot be read or is the last that there is.
    pub fn invalidate(&mut self, key: &[u8]) -> Result<Stamp> {
        self.invalidate_each(&[key])?.remove(0)
    }

    /// Like [`Self::invalidate`], in a few round trips. A key whose generation cannot be advanced
    /// has its own error, and does not keep the others from it.
    pub(crate) fn invalidate_each(&mut self, keys: &[&[u8]]) -> Result<Vec<Result<Stamp>>> {
        let mut outcomes: Vec<_> = keys.iter().map(|_| None).collect();
        loop {
            let open: Vec<_> = (0..keys.len()).filter(|&index| outcomes[index].is_none()).collect();
            if open.is_empty() {
                return Ok(outcomes.into_iter().flatten().collect());
            }
            let states =
                self.read_states(&Vec::from_iter(open.iter().map(|&index| keys[index])))?;
            let (has_fences, now, mut advances) =
                (self.namespace.has_fences(), now_millis(), Vec::new());
            for (&index, state) in open.iter().zip(&states) {
                let next = match has_fences {
                    true => new_fence(self.namespace.layout),
                    false => self.next_generation(keys[index], state.version.as_deref()),
                };
                match next {
                    Ok(next) => advances.push((index, state, next, next.to_stored())),
                    Err(error) => outcomes[index] = Some(Err(error)),
                }
            }
            let steps = advances.iter().map(|(index, state, _, bytes)| {
                let address = |role| self.namespace.address(role, keys[*index]);
                let (version, expiry) =
                    (address(Role::Version), self.lifetimes.renewed(state.found, now));
                let mut changes = vec![Change::put(version, bytes).expiring(expiry)];
                if state.unknown_wire.is_none() {
                    changes.push(Change::delete(address(Role::Single)));
                }
                // A new fence does not depend on the old one, and so replaces whatever is there.
                let unchanged = Expected::still(state.version.as_deref());
                Step { guard: (!has_fences).then_some((version, unchanged)), changes }
            });
            let steps = steps.collect();
            let taken = commit(self.store, self.version_store.as_deref_mut(), steps)?;
            for ((index, _, next, _), is_taken) in advances.iter().zip(taken) {
                outcomes[*index] = is_taken.then_some(Ok(*next));
            }
        }
    }

    fn next_generation(&self, key: &[u8], stored: Option<&[u8]>) -> Result<Stamp> {
        match self.namespace.version(key, stored)? {
            Version::At(Stamp::Generation(current)) if current < u64::MAX => {
                Ok(Stamp::Generation(current + 1))
            }
            _ => Err(version_error(key, stored, "the last that there is")),
        }
    }

    pub(super) fn set_each(
        &mut self,
        items: &[(&[u8], &[u8], Version)],
    ) -> Result<Vec<Option<Stamp>>> {
        let keys: Vec<_> = items.iter().map(|item| item.0).collect();
        let states = self.read_states(&keys)?;
        let (layout, now, mut writes) = (self.namespace.layout, now_millis(), Vec::new());
        for (index, (&(key, value, version), state)) in items.iter().zip(&states).enumerate() {
            if let Some(wire_version) = state.unknown_wire {
                return Err(StoreError::UnknownRelease { key: quoted(key), wire_version });
            }
            if self.namespace.version(key, state.version.as_deref())? != version {
                continue;
            }
            let stamp = if let Version::At(stamp) = version { stamp } else { new_fence(layout)? };
            let expiries = self.lifetimes.of_write(state.found, now);
            let sets_version = match state.found {
                // A missing generation already counts as 0.
                EarlierVersionKey::Missing => version == Version::Missing,
                EarlierVersionKey::Lasting => expiries.version.is_some(),
                EarlierVersionKey::Expiring(_) => true,
            };
            let version = sets_version.then(|| stamp.to_stored());
            let frame = casc::encode_single(stamp, value)?;
            writes.push(Write { index, stamp, frame, version, expiries });
        }
        let steps = writes.iter().map(|write| {
            let version = self.namespace.address(Role::Version, keys[write.index]);
            let single = self.namespace.address(Role::Single, keys[write.index]);
            let renewal = write.version.as_ref().map(|bytes| Change::put(version, bytes));
            let mut changes = Vec::from_iter(renewal.map(|c| c.expiring(write.expiries.version)));
            changes.push(Change::put(single, &write.frame).expiring(write.expiries.value));
            let unchanged = Expected::still(states[write.index].version.as_deref());
            Step { guard: Some((version, unchanged)), changes }
        });
        let landed = commit(self.store, self.version_store.as_deref_mut(), steps.collect())?;
        let mut stamps = vec![None; items.len()];
        for (write, has_landed) in writes.iter().zip(landed) {
            stamps[write.index] = has_landed.then_some(write.stamp);
        }
        Ok(stamps)
    }

    fn read_states(&mut self, keys: &[&[u8]]) -> Result<Vec<KeyState>> {
        let singles = self.store.read_starts(&self.namespace.addresses(Role::Single, keys))?;
        let addresses = self.namespace.addresses(Role::Version, keys);
        let store = self.version_store.as_deref_mut().unwrap_or(&mut *self.store);
        let (versions, expiries) = (store.read(&addresses)?, store.expiries(&addresses)?);
        let states = versions.into_iter().zip(expiries).zip(singles);
        let states = states.map(|((version, expiry), single)| KeyState {
            found: match (&version, expiry) {
                (None, _) => EarlierVersionKey::Missing,
                (Some(_), None) => EarlierVersionKey::Lasting,
                (Some(_), Some(time)) => EarlierVersionKey::Expiring(time),
            },
            version,
            unknown_wire: gate::unknown_wire(&single),
        });
        Ok(states.collect())
    }
}

/// Takes steps that a version guards. If the versions have a store of their own, it goes first.
fn commit(
    values: &mut dyn Store,
    versions: Option<&mut (dyn Store + '_)>,
    mut steps: Vec<Step<'_>>,
) -> Result<Vec<bool>> {
    let Some(versions) = versions else { return values.commit(&steps) };
    let is_value = |change: &mut Change<'_>| change.address.kind.role() != Some(Role::Version);
    let later: Vec<Vec<_>> =
        steps.iter_mut().map(|step| step.changes.extract_if(.., is_value).collect()).collect();
    let taken = versions.commit(&steps)?;
    let later = later.into_iter().zip(&taken).filter(|(_, is_taken)| **is_taken);
    values.commit(&later.map(|(changes, _)| Step { guard: None, changes }).collect::<Vec<_>>())?;
    Ok(taken)
}

fn new_fence(layout: Layout) -> Result<Stamp> {
    let mut fence = [0; 16];
    while fence == [0; 16] {
        getrandom::fill(&mut fence).map_err(|error| StoreError::Random(error.to_string()))?;
    }
    Ok(if layout == Layout::V4 { Stamp::FenceV4(fence) } else { Stamp::Fence(fence) })
}
