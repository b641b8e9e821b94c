//! How an entry's stamps compare with the current versions, and the finding that says so.

use super::names::Need;
use crate::codec::casc::Stamp;
use crate::codec::escape::quoted;
use crate::codec::keys::{Current, Freshness, Layout, StorageKey};
use crate::report::{Code, Finding, Origin, Verdict, Versions};

pub(super) enum Standing<'a> {
    Fresh,
    Fails(Failure<'a>),
    Unknown(Gap),
}

/// Why a version is not known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    /// The namespace keeps its versions somewhere else.
    NoVersions,
    /// Another input has it, and `--shards` was not given.
    InOtherInput,
    /// The input looks like one shard of several.
    MayBeInOtherShard,
    /// Damage or a failure, which has been reported, hides it.
    Hidden,
}

/// A stamp that is not the current version.
pub(super) struct Failure<'a> {
    pub need: Need<'a>,
    pub current: Current,
    /// Set if the evidence is good enough for a warning, but not for deleting the entry: the reason.
    pub doubt: Option<&'static str>,
}

impl<'a> Failure<'a> {
    /// The verdict, the finding, and whether a repair may delete the entry.
    pub fn explain(
        &self,
        key: &StorageKey<'_>,
        origin: Origin<'a>,
    ) -> (Verdict, Finding<'a>, bool) {
        let Self { need: Need { written, member, .. }, current, doubt } = *self;
        let is_missing = current.judge(written) == Freshness::VersionMissing;
        let differs;
        let (verdict, code, state) = match current {
            Current::Is(stamp) => {
                differs = format!("the current one is {stamp}");
                (Verdict::Stale, Code::CASC_STALE, differs.as_str())
            }
            Current::Unreadable if key.layout == Layout::V4 => (
                Verdict::Stale,
                Code::CASC_BAD_FENCE,
                "its fence key holds no fence, so reading it gives an error",
            ),
            Current::Unreadable => {
                (Verdict::Stale, Code::CASC_STALE, "its version key holds no version")
            }
            Current::Missing if is_missing => {
                (Verdict::VersionMissing, Code::CASC_VERSION_MISSING, "it has no version key")
            }
            Current::Missing => {
                (Verdict::Stale, Code::CASC_STALE, "its version key is gone, which counts as 0")
            }
        };
        let namespace = quoted(key.namespace);
        let subject = match member {
            Some(member) => format!("member {} of a bulk in {namespace}", quoted(member)),
            None => format!("{} in {namespace}", quoted(key.key)),
        };
        let message =
            format!("{subject} was written under {} {written}, but {state}", written.name());
        let current = match current {
            Current::Is(stamp) => Some(stamp),
            Current::Missing if !is_missing => Some(Stamp::Generation(0)),
            _ => None,
        };
        let mut finding = Finding::new(code, origin, message);
        finding.versions = Some(Versions { written, current, member });
        finding.own_remedy = doubt;
        (verdict, finding, doubt.is_none() && code != Code::CASC_BAD_FENCE)
    }
}
