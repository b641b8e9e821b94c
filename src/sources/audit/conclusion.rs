//! Gives the verdicts that had to wait until every input was read.

use std::rc::Rc;

use super::evidence::Audits;
use super::gates::{self, StoredValue};
use super::judging::Judge;
use super::locations::VersionLocations;
use super::log_order::END_OF_LOG;
use super::notes::UnjudgedNotes;
use super::other_inputs::OtherInputs;
use super::recheck::Recheck;
use super::revival::Revivals;
use super::version_inputs;
use crate::engine::verdict::VersionKeys;
use crate::pipeline::Outcome;
use crate::sources::Reading;

pub(crate) fn conclude(run: &mut Reading<'_>) -> Outcome {
    if run.audits.takes_only_versions {
        return Ok(());
    }
    let are_shards = run.settings.redis.are_shards;
    let unrelated_failures = if are_shards { 0 } else { run.totals.failures };
    version_inputs::read(run)?;
    let has_unread_part = run.totals.failures > unrelated_failures;
    let mut audits = std::mem::take(&mut run.audits);
    let keyspaces = keyspaces(&mut audits, are_shards);
    let others = Rc::new(OtherInputs::new(&keyspaces, &audits.inputs));
    for members in keyspaces {
        let locations = VersionLocations::new(members, others.clone(), &audits, has_unread_part);
        let revivals = Revivals::find(&locations, &audits.inputs, &audits.names);
        for &own in &locations.members {
            audits.inputs[own].open_claims = Default::default();
            let source = audits.inputs[own].sources.first().cloned().unwrap_or_default();
            let judge =
                Judge { own, locations: &locations, revivals: &revivals, audits: &mut audits };
            let outcome = conclude_input(judge, &source, run);
            run.note_failure(&source, outcome)?;
        }
        run.audits.judged.push(locations.into_judged(&audits));
    }
    audits.held_findings.report_rest(run)
}

/// The inputs of each keyspace. Without `--shards` each input is one, since they may be snapshots of
/// different days.
fn keyspaces(audits: &mut Audits, are_shards: bool) -> Vec<Vec<usize>> {
    let inputs = &mut audits.inputs;
    let judged: Vec<_> =
        (0..inputs.len()).filter(|&input| !inputs[input].is_for_versions).collect();
    if are_shards && !judged.is_empty() {
        for &shard in &judged {
            let version_keys = &mut inputs[shard].facts.version_keys;
            *version_keys = VersionKeys::OfEveryShard.max(*version_keys);
        }
        return vec![judged];
    }
    judged.into_iter().map(|input| vec![input]).collect()
}

fn conclude_input(mut judge: Judge<'_>, source: &str, run: &mut Reading<'_>) -> Outcome {
    let input = &mut judge.audits.inputs[judge.own];
    let (sources, is_live) = (input.sources.clone(), input.server.is_some());
    let (mut notes, mut recheck) = (UnjudgedNotes::default(), Recheck::default());
    for parked in std::mem::take(&mut input.waiting).into_open()? {
        let parked = parked?;
        let entry = parked.entry();
        judge.audits.held_findings.report_before((parked.part(), entry.offset), &sources, run)?;
        let origin = gates::origin_of(&entry, &sources[usize::from(parked.part())]);
        let origin = origin.at(origin.offset, parked.length());
        let candidate = StoredValue { doubt: parked.doubt, ..StoredValue::new(entry, origin) };
        if !parked.is_sound_frame() {
            judge.conclude_unexamined(&candidate, run)?;
            continue;
        }
        let Some(assessment) = judge.assess(&candidate, &parked, parked.has_payloads(), run) else {
            continue;
        };
        if is_live && assessment.has_findings() {
            recheck.add(parked, &mut judge, run)?;
            continue;
        }
        notes.count(assessment.judgement, candidate.key.map_or(b"", |key| key.namespace));
        assessment.report(&candidate, run)?;
    }
    recheck.flush(&mut judge, run)?;
    judge.audits.held_findings.report_before(END_OF_LOG, &sources, run)?;
    notes.report(source, run)
}
