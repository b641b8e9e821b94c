//! What has to leave a Go cache because of its damaged outputs.
//!
//! What go builds from a damaged archive is stored with a correct hash, under the same action ID
//! as the right result. Nothing tells the two apart, or when the damage happened. So everything
//! that was put after the archive has to go, unless it shows that it does not depend on it.

use std::collections::BTreeMap;

use super::journal::{DamagedOutputs, Reach};
use crate::codec::gocache::{ActionEntry, Id, Naming};
use crate::engine::build_cache::Removal;
use crate::input::gocache::GoCacheSurvey;

/// Why something has to go, in the order in which it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ground {
    /// An entry that was put after a damaged output. Its own output stays, for the builds that are
    /// running, until go trims it.
    PutLater,
    Program,
    Damaged,
}

/// Adds the damaged outputs that `is_selected` to those of an earlier repair.
pub(super) fn find_damage(
    survey: &GoCacheSurvey,
    mut damage: DamagedOutputs,
    is_selected: impl Fn(&Id) -> bool,
) -> DamagedOutputs {
    for entry in survey.entries.iter().map(|surveyed| &surveyed.entry) {
        if survey.is_damaged(&entry.output_id) && is_selected(&entry.output_id) {
            let output = &survey.outputs[&entry.output_id];
            // An archive that has lost its start looks like any data.
            let is_built_upon =
                !output.file.is_program && matches!(output.kind, "archive" | "data");
            let first = || Reach { since: entry.put_at, package: output.name.package.clone() };
            let known = damage.entry(entry.output_id).or_insert_with(|| is_built_upon.then(first));
            if let Some(reach) = known {
                reach.since = reach.since.min(entry.put_at);
            }
        }
    }
    damage
}

pub(super) fn plan(survey: &GoCacheSurvey, damage: &DamagedOutputs) -> Vec<(Ground, Removal)> {
    let mut outputs = BTreeMap::new();
    for (&output_id, output) in survey.outputs.iter().filter(|_| !damage.is_empty()) {
        let ground = match output.is_sound() {
            false if damage.contains_key(&output_id) => Ground::Damaged,
            _ if output.file.is_program || output.kind == "executable" => Ground::Program,
            _ => continue,
        };
        let (action_ids, is_for_damage) = (Vec::new(), ground == Ground::Damaged);
        let removal = Removal { action_ids, output_id, takes_output: true, is_for_damage };
        outputs.insert(output_id, (ground, removal));
    }
    let mut plan = Vec::new();
    for entry in survey.entries.iter().map(|surveyed| &surveyed.entry) {
        let output_id = entry.output_id;
        if let Some((_, removal)) = outputs.get_mut(&output_id) {
            removal.action_ids.push(entry.action_id);
        } else if may_be_built_from(damage, survey, entry) {
            let action_ids = vec![entry.action_id];
            let removal =
                Removal { action_ids, output_id, takes_output: false, is_for_damage: false };
            plan.push((Ground::PutLater, removal));
        }
    }
    plan.extend(outputs.into_values());
    plan.sort_by_key(|&(ground, _)| ground);
    plan
}

fn may_be_built_from(damage: &DamagedOutputs, survey: &GoCacheSurvey, entry: &ActionEntry) -> bool {
    let mut earlier =
        damage.values().flatten().filter(|reach| reach.since <= entry.put_at).peekable();
    let Some(output) = survey.sound_output(entry).filter(|_| earlier.peek().is_some()) else {
        return false;
    };
    let mut naming = Naming::default();
    match output.kind {
        // It is made from source files alone.
        "index" => false,
        "archive" if output.file.copy_to(&mut naming).is_ok() => earlier
            .any(|reach| reach.package.as_ref().is_none_or(|name| naming.may_depend_on(name))),
        _ => true,
    }
}
