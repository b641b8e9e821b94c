//! How causes spread from the actions that they change to others.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::cause::{CauseKind, MissCause};
use super::log::tested_package_of;
use super::paths::common_ancestor;
use super::reach::Reachability;
use super::test_reads::SAME_TIMES;

#[derive(Default)]
pub(super) struct CauseGraph<'a> {
    /// Each with the actions that it changes directly.
    causes: BTreeMap<(CauseKind, String, String), (MissCause, BTreeSet<&'a str>)>,
    /// From an action to those that differ because it does.
    effects: HashMap<&'a str, Vec<&'a str>>,
}

impl<'a> CauseGraph<'a> {
    /// Equal causes in several actions become one.
    pub fn blame(&mut self, action: &'a str, cause: MissCause) {
        let key = (cause.kind, cause.name.clone(), cause.scope.clone());
        let (known, actions) =
            self.causes.entry(key).or_insert_with(|| (cause.clone(), BTreeSet::new()));
        actions.insert(action);
        if cause.kind == CauseKind::Directory {
            // What helps the builds comes before what only a test needs.
            if !action.starts_with("test ") {
                known.advice = cause.advice;
            }
            for (known, other) in
                [(&mut known.before, cause.before), (&mut known.after, cause.after)]
            {
                *known = known
                    .as_deref()
                    .zip(other)
                    .map(|(one, other)| common_ancestor(one, &other).into());
            }
        } else if action.starts_with("link ") {
            // The linker has a flag as the user gave it, where the compiler has what go made of it.
            (known.before, known.after) = (cause.before, cause.after);
        }
    }

    pub fn connect(&mut self, from: &'a str, to: &'a str) {
        self.effects.entry(from).or_default().push(to);
    }

    /// The actions that some cause accounts for.
    pub fn explained(&self) -> HashSet<&'a str> {
        let mut next: Vec<_> =
            self.causes.values().flat_map(|(_, actions)| actions).copied().collect();
        let mut reached = HashSet::new();
        while let Some(action) = next.pop() {
            if reached.insert(action) {
                next.extend(self.effects.get(action).into_iter().flatten());
            }
        }
        reached
    }

    /// The causes, the dearest first. `changed_ids` says how many IDs of an action differ.
    pub fn into_causes(self, changed_ids: impl Fn(&str) -> u64) -> Vec<MissCause> {
        let actions = Vec::from_iter(BTreeSet::from_iter(self.explained()));
        let numbers: HashMap<_, _> = actions.iter().copied().zip(0..).collect();
        let effects = |action| self.effects.get(action).into_iter().flatten().map(|to| numbers[to]);
        let reach = Reachability::of(&Vec::from_iter(actions.iter().map(|a| effects(a).collect())));
        let weights: Vec<_> = actions.iter().map(|action| changed_ids(action)).collect();
        let ids_in = reach.summing(&weights);
        let mut of_package = HashMap::<_, Vec<usize>>::new();
        actions
            .iter()
            .for_each(|a| of_package.entry(tested_package_of(a)).or_default().push(numbers[a]));

        let mut causes = Vec::new();
        for (mut cause, origins) in with_times_joined(self.causes.into_values().collect()) {
            let packages: BTreeSet<_> =
                origins.iter().map(|action| tested_package_of(action)).collect();
            if cause.package.is_none()
                && packages.len() == 1
                && !matches!(cause.kind, CauseKind::Toolchain | CauseKind::Target)
            {
                cause.package = packages.first().copied().flatten().map(String::from);
            }
            let reached = reach.reached_from(origins.iter().map(|action| numbers[action]));
            // If a package differs both with and without its tests, a test file is in only one.
            let is_test_only = cause.name.ends_with("_test.go")
                && origins.iter().any(|action| changed_ids(action) > 1);
            cause.affected = if is_test_only {
                let own = packages.iter().flat_map(|package| &of_package[package]);
                own.filter(|&&action| reach.is_in(&reached, action)).count() as u64
            } else {
                ids_in(&reached)
            };
            causes.push(cause);
        }
        causes.sort_by_key(|cause| std::cmp::Reverse(cause.affected));
        causes
    }
}

/// A fresh checkout gives every file another time, and that is one cause.
fn with_times_joined(causes: Vec<(MissCause, BTreeSet<&str>)>) -> Vec<(MissCause, BTreeSet<&str>)> {
    if causes.iter().filter(|(cause, _)| cause.is_only_time).count() < 2 {
        return causes;
    }
    // The lines of a directory cannot always be told from another's, and then it has no values.
    let is_of_checkout = |cause: &MissCause| {
        cause.is_only_time || cause.kind == CauseKind::FileStat && cause.before.is_none()
    };
    let (times, mut causes): (Vec<_>, Vec<_>) =
        causes.into_iter().partition(|(cause, _)| is_of_checkout(cause));
    let (files, origins): (Vec<_>, Vec<_>) =
        times.into_iter().map(|(cause, origins)| (cause.name, origins)).unzip();
    let joined =
        MissCause { files, ..MissCause::new(CauseKind::FileStat, "file times", SAME_TIMES) };
    causes.push((joined, origins.into_iter().flatten().collect()));
    causes
}
