//! Compares the actions of two logs, and traces each difference back to its root.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::cause::{CauseKind, MissCause};
use super::differences::{ChangedAction, ChangedSettings, causes_in_unchanged};
use super::graph::CauseGraph;
use super::inputs::ActionInput;
use super::log::{BuildAction, HashLog, package_of, tested_package_of};
use super::settings::TEST_FLAGS;
use super::test_reads::{ReadsComparison, TestComparer};
use super::uncached::{add_unlogged, uncached_tests};
use crate::report::{Reason, Totals};

const DERIVED: &str = "go works this out by itself: check that both logs are of the same command";
const CACHED_AGAIN: &str = "the earlier run did not cache its tests: nothing to do";

#[derive(Default)]
pub(super) struct LogComparison {
    pub causes: Vec<MissCause>,
    pub changed: u64,
    pub same: u64,
    pub totals: Totals,
}

/// An action of the later log that has IDs which the earlier one lacks.
struct DifferingAction<'a> {
    action: &'a BuildAction,
    new_ids: u64,
    /// `None` if the earlier log has no such action.
    changed: Option<ChangedAction<'a>>,
}

struct Comparer<'a> {
    before: &'a HashLog,
    after: &'a HashLog,
    differing: BTreeMap<&'a str, DifferingAction<'a>>,
    settings: ChangedSettings,
    /// The tests of the later log that go did not cache, by package.
    uncached: BTreeMap<&'a str, MissCause>,
    /// The tests that the later log lacks for a known reason: a lost file, or a flag.
    removed_tests: Vec<&'a str>,
    graph: CauseGraph<'a>,
    result: LogComparison,
}

/// What a single log tells, for a run that has no earlier one.
pub(super) fn first_run(log: &HashLog) -> LogComparison {
    let mut result = LogComparison {
        causes: uncached_tests(log).into_values().collect(),
        ..LogComparison::default()
    };
    let ids = log.actions.values().map(|action| action.ids.len() as u64);
    result.totals.pass_over(Reason::FIRST_RUN_ACTIONS, ids.sum());
    result
}

pub(super) fn compare(before: &HashLog, after: &HashLog) -> LogComparison {
    let (differing, settings, removed_tests, graph, result) = Default::default();
    let mut uncached = uncached_tests(after);
    add_unlogged(&mut uncached, [before, after]);
    let mut comparer =
        Comparer { before, after, differing, settings, uncached, removed_tests, graph, result };
    comparer.find_differing_actions();
    comparer.explain_uncached_tests();
    comparer.blame_changed_actions();
    comparer.connect_new_actions();
    comparer.blame_new_packages();
    comparer.blame_derived_inputs();
    comparer.finish()
}

impl<'a> Comparer<'a> {
    fn find_differing_actions(&mut self) {
        let mut tests = TestComparer::new([self.before, self.after]);
        for (name, action) in &self.after.actions {
            let (earlier, package) =
                (self.before.actions.get(name), package_of(name).unwrap_or_default());
            let mut new_ids = 0;
            for id in &action.ids {
                let is_known = earlier.is_some_and(|earlier| earlier.ids.contains(id));
                let test = earlier.filter(|_| name.starts_with("test "));
                let is_named = name.starts_with("test ") && self.uncached.contains_key(package);
                let reading = match test {
                    _ if is_named => ReadsComparison::Uncached,
                    Some(earlier) => tests.compare(package, earlier, id),
                    None => ReadsComparison::Same,
                };
                let is_unknown = matches!(reading, ReadsComparison::Unknown);
                self.result.totals.pass_over(Reason::TESTS_WITHOUT_INPUTS, is_unknown.into());
                match reading {
                    ReadsComparison::Differs(causes) => {
                        causes.into_iter().for_each(|cause| self.graph.blame(name, cause));
                        new_ids += 1;
                    }
                    _ if !is_known => new_ids += 1,
                    ReadsComparison::Same => self.result.same += 1,
                    ReadsComparison::Unknown => {}
                    ReadsComparison::Uncached => {
                        self.result.totals.pass_over(Reason::UNCACHED_TESTS, (!is_named).into())
                    }
                }
            }
            if new_ids > 0 {
                let changed = earlier.map(|earlier| ChangedAction::new(package, earlier, action));
                changed.as_ref().inspect(|changed| self.settings.add(changed));
                self.differing.insert(name, DifferingAction { action, new_ids, changed });
            }
        }
        let unnamed = self.after.tests_without_lookup().filter(|p| !self.uncached.contains_key(p));
        self.result.totals.pass_over(Reason::UNCACHED_TESTS, unnamed.count() as u64);
    }

    /// A flag that turns the test cache off, in one of the runs, is why only the other has a test.
    fn explain_uncached_tests(&mut self) {
        let earlier = |package| self.before.actions.get_key_value(&format!("test {package}"));
        self.removed_tests
            .extend(self.uncached.keys().filter_map(earlier).map(|(name, _)| &**name));
        for (package, earlier) in uncached_tests(self.before) {
            if let Some((&name, DifferingAction { changed: None, .. })) =
                self.differing.get_key_value(&*format!("test {package}"))
            {
                let cause = MissCause::new(CauseKind::Flags, TEST_FLAGS, CACHED_AGAIN);
                self.graph.blame(name, cause.between(&earlier.name, ""));
            }
        }
    }

    fn blame_changed_actions(&mut self) {
        for (&name, one) in &self.differing {
            let Some(changed) = &one.changed else { continue };
            for cause in self.settings.causes_in(changed, [self.before, self.after]) {
                self.graph.blame(name, cause);
            }
            for difference in &changed.differences {
                let ActionInput::Action(other) = difference.input else { continue };
                if !self.differing.contains_key(other.as_str()) {
                    for cause in causes_in_unchanged([self.before, self.after], other, difference) {
                        let test = format!("test {}", tested_package_of(other).unwrap_or_default());
                        let test = self
                            .before
                            .actions
                            .get_key_value(&test)
                            .filter(|_| cause.kind == CauseKind::File);
                        self.removed_tests.extend(test.map(|(name, _)| name.as_str()));
                        self.graph.blame(name, cause);
                    }
                } else if difference.before.is_none() && !other.ends_with("_test") {
                    // The file that imports a package is why that is built. Nobody imports a test.
                    self.graph.connect(name, other);
                } else if difference.after.is_some() {
                    self.graph.connect(other, name);
                }
            }
        }
    }

    /// A new package is why its new imports are built, and why it is vetted, linked and tested.
    fn connect_new_actions(&mut self) {
        for (&name, one) in self.differing.iter().filter(|(_, one)| one.changed.is_none()) {
            let is_source = name.starts_with("build ") && !name.ends_with(".test");
            for other in one.action.inputs.actions() {
                let Some(needed) = self.differing.get(other) else { continue };
                let is_own = tested_package_of(other) == tested_package_of(name);
                if is_own && !is_source && (needed.has_new_variants() || name.starts_with("test "))
                {
                    self.graph.connect(other, name);
                } else if needed.has_new_variants() {
                    self.graph.connect(name, other);
                }
            }
        }
    }

    /// Finds a cause for the new packages that no changed one imports.
    fn blame_new_packages(&mut self) {
        if self.before.broken > 0 {
            return;
        }
        let explained = self.graph.explained();
        let is_open = |name: &str, one: &DifferingAction<'_>| {
            one.changed.is_none()
                && name.starts_with("build ")
                && !name.ends_with(".test")
                && !explained.contains(name)
        };
        let open = || self.differing.iter().filter(|(name, one)| is_open(name, one));
        // The files of a new package and those of its tests are all new.
        let importers = open().filter(|(name, _)| !name.ends_with("_test"));
        let imported: HashSet<_> =
            importers.flat_map(|(_, one)| one.action.inputs.actions()).collect();
        for (&name, DifferingAction { action, .. }) in
            open().filter(|(name, _)| !imported.contains(*name))
        {
            let (package, directory) =
                (package_of(name).unwrap_or_default(), action.directory.as_deref());
            for (file, _) in action.inputs.files() {
                let was_there =
                    action.inputs.is_standard_library || self.before.index.lists(directory, file);
                let cause = if was_there {
                    self.settings.file_selector()
                } else {
                    Some(MissCause::file(package, file, "added"))
                };
                cause.into_iter().for_each(|cause| self.graph.blame(name, cause));
            }
        }
    }

    fn blame_derived_inputs(&mut self) {
        let explained = self.graph.explained();
        for (&name, one) in self.differing.iter().filter(|(name, _)| !explained.contains(*name)) {
            let Some(changed) = one.changed.as_ref().filter(|_| !one.has_new_variants()) else {
                continue;
            };
            // Another action that differs may be why, even if its own cause is not known.
            if changed
                .differences
                .iter()
                .any(|difference| matches!(difference.input, ActionInput::Action(_)))
            {
                continue;
            }
            for difference in &changed.differences {
                let ActionInput::Derived(input) = difference.input else { continue };
                let [before, after] =
                    [difference.before, difference.after].map(Option::unwrap_or_default);
                self.graph.blame(
                    name,
                    MissCause::new(CauseKind::Other, input, DERIVED).between(before, after),
                );
            }
        }
    }

    fn finish(self) -> LogComparison {
        let replaced = self.differing.iter().filter(|(_, one)| !one.is_only_new());
        let replaced = replaced.map(|(name, _)| *name).chain(self.removed_tests.iter().copied());
        let has_selector = self.settings.file_selector().is_some();
        let lost_ids = count_lost_ids([self.before, self.after], replaced, has_selector);
        let explained = self.graph.explained();
        let Self { before, after, differing, uncached, graph, mut result, .. } = self;
        for (name, one) in &differing {
            if explained.contains(name) {
                result.changed += one.new_ids;
            } else if one.is_only_new() {
                result.totals.pass_over(Reason::ACTIONS_ONLY_AFTER, one.new_ids);
            } else {
                result.changed += one.new_ids;
                result.totals.pass_over(Reason::UNEXPLAINED_ACTIONS, one.new_ids);
            }
        }
        result.causes = graph.into_causes(|name| differing.get(name).map_or(0, |one| one.new_ids));
        result.causes.extend(uncached.into_values());
        let totals = &mut result.totals;
        totals.records = result.changed + result.same;
        totals.pass_over(Reason::ACTIONS_ONLY_BEFORE, lost_ids);
        totals.pass_over(Reason::BROKEN_HASHES, before.broken + after.broken);
        totals.pass_over(
            Reason::PACKAGE_INDEXES,
            after.index.ids.difference(&before.index.ids).count() as u64,
        );
        result
    }
}

impl DifferingAction<'_> {
    /// Whether it is new, or is built in more variants than before, such as with its tests too.
    fn has_new_variants(&self) -> bool {
        self.changed.as_ref().is_none_or(|changed| changed.before.ids.len() < self.action.ids.len())
    }

    /// Whether it has gained IDs and lost none, as it would seem to if the earlier log were cut.
    fn is_only_new(&self) -> bool {
        self.has_new_variants()
            && self
                .changed
                .as_ref()
                .is_none_or(|changed| changed.before.ids.is_subset(&self.action.ids))
    }
}

/// Counts the IDs of actions that only the earlier log has, which show that the later one does not
/// tell all. Actions that only `replaced` ones needed are simply no longer needed, and are left out.
/// If `has_other_standard_library`, a setting has changed which of its packages are built.
fn count_lost_ids<'a>(
    [before, after]: [&'a HashLog; 2],
    replaced: impl Iterator<Item = &'a str>,
    has_other_standard_library: bool,
) -> u64 {
    let (mut next, mut dropped) = (Vec::from_iter(replaced), HashSet::new());
    while let Some(name) = next.pop() {
        if dropped.insert(name) {
            next.extend(before.actions.get(name).iter().flat_map(|action| action.inputs.actions()));
        }
    }
    let is_explained = |name: &str, action: &BuildAction| {
        dropped.contains(name) || has_other_standard_library && action.inputs.is_standard_library
    };
    let is_lost = |(name, action): &(&String, &BuildAction)| {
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
