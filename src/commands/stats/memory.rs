//! Whose keys take a server's memory, and how much of it no read can use.

use std::borrow::Cow;

use super::group::ByName;
use crate::codec::keys::{Role, StorageKey};
use crate::codec::redaction;
use crate::input::redis::memory::MemoryModel;
use crate::pipeline::HeldKey;
use crate::report::{Origin, Verdict};

/// An owner is known by this much of its name.
const LONGEST_OWNER: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum MemoryPart {
    Single,
    Bulk,
    Version,
    /// Another application's keys.
    Other,
}

impl MemoryPart {
    const ALL: [Self; 4] = [Self::Single, Self::Bulk, Self::Version, Self::Other];

    pub fn name(self) -> &'static str {
        ["single", "bulk", "version", "other"][self as usize]
    }

    /// The owner and the part of a Redis key.
    #[inline]
    fn of(key: &[u8]) -> (&[u8], Self) {
        let Some(parsed) = StorageKey::find(key) else {
            let end = memchr::memchr(b':', key).unwrap_or(key.len());
            return (&key[..end.min(LONGEST_OWNER)], Self::Other);
        };
        let part = match parsed.role {
            Role::Single => Self::Single,
            Role::Bulk => Self::Bulk,
            Role::Version => Self::Version,
        };
        (parsed.namespace, part)
    }
}

/// The keys of one owner and part.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MemoryUse {
    pub keys: u64,
    pub bytes: u64,
    pub keys_without_ttl: u64,
    /// Keys whose values the input does not give the size of. Only their names are in `bytes`.
    pub unmeasured_keys: u64,
    /// A verdict comes without the server's own measure of its entry. So all entries and the dead
    /// ones are also measured by their lengths, which gives the dead ones' share of `bytes`.
    estimated_bytes: u64,
    estimated_dead_bytes: u64,
}

impl MemoryUse {
    pub fn dead_bytes(&self) -> u64 {
        let dead = u128::from(self.estimated_dead_bytes.min(self.estimated_bytes));
        (u128::from(self.bytes) * dead).checked_div(self.estimated_bytes.into()).unwrap_or(0) as u64
    }
}

#[derive(Clone, Debug)]
pub(crate) struct MemoryRow {
    /// A namespace, or the start of another application's keys.
    pub owner: Vec<u8>,
    pub part: MemoryPart,
    pub now: MemoryUse,
    /// In the input of `--against`.
    pub before: Option<MemoryUse>,
}

impl MemoryRow {
    /// Another application's key may start with anything, such as a person's name.
    pub fn shown_owner(&self) -> Cow<'_, [u8]> {
        if self.part == MemoryPart::Other {
            redaction::shown(&self.owner)
        } else {
            Cow::from(&self.owner)
        }
    }

    pub fn growth(&self) -> i128 {
        i128::from(self.now.bytes) - i128::from(self.before.map_or(0, |before| before.bytes))
    }
}

/// Each part has its own names, so that another application's many do not crowd out a namespace.
#[derive(Default)]
pub(crate) struct MemoryTally([ByName<MemoryUse>; MemoryPart::ALL.len()]);

/// About what the entry at `origin` takes on a server.
pub(crate) fn estimated_memory(origin: &Origin<'_>) -> u64 {
    origin.stored.map_or(0, |stored| estimate(stored.key, origin.length))
}

#[inline]
fn estimate(key: &[u8], length: u64) -> u64 {
    MemoryModel::default().of_text(key, false, length)
}

impl MemoryTally {
    #[inline]
    pub fn add(&mut self, held: &HeldKey<'_>) {
        let HeldKey { entry, is_from_versions: false, .. } = held else { return };
        let (owner, part) = MemoryPart::of(entry.key);
        let row = self.0[part as usize].row(owner);
        row.keys += 1;
        row.keys_without_ttl += u64::from(entry.expires_at.is_none());
        row.unmeasured_keys += u64::from(entry.memory.is_none());
        let bytes = entry.memory.unwrap_or_else(|| MemoryModel::default().of_key(entry.key, false));
        row.bytes = row.bytes.saturating_add(bytes);
        row.estimated_bytes += estimate(entry.key, entry.value.map_or(0, <[u8]>::len) as u64);
    }

    pub fn add_verdict(&mut self, origin: &Origin<'_>, verdict: Verdict) {
        let is_dead = !matches!(verdict, Verdict::Hit | Verdict::Unjudged);
        let Some(stored) = origin.stored.filter(|_| is_dead) else { return };
        let (owner, part) = MemoryPart::of(stored.key);
        let row = self.0[part as usize].row(owner);
        row.estimated_dead_bytes += estimated_memory(origin);
    }

    pub fn of(&self, owner: &[u8], part: MemoryPart) -> MemoryUse {
        self.0[part as usize].get(owner).copied().unwrap_or_default()
    }

    fn uses(&self) -> impl Iterator<Item = (&[u8], MemoryPart, &MemoryUse)> {
        let of_part = |part: MemoryPart| {
            self.0[part as usize].iter().map(move |(owner, used)| (owner, part, used))
        };
        MemoryPart::ALL.into_iter().flat_map(of_part).filter(|(.., used)| used.keys > 0)
    }

    /// Of all keys but other applications'.
    pub fn bytes_of_cascache(&self) -> u64 {
        let own = self.uses().filter(|(_, part, _)| *part != MemoryPart::Other);
        own.fold(0, |sum, (.., used)| used.bytes.saturating_add(sum))
    }

    pub fn is_empty(&self) -> bool {
        self.uses().next().is_none()
    }

    /// The largest first, or what has grown the most since `earlier`.
    pub fn rows(&self, earlier: Option<&Self>) -> Vec<MemoryRow> {
        let is_gone = |&(owner, part, _): &(&[u8], _, _)| self.of(owner, part).keys == 0;
        let gone = earlier.into_iter().flat_map(Self::uses).filter(is_gone);
        let row = |(owner, part, _): (&[u8], _, _)| MemoryRow {
            owner: owner.into(),
            part,
            now: self.of(owner, part),
            before: earlier.map(|earlier| earlier.of(owner, part)),
        };
        let mut rows: Vec<_> = self.uses().chain(gone).map(row).collect();
        rows.sort_by(|a, b| (b.growth(), &a.owner, a.part).cmp(&(a.growth(), &b.owner, b.part)));
        rows
    }
}
