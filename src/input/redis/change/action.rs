//! The few effects that all of Redis's commands come down to.

use super::edit::Edit;
use crate::codec::casc::MAGIC;
use crate::input::InputLimits;
use crate::input::redis::{Entry, rdb};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Expiry {
    Never,
    Keep,
    /// Unix milliseconds.
    At(i64),
}

impl Expiry {
    pub fn of(time: Option<i64>) -> Self {
        time.map_or(Self::Never, Self::At)
    }

    /// When a key expires that until now was to expire at `earlier`.
    pub fn replacing(self, earlier: Option<i64>) -> Option<i64> {
        match self {
            Self::Never => None,
            Self::Keep => earlier,
            Self::At(time) => Some(time),
        }
    }
}

/// Whether the key must exist for a write to land.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WriteCondition {
    Always,
    Absent,
    Present,
}

impl WriteCondition {
    pub fn allows(self, is_present: bool) -> bool {
        self == Self::Always || is_present == (self == Self::Present)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyAction<'a> {
    Set {
        value: &'a [u8],
        expiry: Expiry,
        only_if: WriteCondition,
    },
    /// A `RESTORE` of a string that its payload holds compressed: see [`Self::unpacked`].
    Restore {
        payload: &'a [u8],
        expiry: Expiry,
        only_if: WriteCondition,
    },
    /// A write that the server refused, or a script's guarded write whose reply is not known.
    Refused {
        value: &'a [u8],
    },
    /// A script found this fence in place, and gave it a new expiry.
    Renew {
        fence: &'a [u8],
        expiry: Expiry,
    },
    /// The key holds another type than a string.
    SetOther,
    /// A collection lost members, and may be gone.
    Shrink,
    /// The key may have been written, and what it holds cannot be told.
    Unknown,
    Delete,
    Patch(Edit<'a>),
    /// `result` is the server's answer, where there is one.
    Add {
        amount: i64,
        result: Option<i64>,
    },
    Expire(Option<i64>),
    /// Gives the value to another key, in the same database unless one is named.
    Transfer {
        to: &'a [u8],
        to_db: Option<u32>,
        keeps_source: bool,
        only_if: WriteCondition,
    },
    /// Empties this database, or all. The key is empty.
    Flush {
        is_all: bool,
    },
    /// Empties the Cluster slots from the first to the second, in all databases. The key is empty.
    FlushSlots(u16, u16),
    /// Exchanges two databases. The key is empty.
    Swap(u32, u32),
    /// A log lacks commands here, which may have changed any key. The key is empty.
    Gap,
    /// A read, with the value that the server answered.
    Read(Option<&'a [u8]>),
}

impl<'a> KeyChange<'a> {
    /// The write that gives a key what a dump or a server shows of it.
    pub fn setting(&Entry { db, key, value, expires_at, .. }: &Entry<'a>) -> Self {
        let (expiry, only_if) = (Expiry::of(expires_at), WriteCondition::Always);
        let set = |value| KeyAction::Set { value, expiry, only_if };
        Self { db, key, action: value.map_or(KeyAction::SetOther, set) }
    }
}

impl<'a> KeyAction<'a> {
    /// Whether it is one of those whose key is empty.
    pub fn concerns_every_key(self) -> bool {
        matches!(self, Self::Flush { .. } | Self::FlushSlots(..) | Self::Swap(..) | Self::Gap)
    }

    /// Whether it writes bytes that start as a frame does.
    pub fn may_make_a_frame(self) -> bool {
        match self {
            Self::Set { value, .. }
            | Self::Patch(Edit::Append(value) | Edit::Overwrite { bytes: value, .. }) => {
                value.starts_with(MAGIC)
            }
            _ => false,
        }
    }

    /// Turns a [`Self::Restore`] into a [`Self::Set`] of a value in `buffer`.
    pub fn unpacked(self, buffer: &'a mut Vec<u8>, limits: InputLimits) -> Self {
        let Self::Restore { payload, expiry, only_if } = self else { return self };
        let Ok(Some(value)) = rdb::dumped_string(payload, limits) else { return Self::Unknown };
        *buffer = value;
        Self::Set { value: buffer, expiry, only_if }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyChange<'a> {
    pub db: u32,
    pub key: &'a [u8],
    pub action: KeyAction<'a>,
}

/// The effects of a command. Most have so few that they need no allocation.
pub(crate) type KeyChanges<'a> = smallvec::SmallVec<[KeyChange<'a>; 2]>;

/// Takes each effect of a command, with its key.
pub(super) type Emit<'e, 'a> = &'e mut dyn FnMut(&'a [u8], KeyAction<'a>);
