//! The actions that the earlier log has and the later one lacks.
//!
//! Most are simply not needed any more. The others show that the later log does not tell all.

use hashbrown::HashSet;

use super::log::{Action, Log};

/// The IDs of such actions, without those that only `replaced` actions of the earlier log needed.
/// If `has_other_standard_library`, a setting has changed which of its packages are built.
pub(super) fn count_lost_ids<'a>(
    [before, after]: [&'a Log; 2],
    replaced: impl Iterator<Item = &'a str>,
    has_other_standard_library: bool,
) -> u64 {
    let (mut next, mut dropped) = (Vec::from_iter(replaced), HashSet::new());
    while let Some(name) = next.pop() {
        if dropped.insert(name) {
            next.extend(before.actions.get(name).iter().flat_map(|action| action.inputs.actions()));
        }
    }
    let is_explained = |name: &str, action: &Action| {
        dropped.contains(name) || has_other_standard_library && action.inputs.is_standard_library
    };
    let is_lost = |(name, action): &(&String, &Action)| {
        // A package that is no longer built is not vetted either.
        let build = name.strip_prefix("vet ").map(|package| format!("build {package}"));
        let build = build.filter(|build| !after.actions.contains_key(build));
        let build = build.and_then(|build| before.actions.get_key_value(&build));
        !after.actions.contains_key(*name)
            && !is_explained(name, action)
            && !build.is_some_and(|(name, action)| is_explained(name, action))
    };
    before.actions.iter().filter(is_lost).map(|(_, action)| action.ids.len() as u64).sum()
}
