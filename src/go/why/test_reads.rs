//! Compares what a test has read in two runs.

use std::collections::{BTreeMap, HashSet};

use super::cause::{CauseKind, MissCause};
use super::log::{BuildAction, HashLog};
use super::paths::{SEPARATORS, below, moved_roots};
use super::settings::DIRECTORY;
use super::stat::{describe, differ_only_in_times, differing_entries};
use super::test_log::TestRead;
use super::uncached::TOO_NEW;
use super::untangle::ReadsUntangler;
use crate::codec::gocache::Id;

const SAME_VALUE: &str = "give it the same value in every run, or unset it for `go test`";
pub(super) const SAME_TIMES: &str = "go knows a test's files by their size, mode and time, not by their content. \
    Unless you edited them, run `cachescope mtimes` after each checkout, which gives each file a time \
    that follows from its content";
const SAME_PATH: &str = "the test opens files, which go knows by their absolute paths, \
    even with -trimpath: check out to the same path in every run";
const SAME_READS: &str = "the test reads other files or variables than before: \
    keep what it creates in t.TempDir(), and read in a fixed order";

pub(super) enum ReadsComparison {
    Same,
    /// There may be no cause, if the logs do not show one.
    Differs(Vec<MissCause>),
    /// A log lacks what the test has read.
    Unknown,
    /// Go has stored the result in neither run.
    Uncached,
}

pub(super) struct TestComparer<'a> {
    logs: [&'a HashLog; 2],
    untanglers: [ReadsUntangler<'a>; 2],
    /// How many results both logs find by content alone, and have not been counted for a test.
    found_by_content: usize,
}

impl<'a> TestComparer<'a> {
    pub fn new(logs: [&'a HashLog; 2]) -> Self {
        let [before, after] = logs.map(|log| &log.tests);
        let paired: HashSet<_> = before.twins.values().chain(after.twins.values()).collect();
        let is_found = |id: &&Id| {
            let sums = before.inputs_of.get(*id);
            sums.is_some() && sums == after.inputs_of.get(*id) && !paired.contains(id)
        };
        let found_by_content = after.by_content.iter().filter(is_found).count();
        Self { logs, untanglers: logs.map(ReadsUntangler::new), found_by_content }
    }

    /// `id` is that of a `testResult` in the later log, and `earlier` the test in the other one.
    pub fn compare(&mut self, package: &str, earlier: &BuildAction, id: &Id) -> ReadsComparison {
        let [before, after] = self.logs.map(|log| &log.tests);
        let is_same_program = earlier.ids.contains(id);
        let earlier_id = if is_same_program { Some(id) } else { earlier.ids.first() };
        let twin = earlier_id.and_then(|id| before.twins.get(id)).or(after.twins.get(id));
        let [stored, wanted] = [(before, earlier_id), (after, Some(id))].map(|(log, id)| {
            let sums = [id, twin].into_iter().find_map(|id| log.inputs_of.get(id?));
            sums.map_or(&[][..], Vec::as_slice)
        });
        let sums = match (stored.last(), wanted.first()) {
            (_, Some(wanted)) if stored.contains(wanted) => return ReadsComparison::Same,
            (Some(stored), Some(wanted)) => [stored, wanted],
            // Whichever test the other log has hashed the same reads for, they have not changed.
            (Some(known), None) if !is_same_program && after.reads.contains_key(known) => {
                return ReadsComparison::Same;
            }
            (None, Some(known)) if !is_same_program && before.reads.contains_key(known) => {
                return ReadsComparison::Same;
            }
            (None, None) if self.found_by_content > 0 => {
                self.found_by_content -= 1;
                return ReadsComparison::Same;
            }
            (Some(known), None) => return self.find_new_file(package, 0, known),
            (None, Some(known)) => return self.find_new_file(package, 1, known),
            _ if before.too_new.is_empty() && after.too_new.is_empty() => {
                return ReadsComparison::Uncached;
            }
            _ => return ReadsComparison::Unknown,
        };
        // Where the lines of several tests cannot be parted, the likely ones are tried first.
        let mut reads = [Vec::new(), Vec::new()];
        for takes_all in [false, true] {
            reads = [0, 1].map(|side| self.untanglers[side].reads(package, sums[side], takes_all));
            let causes = self.differences(package, &reads);
            if !causes.is_empty() || !is_same_program {
                return ReadsComparison::Differs(causes);
            }
        }
        let are_exact = [0, 1].map(|side| {
            self.logs[side].tests.reads.get(sums[side]).is_some_and(|reads| reads.is_of_one_test)
        });
        ReadsComparison::Differs(
            other_reads(&reads).filter(|_| are_exact == [true; 2]).into_iter().collect(),
        )
    }

    fn differences(&self, package: &str, [before, after]: &[Vec<&TestRead>; 2]) -> Vec<MissCause> {
        let directories = self.untanglers.each_ref().map(|side| side.directory_of(package));
        let moved = directories[0].zip(directories[1]).filter(|(old, new)| old != new);
        let later: BTreeMap<_, _> =
            after.iter().rev().map(|read| ((&*read.operation, &*read.name), *read)).collect();
        let (mut causes, mut pairs, mut has_moved) = (Vec::new(), BTreeMap::new(), false);
        for &old in before {
            let new_path = moved.and_then(|(from, to)| {
                let [from, to] = moved_roots(from, to);
                below(&old.name, from)
                    .filter(|_| old.operation != "env")
                    .map(|rest| format!("{to}{rest}"))
            });
            let Some(&new) =
                later.get(&(&*old.operation, new_path.as_deref().unwrap_or(&old.name)))
            else {
                continue;
            };
            let is_place = moved.is_some() && old.name == "PWD";
            let has_changed = self.has_changed(old, new);
            has_moved |= old.name != new.name || is_place && has_changed;
            if has_changed && !is_place {
                pairs.insert((&*new.name, &*new.operation), [old, new]);
            }
        }
        if let Some((from, to)) = moved.filter(|_| has_moved) {
            let scope = moved_roots(from, to).join("\n");
            causes.push(MissCause {
                scope,
                ..MissCause::new(CauseKind::Directory, DIRECTORY, SAME_PATH).between(from, to)
            });
        }
        let names: HashSet<_> = pairs.keys().map(|(name, _)| *name).collect();
        causes.extend(pairs.values().filter_map(|reads| self.cause_of(*reads, &names)));
        causes
    }

    /// Each sum starts from Go's version, so those of two versions differ whatever was read. Then
    /// only what they stand for can show a change, where the logs have kept it.
    fn has_changed(&self, old: &TestRead, new: &TestRead) -> bool {
        let [earlier, later] = self.logs.map(|log| &log.tests);
        if earlier.version == later.version {
            return old.sum != new.sum;
        }
        let contents = earlier.content_of(&old.sum).zip(later.content_of(&new.sum));
        contents.is_some_and(|(before, after)| before != after)
    }

    /// `differing` has every name whose sum differs for this test.
    fn cause_of(&self, [old, new]: [&TestRead; 2], differing: &HashSet<&str>) -> Option<MissCause> {
        let [earlier, later] = self.logs.map(|log| &log.tests);
        if new.operation == "env" {
            let (before, after) =
                (earlier.values.get(&old.sum).cloned(), later.values.get(&new.sum).cloned());
            return Some(MissCause {
                before,
                after,
                ..MissCause::new(CauseKind::Env, &new.name, SAME_VALUE)
            });
        }
        let cause = MissCause::new(CauseKind::FileStat, &new.name, SAME_TIMES);
        let entry_of =
            |path: &&str| Some(below(path, &new.name)?.strip_prefix(SEPARATORS)?.to_owned());
        let (Some(before), Some(after)) = (earlier.stats.get(&old.sum), later.stats.get(&new.sum))
        else {
            return (!differing.iter().any(|path| entry_of(path).is_some())).then_some(cause);
        };
        let cause = MissCause { is_only_time: differ_only_in_times(before, after), ..cause };
        if describe(before) != describe(after) {
            return Some(cause.between(&describe(before), &describe(after)));
        }
        // A directory's hash has a line for each file in it. One that was opened is its own cause.
        let is_named = |entry: &str| {
            SEPARATORS.iter().any(|sign| differing.contains(&*format!("{}{sign}{entry}", new.name)))
        };
        let entry =
            differing_entries(before, after).into_iter().find(|(entry, _)| !is_named(entry));
        match entry {
            Some((entry, [before, after])) => {
                Some(cause.between(&format!("{entry}: {before}"), &format!("{entry}: {after}")))
            }
            // A link has a line of its own, after that of its target.
            None => (new.operation != "open" && !before.starts_with("err")).then_some(cause),
        }
    }

    /// Only the log on `side` has the test's reads. Go does not name a file that it finds too new,
    /// but that is the first which the other log lacks.
    fn find_new_file(&mut self, package: &str, side: usize, sum: &Id) -> ReadsComparison {
        let (known, other) = (&self.logs[side].tests, &self.logs[1 - side].tests);
        let reached: HashSet<_> =
            other.given_up.iter().map(|read| (&read.operation, &read.name)).collect();
        let mut reads = self.untanglers[side].reads(package, sum, false).into_iter();
        let file = reads.find(|read| {
            read.operation != "env" && !reached.contains(&(&read.operation, &read.name))
        });
        let is_in_place =
            self.untanglers[0].directory_of(package) == self.untanglers[1].directory_of(package);
        let Some(file) = file.filter(|file| is_in_place && file.operation == "open") else {
            return ReadsComparison::Unknown;
        };
        let stat = known
            .stats
            .get(&file.sum)
            .filter(|stat| stat.ends_with(" false\n") && stat.lines().count() == 1);
        let Some(stat) =
            stat.filter(|stat| !other.too_new.is_empty() && !other.too_new.contains(stat))
        else {
            return ReadsComparison::Unknown;
        };
        let is_only_one = other.too_new.iter().all(|line| *line == other.too_new[0]);
        let mut states = [
            describe(stat),
            if is_only_one { describe(&other.too_new[0]) } else { "just modified".into() },
        ];
        states.rotate_left(side);
        ReadsComparison::Differs(vec![
            MissCause::new(CauseKind::FileStat, &file.name, TOO_NEW)
                .between(&states[0], &states[1]),
        ])
    }
}

/// The first place at which two lists name different things.
fn other_reads([before, after]: &[Vec<&TestRead>; 2]) -> Option<MissCause> {
    let at = |reads: &[&TestRead], index: usize| {
        reads.get(index).map_or(String::new(), |read| format!("{} {}", read.operation, read.name))
    };
    let index =
        (0..before.len().max(after.len())).find(|&index| at(before, index) != at(after, index))?;
    Some(
        MissCause::new(CauseKind::Other, "what a test reads", SAME_READS)
            .between(&at(before, index), &at(after, index)),
    )
}
