//! What differs between two runs of one action, sorted into causes and consequences.

use std::collections::{BTreeMap, BTreeSet};

use super::cause::{CauseKind, MissCause};
use super::inputs::ActionInput;
use super::log::{BuildAction, HashLog, package_of};
use super::paths::{module_version, moved_roots};
use super::settings::{CGO, DIRECTORY, GO, GO_LINE, MODULE, rule};

const NOT_REPRODUCIBLE: &str = "the same inputs gave another result: check the cache with \
    `cachescope validate`, and look for C headers and tools that go does not track";
const STALE_INDEX: &str = "its size and time have stayed the same. Go's package index hashes only those, and \
    not the content, so go may be using the file's old imports, build constraints and //go:embed \
    lines. Give files no fixed time: run `cachescope mtimes`";

/// An input, with a value from each side that has it.
pub(super) struct Difference<'a> {
    pub input: &'a ActionInput,
    pub before: Option<&'a str>,
    pub after: Option<&'a str>,
    /// Whether a value has taken another's place, and has not only joined it.
    pub is_replaced: bool,
}

/// An action that both logs have, with other IDs.
pub(super) struct ChangedAction<'a> {
    pub package: &'a str,
    pub before: &'a BuildAction,
    pub after: &'a BuildAction,
    pub differences: Vec<Difference<'a>>,
}

impl<'a> ChangedAction<'a> {
    pub fn new(package: &'a str, before: &'a BuildAction, after: &'a BuildAction) -> Self {
        let [earlier, later] = [before, after].map(|action| &action.inputs.values);
        let inputs: BTreeSet<_> = earlier.keys().chain(later.keys()).collect();
        let difference = |input: &'a ActionInput| {
            let (before, after, is_replaced) = match (earlier.get(input), later.get(input)) {
                (Some(old), Some(new)) => {
                    let lost = old.difference(new).next();
                    let gained = new.difference(old).next();
                    // A variant of a package that is no longer used costs nothing by itself.
                    gained.or(lost.filter(|_| matches!(input, ActionInput::Action(_))))?;
                    (lost.or(old.first()), gained, lost.is_some())
                }
                (old, new) => (old.and_then(BTreeSet::first), new.and_then(BTreeSet::first), false),
            };
            let [before, after] = [before, after].map(|value| value.map(String::as_str));
            Some(Difference { input, before, after, is_replaced })
        };
        let is_readable = !before.is_broken && !after.is_broken;
        let differences =
            inputs.into_iter().filter(|_| is_readable).filter_map(difference).collect();
        Self { package, before, after, differences }
    }

    /// Each setting that differs, whether or not it follows from another.
    pub fn settings(&self) -> impl Iterator<Item = MissCause> {
        self.differences.iter().filter_map(|difference| {
            let ActionInput::Setting(name) = difference.input else { return None };
            let default = rule(name).default;
            let (before, after) = (difference.before.or(default)?, difference.after.or(default)?);
            let named = |name| MissCause::new(rule(name).kind, name, rule(name).advice);
            let mut cause = named(name).between(before, after);
            match name.as_str() {
                // In the user's own packages it comes and goes with their files.
                CGO if !self.after.inputs.is_standard_library => return None,
                MODULE => cause.scope = after.into(),
                DIRECTORY => match module_version(before).zip(module_version(after)) {
                    Some((old, new)) if old != new => {
                        cause = named(MODULE).between(old, new);
                        cause.scope = new.into();
                    }
                    _ => cause.scope = moved_roots(before, after).join("\n"),
                },
                _ if self.differs_by_directory(before, after) => return None,
                _ => {}
            }
            Some(cause)
        })
    }

    /// As the flags for a C compiler do, if they use `${SRCDIR}`.
    fn differs_by_directory(&self, before: &str, after: &str) -> bool {
        let [old, new] = [self.before, self.after].map(|action| action.inputs.setting(DIRECTORY));
        old.zip(new).is_some_and(|(old, new)| before.replace(old, new) == after)
    }
}

/// The settings that differ anywhere in the two logs.
#[derive(Default)]
pub(super) struct ChangedSettings(BTreeMap<String, MissCause>);

impl ChangedSettings {
    pub fn add(&mut self, action: &ChangedAction<'_>) {
        self.0.extend(action.settings().map(|cause| (cause.name.clone(), cause)));
    }

    /// The setting that `cause` follows from, or else itself.
    fn root_of(&self, cause: MissCause) -> MissCause {
        let leader = rule(&cause.name).follows.iter().find_map(|name| self.0.get(*name));
        leader.map_or(cause, |leader| self.root_of(leader.clone()))
    }

    /// A setting that makes go build other files, if one differs.
    pub fn file_selector(&self) -> Option<MissCause> {
        let selectors = self.0.values().filter(|cause| rule(&cause.name).selects_files);
        selectors.min_by_key(|cause| cause.kind).map(|cause| self.root_of(cause.clone()))
    }

    /// The causes that lie in the action itself, and not in another one.
    pub fn causes_in(
        &self,
        action: &ChangedAction<'_>,
        [before, after]: [&HashLog; 2],
    ) -> Vec<MissCause> {
        let mut causes: Vec<_> = action.settings().map(|cause| self.root_of(cause)).collect();
        let is_standard = action.after.inputs.is_standard_library;
        // Another version has other files.
        if causes.iter().any(|cause| cause.name == MODULE || cause.name == GO && is_standard) {
            causes.retain(|cause| cause.name != GO_LINE);
            return causes;
        }
        let variants = action.after.ids.len().cmp(&action.before.ids.len());
        for difference in &action.differences {
            let ActionInput::File(name) = difference.input else { continue };
            let is_listed = |log: &HashLog, action: &BuildAction| {
                log.index.lists(action.directory.as_deref(), name)
            };
            let (change, was_only_left_out) = match (difference.before, difference.after) {
                (None, _) => ("added", is_listed(before, action.before)),
                (_, None) => ("removed", is_listed(after, action.after)),
                _ => ("changed", false),
            };
            let selector = self
                .file_selector()
                .filter(|_| was_only_left_out || is_standard && change != "changed");
            // Only one of the logs builds the package with its tests.
            let follows_from_tests = name.ends_with("_test.go")
                && match change {
                    "added" => variants.is_gt() && (was_only_left_out || before.broken > 0),
                    "removed" => variants.is_lt(),
                    _ => false,
                };
            let [old_stat, new_stat] = [(before, action.before), (after, action.after)]
                .map(|(log, action)| log.index.stat_of(action.directory.as_deref(), name));
            let mut of_file = MissCause::file(action.package, name, change);
            if change == "changed"
                && old_stat.is_some()
                && old_stat == new_stat
                && action.before.directory == action.after.directory
            {
                of_file.advice = STALE_INDEX;
            }
            if !follows_from_tests {
                causes.push(selector.unwrap_or(of_file));
            }
        }
        causes
    }
}

/// Why the result of the action `name` differs as an input of another, though it has no new ID.
pub(super) fn causes_in_unchanged(
    logs: [&HashLog; 2],
    name: &str,
    difference: &Difference<'_>,
) -> Vec<MissCause> {
    let [Some(earlier), later] = logs.map(|log| log.actions.get(name)) else { return Vec::new() };
    let package = package_of(name);
    if later.is_some_and(|later| later.ids == earlier.ids) {
        let values = difference.before.zip(difference.after).filter(|_| difference.is_replaced);
        let cause =
            MissCause::new(CauseKind::Other, &format!("result of {name}"), NOT_REPRODUCIBLE);
        let cause = MissCause { package: package.map(String::from), ..cause };
        return values.map(|(old, new)| cause.between(old, new)).into_iter().collect();
    }
    // Its last test file may have gone, and with it the build that had the tests.
    let is_gone = |file: &&str| {
        file.ends_with("_test.go")
            && logs[1].broken == 0
            && !logs[1].index.lists(earlier.directory.as_deref(), file)
            && !later.is_some_and(|later| {
                later.inputs.values.contains_key(&ActionInput::File((*file).into()))
            })
    };
    let gone = earlier.inputs.files().map(|(file, _)| file).filter(is_gone);
    gone.map(|file| MissCause::file(package.unwrap_or_default(), file, "removed")).collect()
}
