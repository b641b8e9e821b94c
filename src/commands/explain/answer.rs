//! Which entries hold the key, and which of them decides a read.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::io;

use crate::codec::escape::{counted, quoted};
use crate::commands::state::State;
use crate::report::{Code, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Read {
    Hit,
    Miss,
    Unjudged,
}

impl Read {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hit => "hit",
            Self::Miss => "miss",
            Self::Unjudged => "unjudged",
        }
    }
}

pub(super) struct Holder {
    pub row: usize,
    pub verdict: Verdict,
    pub value: Vec<u8>,
}

pub(super) struct Answer<'a> {
    pub key: &'a [u8],
    /// `None` if it was not given, and the evidence does not tell one.
    pub namespace: Option<Vec<u8>>,
    /// The one that decides comes first.
    pub holders: Vec<Holder>,
    pub read: Read,
    /// The deciding entry's verdict, or `absent`.
    pub reason: &'static str,
    pub why: String,
}

impl<'a> Answer<'a> {
    pub fn new(state: &mut State, key: &'a [u8], namespace: Option<&Vec<u8>>) -> io::Result<Self> {
        let holders = holders_in(state)?;
        let state = &*state;
        let place_of = |holder: &Holder| {
            (state.table.name(holder.row).logical().0, state.table.entry(holder.row).db)
        };
        let mut places: BTreeSet<_> = holders.iter().map(place_of).collect();
        if places.is_empty() {
            let named = state.history.iter().filter_map(|past| past.event().namespace);
            places.extend(named.map(|name| (Some(name), None)));
        }
        let namespaces: BTreeSet<_> = places.iter().filter_map(|place| place.0).collect();
        let first = holders.first();
        let (read, why) = if namespaces.len() > 1 {
            let names: Vec<_> = namespaces.iter().take(10).map(|name| quoted(name)).collect();
            (Read::Unjudged, format!("it is in {}: give --namespace", names.join(", ")))
        } else if places.len() > 1 && !holders.iter().all(|holder| holder.verdict == Verdict::Hit) {
            let databases = counted(places.len() as u64, "database");
            (Read::Unjudged, format!("{databases} hold it, and a service reads only one"))
        } else {
            decide(first, state)
        };
        let only_namespace = namespaces.first().filter(|_| namespaces.len() == 1);
        Ok(Self {
            key,
            namespace: namespace.cloned().or(only_namespace.map(|name| name.to_vec())),
            reason: match first {
                Some(_) if read == Read::Unjudged => Verdict::Unjudged.name(),
                Some(holder) => holder.verdict.name(),
                None => "absent",
            },
            holders,
            read,
            why,
        })
    }
}

/// A read of one key looks at its single. Only without one do the bulks count, and then the best.
fn holders_in(state: &mut State) -> io::Result<Vec<Holder>> {
    let table = &mut state.table;
    let mut rows: Vec<_> = (0..table.len()).collect();
    rows.sort_by_key(|&row| {
        let (name, verdict) = (table.name(row), table.entry(row).verdict);
        let layout = name.storage_key().map(|key| key.layout);
        // cascache never looks under a key with the wrong hash tag.
        let is_out_of_sight = verdict == Verdict::Expired
            || name.storage_key().is_some_and(|key| !key.has_right_tag());
        let standing = (verdict != Verdict::Hit, verdict != Verdict::Unjudged);
        (is_out_of_sight, name.is_bulk(), Reverse(layout), standing, name.key.to_vec())
    });
    let holder =
        |row| Ok(Holder { row, verdict: table.entry(row).verdict, value: table.value(row)? });
    rows.into_iter().map(holder).collect()
}

fn decide(first: Option<&Holder>, state: &State) -> (Read, String) {
    let unjudged = |why: &str| (Read::Unjudged, why.to_owned());
    if state.totals.failures > 0 {
        return unjudged("an input could not be read");
    }
    if state.may_lack_writes() || state.has_gaps() && first.is_none() {
        return unjudged("a part of the evidence was not read, and may have held a write to it");
    }
    let Some(&Holder { row, verdict, .. }) = first else {
        return if state.is_from_traffic && state.history.is_empty() {
            unjudged("the traffic never uses it, and does not show what was cached before")
        } else if state.totals.may_lack_shards && state.history.is_empty() {
            unjudged("this looks like one shard, and another may hold it: name all, with --shards")
        } else if state.totals.findings.contains_key(&Code::INPUT_NOTHING) {
            unjudged("a directory holds no evidence")
        } else {
            (Read::Miss, "no entry holds it".into())
        };
    };
    let grounds = state.table.grounds(row).map(|grounds| grounds.message.clone());
    match verdict {
        Verdict::Hit if state.table.name(row).is_bulk() => {
            (Read::Hit, "it has no single, but a read of all the keys of its bulk is served".into())
        }
        Verdict::Hit => (Read::Hit, "its entry is sound and current".into()),
        Verdict::Unjudged => unjudged(
            "its entry is sound, but its version is not in this evidence: see --versions and --shards",
        ),
        Verdict::Expired => (Read::Miss, "its entry has expired".into()),
        _ => (Read::Miss, grounds.unwrap_or(format!("its entry is {}", verdict.name()))),
    }
}
