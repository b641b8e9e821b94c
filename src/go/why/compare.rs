//! Compares the actions of two logs, and traces each difference back to its root.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::cause::{Cause, Kind};
use super::differences::{Changed, ChangedSettings, causes_in_unchanged};
use super::graph::Graph;
use super::inputs::Input;
use super::log::{Action, Log, package_of, tested_package_of};
use super::lost::count_lost_ids;
use super::test_reads::{Reading, TestComparer};
use crate::report::{Reason, Totals};

const DERIVED: &str = "go works this out by itself: check that both logs are of the same command";

#[derive(Default)]
pub(super) struct Comparison {
    pub causes: Vec<Cause>,
    pub changed: u64,
    pub same: u64,
    pub totals: Totals,
}

/// An action of the later log that has IDs which the earlier one lacks.
struct Suspect<'a> {
    action: &'a Action,
    new_ids: u64,
    /// `None` if the earlier log has no such action.
    changed: Option<Changed<'a>>,
}

struct Comparer<'a> {
    before: &'a Log,
    after: &'a Log,
    suspects: BTreeMap<&'a str, Suspect<'a>>,
    settings: ChangedSettings,
    /// The tests of the earlier log that have lost a file.
    removed_tests: Vec<&'a str>,
    graph: Graph<'a>,
    result: Comparison,
}

pub(super) fn compare(before: &Log, after: &Log) -> Comparison {
    let (suspects, settings, removed_tests, graph, result) = Default::default();
    let mut comparer = Comparer { before, after, suspects, settings, removed_tests, graph, result };
    comparer.find_suspects();
    comparer.blame_changed_actions();
    comparer.connect_new_actions();
    comparer.blame_new_packages();
    comparer.blame_derived_inputs();
    comparer.finish()
}

impl<'a> Comparer<'a> {
    fn find_suspects(&mut self) {
        let mut tests = TestComparer::new([self.before, self.after]);
        for (name, action) in &self.after.actions {
            let (earlier, package) =
                (self.before.actions.get(name), package_of(name).unwrap_or_default());
            let mut new_ids = 0;
            for id in &action.ids {
                let is_known = earlier.is_some_and(|earlier| earlier.ids.contains(id));
                let test = earlier.filter(|_| name.starts_with("test "));
                let reading =
                    test.map_or(Reading::Same, |earlier| tests.compare(package, earlier, id));
                let is_unknown = matches!(reading, Reading::Unknown);
                self.result.totals.pass_over(Reason::TESTS_WITHOUT_INPUTS, is_unknown.into());
                match reading {
                    Reading::Differs(causes) => {
                        causes.into_iter().for_each(|cause| self.graph.blame(name, cause));
                        new_ids += 1;
                    }
                    _ if !is_known => new_ids += 1,
                    Reading::Same => self.result.same += 1,
                    Reading::Unknown => {}
                    Reading::Uncached => self.result.totals.pass_over(Reason::UNCACHED_TESTS, 1),
                }
            }
            if new_ids > 0 {
                let changed = earlier.map(|earlier| Changed::new(package, earlier, action));
                changed.as_ref().inspect(|changed| self.settings.add(changed));
                self.suspects.insert(name, Suspect { action, new_ids, changed });
            }
            let tested = name.strip_prefix("link ").and_then(|name| name.strip_suffix(".test"));
            let is_uncached = tested.is_some_and(|package| {
                !self.after.actions.contains_key(&format!("test {package}"))
            });
            self.result.totals.pass_over(Reason::UNCACHED_TESTS, is_uncached.into());
        }
    }

    fn blame_changed_actions(&mut self) {
        for (&name, suspect) in &self.suspects {
            let Some(changed) = &suspect.changed else { continue };
            for cause in self.settings.causes_in(changed, [self.before, self.after]) {
                self.graph.blame(name, cause);
            }
            for difference in &changed.differences {
                let Input::Action(other) = difference.input else { continue };
                if !self.suspects.contains_key(other.as_str()) {
                    for cause in causes_in_unchanged([self.before, self.after], other, difference) {
                        let test = format!("test {}", tested_package_of(other).unwrap_or_default());
                        let test = self
                            .before
                            .actions
                            .get_key_value(&test)
                            .filter(|_| cause.kind == Kind::File);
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
        for (&name, suspect) in
            self.suspects.iter().filter(|(_, suspect)| suspect.changed.is_none())
        {
            let is_source = name.starts_with("build ") && !name.ends_with(".test");
            for other in suspect.action.inputs.actions() {
                let Some(needed) = self.suspects.get(other) else { continue };
                let is_own = tested_package_of(other) == tested_package_of(name);
                if is_own && !is_source && (needed.has_new_ways() || name.starts_with("test ")) {
                    self.graph.connect(other, name);
                } else if needed.has_new_ways() {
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
        let is_open = |name: &str, suspect: &Suspect<'_>| {
            suspect.changed.is_none()
                && name.starts_with("build ")
                && !name.ends_with(".test")
                && !explained.contains(name)
        };
        let open = || self.suspects.iter().filter(|(name, suspect)| is_open(name, suspect));
        // The files of a new package and those of its tests are all new.
        let importers = open().filter(|(name, _)| !name.ends_with("_test"));
        let imported: HashSet<_> =
            importers.flat_map(|(_, suspect)| suspect.action.inputs.actions()).collect();
        for (&name, Suspect { action, .. }) in open().filter(|(name, _)| !imported.contains(*name))
        {
            let (package, directory) =
                (package_of(name).unwrap_or_default(), action.directory.as_deref());
            for (file, _) in action.inputs.files() {
                let was_there =
                    action.inputs.is_standard_library || self.before.index.lists(directory, file);
                let cause = if was_there {
                    self.settings.file_selector()
                } else {
                    Some(Cause::file(package, file, "added"))
                };
                cause.into_iter().for_each(|cause| self.graph.blame(name, cause));
            }
        }
    }

    fn blame_derived_inputs(&mut self) {
        let explained = self.graph.explained();
        for (&name, suspect) in self.suspects.iter().filter(|(name, _)| !explained.contains(*name))
        {
            let Some(changed) = suspect.changed.as_ref().filter(|_| !suspect.has_new_ways()) else {
                continue;
            };
            // Another action that differs may be why, even if its own cause is not known.
            if changed.differences.iter().any(|one| matches!(one.input, Input::Action(_))) {
                continue;
            }
            for difference in &changed.differences {
                let Input::Derived(input) = difference.input else { continue };
                let [before, after] =
                    [difference.before, difference.after].map(Option::unwrap_or_default);
                self.graph
                    .blame(name, Cause::new(Kind::Other, input, DERIVED).between(before, after));
            }
        }
    }

    fn finish(self) -> Comparison {
        let replaced = self.suspects.iter().filter(|(_, suspect)| !suspect.is_only_new());
        let replaced = replaced.map(|(name, _)| *name).chain(self.removed_tests.iter().copied());
        let has_selector = self.settings.file_selector().is_some();
        let lost_ids = count_lost_ids([self.before, self.after], replaced, has_selector);
        let explained = self.graph.explained();
        let Self { before, after, suspects, graph, mut result, .. } = self;
        for (name, suspect) in &suspects {
            if explained.contains(name) {
                result.changed += suspect.new_ids;
            } else if suspect.is_only_new() {
                result.totals.pass_over(Reason::ACTIONS_ONLY_AFTER, suspect.new_ids);
            } else {
                result.changed += suspect.new_ids;
                result.totals.pass_over(Reason::UNEXPLAINED_ACTIONS, suspect.new_ids);
            }
        }
        result.causes =
            graph.into_causes(|name| suspects.get(name).map_or(0, |suspect| suspect.new_ids));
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

impl Suspect<'_> {
    /// Whether it is done in more ways than before, such as with its tests too, or for the first time.
    fn has_new_ways(&self) -> bool {
        self.changed.as_ref().is_none_or(|changed| changed.before.ids.len() < self.action.ids.len())
    }

    /// Whether it has gained IDs and lost none, as it would seem to if the earlier log were cut.
    fn is_only_new(&self) -> bool {
        self.has_new_ways()
            && self
                .changed
                .as_ref()
                .is_none_or(|changed| changed.before.ids.is_subset(&self.action.ids))
    }
}
