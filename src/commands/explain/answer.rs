//! Which entries hold the key, and what a read of it comes to.

use std::collections::BTreeSet;
use std::io;

use super::history::HistoryOutline;
use crate::codec::Format;
use crate::codec::escape::quoted_name;
use crate::commands::state::{CacheState, EntryBytes};
use crate::engine::verdict::{
    self, Doubt, Facts, Judgement, NamespaceEvidence, Read, ReadOutcome, Seen, answer_read,
};
use crate::report::{Code, Reason, Verdict};

/// An entry that holds the key.
pub(super) struct FoundEntry {
    pub row: usize,
    pub judgement: Judgement,
    pub bytes: EntryBytes,
}

impl FoundEntry {
    /// `None` outside cascache's keys.
    fn as_holder(&self) -> Option<verdict::Holder<'_>> {
        Some(verdict::Holder { key: self.bytes.name().storage_key()?, judgement: self.judgement })
    }
}

/// The one that answers a read comes first.
pub(super) fn entries_in(state: &mut CacheState) -> io::Result<Vec<FoundEntry>> {
    let (rows, table) = (0..state.table.len(), &mut state.table);
    let read = |row| {
        Ok(FoundEntry { row, judgement: table.entry(row).judgement, bytes: table.read(row)? })
    };
    let mut entries = rows.map(read).collect::<io::Result<Vec<_>>>()?;
    entries.sort_by(|one, other| {
        let [one, other] = [one, other].map(|entry| {
            let rank = entry.as_holder().map(|holder| holder.rank());
            (rank.is_none(), rank, entry.judgement.verdict)
        });
        one.cmp(&other)
    });
    Ok(entries)
}

pub(super) struct KeyAnswer<'a> {
    pub key: &'a [u8],
    /// `None` if it was not given, and the evidence does not tell one.
    pub namespace: Option<Vec<u8>>,
    pub read: Read,
    /// The deciding entry's verdict, or `absent`.
    pub reason: &'static str,
    pub why: String,
}

impl<'a> KeyAnswer<'a> {
    pub fn new(
        state: &CacheState,
        entries: &[FoundEntry],
        history: &HistoryOutline,
        key: &'a [u8],
        named: Option<&Vec<u8>>,
    ) -> Self {
        let mut namespaces: BTreeSet<_> =
            entries.iter().filter_map(|entry| entry.bytes.name().logical().0).collect();
        if entries.is_empty() {
            namespaces.extend(history.namespaces.iter().map(Vec::as_slice));
        }
        let only_namespace = namespaces.first().filter(|_| namespaces.len() == 1);
        let namespace = named.cloned().or(only_namespace.map(|name| name.to_vec()));
        let (read, why) = if namespaces.len() > 1 {
            let names: Vec<_> = namespaces.iter().take(10).map(|name| quoted_name(name)).collect();
            let why = format!("it is in {}: give --namespace", names.join(", "));
            (Read::unjudged(Doubt::SeveralKeyspaces), why)
        } else if let Some(why) = why_nothing_is_known(state, entries) {
            (Read::unjudged(Doubt::KeysNotSeen), why.into())
        } else {
            let read = read_of(state, entries, history, namespace.as_deref());
            (read, describe(read, entries.first(), state))
        };
        let reason = if entries.is_empty() { ReadOutcome::Absent } else { read.outcome }.name();
        Self { key, namespace, read, reason, why }
    }
}

fn why_nothing_is_known(state: &CacheState, entries: &[FoundEntry]) -> Option<&'static str> {
    if state.totals.failures > 0 {
        Some("an input could not be read")
    } else if state.totals.coverage().count_of(Reason::UNTIMED_RECORDS) > 0 {
        Some("an input does not tell what the cache held at the time of --until")
    } else if entries.is_empty() && state.totals.findings.contains_key(&Code::INPUT_NOTHING) {
        Some("a directory holds no evidence")
    } else {
        None
    }
}

fn read_of(
    state: &CacheState,
    entries: &[FoundEntry],
    history: &HistoryOutline,
    namespace: Option<&[u8]>,
) -> Read {
    let db_of = |entry: &FoundEntry| state.table.entry(entry.row).db;
    let is_in_one_db = entries.iter().all(|entry| db_of(entry) == db_of(&entries[0]));
    if !is_in_one_db && entries.iter().any(|entry| entry.judgement.verdict != Verdict::Hit) {
        return Read::unjudged(Doubt::SeveralKeyspaces);
    }
    let best = entries.first();
    let is_redis_key = best.map_or(!history.has_other_formats, |best| best.as_holder().is_some());
    let (mut facts, is_gone) = match state.facts.filter(|_| is_redis_key) {
        Some(facts) => (facts, !state.absences.is_empty()),
        // Maps and Go's outputs have no versions, and no shards.
        None => {
            let is_gone = history.has_other_formats;
            let saw_every_key = !state.is_from_traffic;
            let lost_no_write = !state.may_lack_writes();
            (Facts { saw_every_key, lost_no_write, ..Facts::OWN_CACHE }, is_gone)
        }
    };
    facts.saw_every_key &= !state.has_gaps();
    if let Some(best) = best.filter(|_| !is_redis_key) {
        let is_outdated = !facts.lost_no_write && best.bytes.name().format != Format::Casc;
        return if is_outdated { Read::unjudged(Doubt::LostWrites) } else { best.judgement.into() };
    }
    // If any namespace that may be meant looks like a shard, the key may be on another.
    let mut meant = state.namespaces.iter().filter(|(name, _)| namespace.is_none_or(|n| n == name));
    let survey = meant.find(|(_, evidence)| evidence.looks_like_a_shard()).map(|(_, it)| it.survey);
    let evidence = NamespaceEvidence { facts, survey: survey.unwrap_or_default() };
    let single = facts.answer(if is_gone { Seen::Gone } else { Seen::Never });
    answer_read(best.and_then(FoundEntry::as_holder), single, &evidence)
}

fn describe(read: Read, best: Option<&FoundEntry>, state: &CacheState) -> String {
    let fault = best.and_then(|best| state.table.fault(best.row));
    let is_bulk = best.is_some_and(|best| best.bytes.name().is_bulk());
    let what = match (read.outcome, fault) {
        (ReadOutcome::Entry(Verdict::Unjudged), _) => {
            return read.doubt.map(Doubt::describe).unwrap_or_default();
        }
        (ReadOutcome::Absent, _) => "no entry holds it".into(),
        (ReadOutcome::Entry(Verdict::Hit), _) if is_bulk => {
            "it has no single, but a read of all the keys of its bulk is served".into()
        }
        (ReadOutcome::Entry(Verdict::Hit), _) => "its entry is sound and current".into(),
        (ReadOutcome::Entry(Verdict::Expired), _) => "its entry has expired".into(),
        (_, Some(fault)) => fault.message.clone(),
        (outcome, None) => format!("its entry is {}", outcome.name()),
    };
    match read.doubt {
        Some(doubt) => {
            let flag = doubt.flag().map(|flag| format!(" (see {flag})")).unwrap_or_default();
            format!("{what}. This is assumed, as {}{flag}", doubt.reason())
        }
        None => what,
    }
}
