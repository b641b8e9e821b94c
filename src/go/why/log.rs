//! The actions of one log, with what went into their IDs.

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use hashbrown::{HashMap, HashSet};

use super::blocks::{Blocks, HashGroup, is_version, sum_of};
use super::index::PackageIndex;
use super::inputs::{ActionInput, ActionInputs, PROFILE_ACTION};
use super::line::LogLine;
use super::paths::SEPARATORS;
use super::settings::DIRECTORY;
use super::test_log::TestLog;
use super::uncached::TestCacheLog;
use crate::codec::gocache::Id;

/// All that go does under one name, such as `build fmt`. A package that is built both with and
/// without its tests has two IDs.
#[derive(Default)]
pub(super) struct BuildAction {
    pub ids: BTreeSet<Id>,
    pub inputs: ActionInputs,
    /// Whether lines of it are lost, so that `inputs` proves nothing.
    pub is_broken: bool,
    /// Where its source files are.
    pub directory: Option<String>,
}

/// The package in the name of an action.
pub(super) fn package_of(action: &str) -> Option<&str> {
    action.split_once(' ').filter(|_| action != PROFILE_ACTION).map(|(_, package)| package)
}

/// The same for all the actions that make up the tests of `P`, which go calls `P_test` and `P.test`.
pub(super) fn tested_package_of(action: &str) -> Option<&str> {
    let package = package_of(action)?;
    Some(package.strip_suffix(".test").or(package.strip_suffix("_test")).unwrap_or(package))
}

#[derive(Default)]
pub(super) struct HashLog {
    /// A test's result is the action `test PACKAGE`.
    pub actions: BTreeMap<String, BuildAction>,
    pub tests: TestLog,
    pub test_cache: TestCacheLog,
    pub index: PackageIndex,
    /// How many hashes have lost lines.
    pub broken: u64,
}

impl HashLog {
    /// The packages whose test program has an ID, and whose result go has not looked for.
    pub fn tests_without_lookup(&self) -> impl Iterator<Item = &str> {
        let linked = self
            .actions
            .keys()
            .filter_map(|name| name.strip_prefix("link ")?.strip_suffix(".test"));
        linked.filter(|package| !self.actions.contains_key(&format!("test {package}")))
    }
}

#[derive(Default)]
pub(super) struct LogReader {
    log: HashLog,
    keeps_secrets: bool,
    blocks: Blocks,
    /// By a file's name and short hash. `None` if several directories have such a file.
    directories: HashMap<(String, String), Option<String>>,
    /// The one line of each `testResult`, by its sum.
    test_results: BTreeMap<Id, String>,
    /// The sums of `testResult` and `testInputs` that each key was made of, in the log's order.
    test_keys: Vec<(Id, Id)>,
    open_values: i64,
    ends_in_index: bool,
}

impl LogReader {
    /// Without `keeps_secrets`, the values of variables are dropped as they are read.
    pub fn new(keeps_secrets: bool) -> Self {
        Self { keeps_secrets, ..Self::default() }
    }

    pub fn add(&mut self, line: LogLine<'_>) {
        let log = &mut self.log;
        self.ends_in_index =
            matches!(line, LogLine::Open("moduleIndex") | LogLine::Piece("moduleIndex", _));
        match line {
            LogLine::Open("moduleIndex") => log.index.open(),
            LogLine::Piece("moduleIndex", piece) => log.index.add_piece(&piece),
            LogLine::Sum("moduleIndex", sum) => log.broken += u64::from(!log.index.close(sum)),
            LogLine::Open("getenv") => self.open_values += 1,
            LogLine::Piece("getenv", piece) if self.keeps_secrets => log.tests.add_value(&piece),
            LogLine::Sum("getenv", _) => self.open_values -= 1,
            LogLine::Open(name) | LogLine::Piece(name, _) | LogLine::Sum(name, _)
                if !is_compared(name) => {}
            LogLine::Open(name) => self.blocks.open(name),
            LogLine::Piece(name, piece) => {
                if name.starts_with("test") && is_version(&piece) {
                    log.tests.version.clone_from(&piece);
                }
                self.blocks.add(name, piece);
            }
            LogLine::Sum(name, sum) => {
                self.blocks.close(name, sum).iter().for_each(|group| self.add_group(name, group));
            }
            LogLine::File(path, hash) => {
                let Some((directory, name)) = path.rsplit_once(SEPARATORS) else { return };
                let known = self.directories.entry((name.into(), short(&hash)));
                known.or_insert(Some(directory.into())).take_if(|known| known != directory);
            }
            LogLine::TestKey(test, inputs) => {
                log.tests.inputs_of.entry(test).or_default().push(inputs);
                self.test_keys.push((test, inputs));
            }
            LogLine::TestCache(line) => log.test_cache.add(&line),
            LogLine::OtherKey => {}
            LogLine::Broken => log.broken += 1,
        }
    }

    fn add_group(&mut self, name: &str, group: &HashGroup) {
        let log = &mut self.log;
        let is_broken = match name {
            "open" | "stat" => log.tests.add_stats(name, group),
            "testInputs" => {
                log.tests.add_inputs(group);
                let given_up = group.opened.saturating_sub(group.sums.len());
                !group.is_whole() && !(1..=log.tests.too_new.len()).contains(&given_up)
            }
            "testResult" => {
                let sums: HashSet<_> = group.sums.iter().collect();
                for piece in &group.pieces {
                    let sum = sum_of([&log.tests.version, piece]);
                    let line = || (sum, String::from_utf8_lossy(piece).into_owned());
                    self.test_results.extend(sums.contains(&sum).then(line));
                }
                group.opened != group.sums.len()
                    || !sums.iter().all(|sum| self.test_results.contains_key(*sum))
            }
            // Output that only looks like the start of a hash.
            _ if group.sums.is_empty() && group.pieces.is_empty() && !name.contains(' ') => false,
            _ if group.sums.is_empty() => true,
            _ => {
                let name = if name.starts_with(PROFILE_ACTION) { PROFILE_ACTION } else { name };
                let action = log.actions.entry(name.into()).or_default();
                let package = package_of(name).unwrap_or_default();
                group.pieces.iter().for_each(|piece| action.inputs.add_piece(package, piece));
                action.ids.extend(&group.sums);
                action.is_broken |= !group.is_whole();
                !group.is_whole()
            }
        };
        log.broken += u64::from(is_broken);
    }

    pub fn finish(mut self) -> HashLog {
        let mut unfinished = self.blocks.take_unfinished();
        // So that `open` has told of the files that were too new, before `testInputs` is judged.
        unfinished.sort_by(|(one, _), (other, _)| one.cmp(other));
        unfinished.iter().for_each(|(name, group)| self.add_group(name, group));
        self.add_tests();
        self.find_directories();
        let actions = &self.log.actions;
        let needed = actions.values().flat_map(|action| action.inputs.actions());
        let lost = needed.filter(|name| !actions.contains_key(*name)).collect::<HashSet<_>>().len();
        self.log.broken +=
            lost as u64 + self.open_values.unsigned_abs() + u64::from(self.ends_in_index);
        self.log
    }

    /// A `testResult` names its program by the ID of the link. After a link there is a second one,
    /// by the program's content, under which go may find the result after all.
    fn add_tests(&mut self) {
        let mut packages = HashMap::new();
        for (name, link) in &self.log.actions {
            if let Some(package) =
                name.strip_prefix("link ").and_then(|name| name.strip_suffix(".test"))
            {
                packages.extend(link.ids.iter().map(|id| (short(id), package.to_owned())));
            }
        }
        for (sum, line) in &self.test_results {
            if let Some((program, arguments)) =
                line.trim_start_matches("test binary ").split_once(" args ")
                && let Some(package) = packages.get(program)
            {
                let test = self.log.actions.entry(format!("test {package}")).or_default();
                test.ids.insert(*sum);
                test.inputs.insert(ActionInput::Action(format!("link {package}.test")), program);
                test.inputs.add_test_arguments(arguments);
            } else {
                self.log.tests.by_content.insert(*sum);
            }
        }
        self.log.tests.pair_ids(&self.test_keys);
    }

    /// Under `-trimpath`, only the lines about files tell where a package is.
    fn find_directories(&mut self) {
        for action in self.log.actions.values_mut() {
            let of_file = |(name, hash): (&str, &str)| {
                self.directories.get(&(name.into(), hash.into()))?.clone()
            };
            let named = action.inputs.setting(DIRECTORY).map(String::from);
            action.directory = named.or_else(|| action.inputs.files().find_map(of_file));
        }
    }
}

/// The other hashes are no actions, and follow from those that are.
fn is_compared(name: &str) -> bool {
    !matches!(name, "getenv" | "gccCompilerID" | "covermeta" | "testmain")
}

/// A hash as go writes it into other hashes.
fn short(id: &Id) -> String {
    base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(&id[..15])
}
