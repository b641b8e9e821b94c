//! Gives the verdicts that had to wait until every input was read.

use std::collections::BTreeSet;

use super::evidence::{Audits, Evidence};
use super::gates::{self, Candidate};
use super::outlook::{Outlook, Premises};
use super::recheck::{Judge, Recheck};
use super::standing::{Gap, Standing};
use super::version_inputs;
use crate::codec::escape::{counted, quoted};
use crate::input::redis::Entry;
use crate::pipeline::Outcome;
use crate::report::{Code, Finding, Origin, Verdict};
use crate::sources::Reading;

/// How many namespaces a note lists.
const MOST_NAMESPACES: usize = 5;

pub(crate) fn conclude(run: &mut Reading<'_>) -> Outcome {
    if run.audits.takes_only_versions {
        return Ok(());
    }
    let are_shards = run.settings.redis.are_shards;
    let failures = if are_shards { 0 } else { run.totals.failures };
    version_inputs::read(run)?;
    let premises = Premises { are_shards, has_failed_inputs: run.totals.failures > failures };
    let mut audits = std::mem::take(&mut run.audits);
    let has_work = |input: &Evidence| !input.open_claims.is_empty() || !input.bad_fences.is_empty();
    if audits.inputs.iter().any(|input| !input.bad_fences.is_empty())
        || audits.inputs.len() > 1 && !are_shards && audits.inputs.iter().any(has_work)
    {
        audits.inputs.iter_mut().for_each(|input| input.key_hashes.sort_unstable());
    }
    for own in 0..audits.inputs.len() {
        if !audits.inputs[own].is_for_versions {
            let source = audits.inputs[own].sources.first().cloned().unwrap_or_default();
            let outcome = conclude_input(own, &mut audits, premises, run);
            run.note_failure(&source, outcome)?;
        }
    }
    Ok(())
}

fn conclude_input(
    own: usize,
    audits: &mut Audits,
    premises: Premises,
    run: &mut Reading<'_>,
) -> Outcome {
    let outlook = Outlook::new(own, &audits.inputs, &audits.names, premises);
    run.totals.may_lack_shards |= outlook.may_be_a_shard();
    let input = &mut audits.inputs[own];
    let (sources, is_live) = (input.sources.clone(), input.server.is_some());
    let open = std::mem::take(&mut input.waiting).into_open()?;
    input.open_claims = Vec::new();
    let mut judge = Judge { own, outlook, audits };
    let (mut gaps, mut recheck) = (Gaps::default(), Recheck::default());
    for parked in open {
        let parked = parked?;
        let entry = parked.entry();
        let origin = gates::origin_of(&entry, &sources[parked.part()]);
        let candidate = Candidate::new(entry, origin.at(origin.offset, parked.length()));
        let Some((passed, standing)) = judge.weigh(&candidate, parked.has_payloads(), run) else {
            continue;
        };
        if is_live && (matches!(standing, Standing::Fails(_)) || passed.payload_fault.is_some()) {
            recheck.add(parked, &mut judge, run)?;
            continue;
        }
        let namespace = passed.key.namespace;
        if let (Verdict::Unjudged, Standing::Unknown(gap)) =
            (candidate.check_rest(passed, &standing, run)?, &standing)
        {
            gaps.count(*gap, namespace);
        }
    }
    recheck.flush(&mut judge, run)?;
    report_bad_fences(&audits.inputs[own], run)?;
    gaps.report(sources.first().map_or("", String::as_str), run)
}

/// Reports those that have no value, whose finding would have told of them.
fn report_bad_fences(input: &Evidence, run: &mut Reading<'_>) -> Outcome {
    for fence in &input.bad_fences {
        if input.key_hashes.binary_search(&fence.value_hash).is_err() {
            let source = &input.sources[usize::from(fence.part)];
            let origin = gates::origin_of(&Entry::new(fence.db, &fence.key), source);
            let message = "the fence key holds no fence, so no value can be stored under its key";
            let origin = origin.at(fence.offset, fence.length);
            run.finding(Finding::new(Code::CASC_BAD_FENCE, origin, message))?;
        }
    }
    Ok(())
}

/// The entries of one input that are unjudged for a reason that the user can do something about.
#[derive(Default)]
struct Gaps {
    without_versions: u64,
    namespaces: BTreeSet<Vec<u8>>,
    in_other_input: u64,
    in_other_shard: u64,
}

impl Gaps {
    fn count(&mut self, gap: Gap, namespace: &[u8]) {
        match gap {
            Gap::NoVersions => {
                self.without_versions += 1;
                if self.namespaces.len() <= MOST_NAMESPACES && !self.namespaces.contains(namespace)
                {
                    self.namespaces.insert(namespace.into());
                }
            }
            Gap::InOtherInput => self.in_other_input += 1,
            Gap::MayBeInOtherShard => self.in_other_shard += 1,
            Gap::Hidden => {}
        }
    }

    fn report(self, source: &str, run: &mut Reading<'_>) -> Outcome {
        let mut note = |code, count, reason: &str| {
            let message = format!("{} cannot be judged: {reason}", counted(count, "entry"));
            if count > 0 {
                run.report(Finding::new(code, Origin::of(source), message))
            } else {
                Ok(())
            }
        };
        let mut names: Vec<_> =
            self.namespaces.iter().map(|name| quoted(name).to_string()).collect();
        if let Some(last) = names.get_mut(MOST_NAMESPACES) {
            *last = "and others".into();
        }
        let reason =
            format!("there is no version key, or only a stray one, for {}", names.join(", "));
        note(Code::CASC_NO_VERSIONS, self.without_versions, &reason)?;
        let reason = match self.in_other_input {
            0 => "the input looks like one shard, and another may hold the versions. See --shards",
            _ => "another input holds versions that are needed here. Give --shards to use them",
        };
        note(Code::CASC_OTHER_SHARD, self.in_other_input + self.in_other_shard, reason)
    }
}
