//! What a reader knows about its evidence, and what follows from that for one key.

use super::Doubt;
use crate::codec::keys::{Current, Layout};

/// The facts of one keyspace: a server's database, a Cluster, or the parts named under `--shards`.
/// Each is "not known" by default, so a reader that forgets one makes verdicts less sure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    /// A key that the evidence never shows was not there.
    pub saw_every_key: bool,
    /// The end of the evidence is not lost, so what it last shows of a key is what the key held in
    /// the end. A key that a gap in the middle may have changed is [`Seen::Hidden`].
    pub lost_no_write: bool,
    /// No checksum of the evidence is wrong.
    pub is_unaltered: bool,
    pub version_keys: VersionKeys,
    pub time: Moment,
}

/// Whether the evidence covers every place where a version key may be. The surest comes last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum VersionKeys {
    /// It is known not to: this is one node of a Cluster.
    OfOneNode,
    #[default]
    NotKnown,
    /// A Cluster, or `--shards`. A namespace may still keep its versions somewhere else entirely.
    OfEveryShard,
    /// `--versions` names the place, or the store is itself the cache.
    All,
}

/// When the evidence was as it shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Moment {
    #[default]
    NotKnown,
    /// In Unix milliseconds.
    At(i64),
    /// A live server.
    Now,
}

/// What the evidence last shows of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seen<T> {
    Holding(T),
    /// It was deleted or has expired, or the service asked for it and got nil.
    Gone,
    /// It was written, but the evidence does not show with what.
    Hidden,
    Never,
}

/// What a key holds, as far as can be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyKnowledge<T> {
    Value(T),
    Absent(Absence),
    Unknown(Doubt),
}

/// How it is known that a key is not there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Absence {
    /// See [`Seen::Gone`]. So the key belongs here, and not on another shard.
    Witnessed,
    /// It is not among the keys, all of which were seen.
    NotFound,
}

/// The answer for a version key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VersionRead {
    pub answer: KeyKnowledge<Current>,
    /// Whether it was read no earlier than the value. See [`Facts::is_as_late_as`].
    pub is_as_late_as_value: bool,
}

impl Facts {
    /// A dump read to its end, a whole log with its base, or an undisturbed scan of one server.
    pub const WHOLE: Self = Self { saw_every_key: true, ..Self::PARTIAL };

    /// Evidence that is right about the keys that it shows: a cut dump, traffic with no gap, a log
    /// without its base.
    pub const PARTIAL: Self = Self {
        saw_every_key: false,
        lost_no_write: true,
        is_unaltered: true,
        version_keys: VersionKeys::NotKnown,
        time: Moment::NotKnown,
    };

    /// A store that is itself the cache, so that nothing of it is anywhere else.
    pub const OWN_CACHE: Self =
        Self { version_keys: VersionKeys::All, time: Moment::Now, ..Self::WHOLE };

    /// What is known of two pieces of evidence taken together: only what is known of both.
    pub fn and(self, other: Self) -> Self {
        Self {
            saw_every_key: self.saw_every_key && other.saw_every_key,
            lost_no_write: self.lost_no_write && other.lost_no_write,
            is_unaltered: self.is_unaltered && other.is_unaltered,
            version_keys: self.version_keys.min(other.version_keys),
            time: if self.time == other.time { self.time } else { Moment::NotKnown },
        }
    }

    /// Whether an entry that matches a version key of the same evidence is a proved hit.
    pub fn proves_a_match(&self) -> bool {
        self.doubt_about_any_key().is_none()
    }

    /// Why even a key that the evidence shows may have held something else in the end.
    pub(super) fn doubt_about_any_key(&self) -> Option<Doubt> {
        let lost = (!self.lost_no_write).then_some(Doubt::LostWrites);
        lost.or((!self.is_unaltered).then_some(Doubt::AlteredBytes))
    }

    pub fn answer<T>(&self, seen: Seen<T>) -> KeyKnowledge<T> {
        match seen {
            Seen::Hidden => KeyKnowledge::Unknown(Doubt::ValueNotShown),
            Seen::Holding(value) => KeyKnowledge::Value(value),
            Seen::Gone => KeyKnowledge::Absent(Absence::Witnessed),
            Seen::Never if !self.lost_no_write => KeyKnowledge::Unknown(Doubt::LostWrites),
            Seen::Never if !self.is_unaltered => KeyKnowledge::Unknown(Doubt::AlteredBytes),
            Seen::Never if self.saw_every_key => KeyKnowledge::Absent(Absence::NotFound),
            Seen::Never => KeyKnowledge::Unknown(Doubt::KeysNotSeen),
        }
    }

    /// The answer for a version key that is in the same evidence as its value.
    pub fn version(&self, seen: Seen<Current>) -> VersionRead {
        VersionRead { answer: self.answer(seen), is_as_late_as_value: true }
    }

    /// Whether these versions are known to be no older than the values of another input.
    pub fn is_as_late_as(&self, values: &Self) -> bool {
        match (self.time, values.time) {
            (Moment::Now, _) => true,
            (_, Moment::Now) => false,
            (Moment::At(versions), Moment::At(values)) => versions >= values,
            // Files that tell no time are of one moment only if the user calls them one keyspace.
            _ => [self, values].iter().all(|part| part.version_keys == VersionKeys::OfEveryShard),
        }
    }
}

impl Seen<Current> {
    /// A version key that exists. `value` is `None` if it holds another type than a string.
    #[inline(always)]
    pub fn version_key(layout: Layout, value: Option<&[u8]>) -> Self {
        match value {
            Some(_) => Self::Holding(Current::read(layout, value)),
            // v4 reads its fence with MGET, which answers nil for such a key.
            None if layout == Layout::V4 => Self::Gone,
            None => Self::Holding(Current::Unreadable),
        }
    }
}
