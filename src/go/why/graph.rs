//! How causes spread from the actions that they change to others.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::cause::{Cause, Kind};
use super::log::tested_package_of;
use super::paths::common_ancestor;

#[derive(Default)]
pub(super) struct Graph<'a> {
    /// Each with the actions that it changes directly.
    causes: BTreeMap<(Kind, String, String), (Cause, BTreeSet<&'a str>)>,
    /// From an action to those that differ because it does.
    effects: HashMap<&'a str, Vec<&'a str>>,
}

impl<'a> Graph<'a> {
    /// Equal causes in several actions become one.
    pub fn blame(&mut self, action: &'a str, cause: Cause) {
        let key = (cause.kind, cause.name.clone(), cause.scope.clone());
        let (known, actions) =
            self.causes.entry(key).or_insert_with(|| (cause.clone(), BTreeSet::new()));
        actions.insert(action);
        if cause.kind == Kind::Directory {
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

    fn reach(&self, starts: impl IntoIterator<Item = &'a str>) -> HashSet<&'a str> {
        let (mut reached, mut next) = (HashSet::new(), Vec::from_iter(starts));
        while let Some(action) = next.pop() {
            if reached.insert(action) {
                next.extend(self.effects.get(action).into_iter().flatten());
            }
        }
        reached
    }

    /// The actions that some cause accounts for.
    pub fn explained(&self) -> HashSet<&'a str> {
        self.reach(self.causes.values().flat_map(|(_, actions)| actions).copied())
    }

    /// The causes, the dearest first. `changed_ids` says how many IDs of an action differ.
    pub fn into_causes(mut self, changed_ids: impl Fn(&str) -> u64) -> Vec<Cause> {
        let (mut causes, mut costs) = (Vec::new(), HashMap::new());
        for (mut cause, origins) in std::mem::take(&mut self.causes).into_values() {
            let packages: BTreeSet<_> =
                origins.iter().map(|action| tested_package_of(action)).collect();
            if cause.package.is_none()
                && packages.len() == 1
                && !matches!(cause.kind, Kind::Toolchain | Kind::Target)
            {
                cause.package = packages.first().copied().flatten().map(String::from);
            }
            // If a package differs both with and without its tests, a test file is in only one.
            let is_test_only = cause.name.ends_with("_test.go")
                && origins.iter().any(|action| changed_ids(action) > 1);
            let cost = |(origins, _): &(BTreeSet<&'a str>, bool)| {
                let reached = self.reach(origins.iter().copied()).into_iter();
                let is_of_test = |action: &&str| packages.contains(&tested_package_of(action));
                if is_test_only {
                    reached.filter(is_of_test).count() as u64
                } else {
                    reached.map(&changed_ids).sum()
                }
            };
            cause.affected = *costs.entry((origins, is_test_only)).or_insert_with_key(cost);
            causes.push(cause);
        }
        causes.sort_by_key(|cause| std::cmp::Reverse(cause.affected));
        causes
    }
}
