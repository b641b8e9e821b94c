//! Finds one test's reads among those of several tests, whose lines alternate in the log.
//!
//! A file is first taken to be read by the test in whose directory it lies. What is left open,
//! mostly variables, is tried both ways until the lines add up to the test's sum.

use hashbrown::HashMap;
use sha2::{Digest, Sha256};

use super::log::HashLog;
use super::paths::SEPARATORS;
use super::test_log::TestRead;
use crate::codec::gocache::Id;

/// Lines that are hashed for one test, and for all, before the search is given up.
const STEPS_FOR_A_TEST: usize = 1 << 15;
const STEPS_FOR_A_LOG: usize = 1 << 20;
/// The search recurses once for each line.
const MOST_LINES: usize = 1000;

pub(super) struct ReadsUntangler<'a> {
    log: &'a HashLog,
    /// The package that is tested in each directory.
    tested: HashMap<&'a str, &'a str>,
    steps_left: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Owner {
    ThisTest,
    AnotherTest,
    Unknown,
}

impl<'a> ReadsUntangler<'a> {
    pub fn new(log: &'a HashLog) -> Self {
        let mut untangler = Self { log, tested: HashMap::new(), steps_left: STEPS_FOR_A_LOG };
        let packages = log.actions.keys().filter_map(|name| name.strip_prefix("test "));
        untangler.tested = packages
            .filter_map(|package| Some((untangler.directory_of(package)?, package)))
            .collect();
        untangler
    }

    pub fn directory_of(&self, package: &str) -> Option<&'a str> {
        let of = |suffix| {
            self.log.actions.get(&format!("build {package}{suffix}"))?.directory.as_deref()
        };
        of("").or_else(|| of("_test"))
    }

    /// The reads that add up to `sum`. If those cannot be found, the ones that may be among them:
    /// with `takes_all`, even files in the directories of other tests.
    pub fn reads(&mut self, package: &str, sum: &Id, takes_all: bool) -> Vec<&'a TestRead> {
        let Some(reads) = self.log.tests.reads.get(sum) else { return Vec::new() };
        if reads.is_of_one_test {
            return reads.list.iter().collect();
        }
        let owned = reads
            .list
            .iter()
            .map(|read| (read, if takes_all { Owner::Unknown } else { self.owner(read, package) }));
        let lines: Vec<_> = owned.filter(|(_, owner)| *owner != Owner::AnotherTest).collect();
        let steps =
            if lines.len() > MOST_LINES { 0 } else { self.steps_left.min(STEPS_FOR_A_TEST) };
        let mut search = SubsetSearch { sum, steps_left: steps, chosen: Vec::new() };
        let is_found = search.extend(&Sha256::new_with_prefix(&self.log.tests.version), &lines);
        self.steps_left -= steps - search.steps_left;
        if is_found { search.chosen } else { lines.into_iter().map(|(read, _)| read).collect() }
    }

    fn owner(&self, read: &TestRead, package: &str) -> Owner {
        let mut ancestors =
            std::iter::successors(Some(&*read.name), |path| Some(path.rsplit_once(SEPARATORS)?.0));
        match ancestors.find_map(|directory| self.tested.get(directory)) {
            Some(owner) if *owner == package => Owner::ThisTest,
            Some(_) => Owner::AnotherTest,
            None => Owner::Unknown,
        }
    }
}

struct SubsetSearch<'a, 's> {
    sum: &'s Id,
    steps_left: usize,
    chosen: Vec<&'a TestRead>,
}

impl<'a> SubsetSearch<'a, '_> {
    /// Whether some of `lines`, added to `hasher` in their order, give the sum.
    fn extend(&mut self, hasher: &Sha256, lines: &[(&'a TestRead, Owner)]) -> bool {
        if hasher.clone().finalize()[..] == self.sum[..] {
            return true;
        }
        let mut tried = Vec::new();
        for (index, &(read, owner)) in lines.iter().enumerate() {
            let Some(steps_left) = self.steps_left.checked_sub(1) else { return false };
            self.steps_left = steps_left;
            // Of equal lines the first is enough, as it leaves the most to choose from.
            if !tried.contains(&&read.line) {
                tried.push(&read.line);
                self.chosen.push(read);
                if self.extend(&hasher.clone().chain_update(&read.line), &lines[index + 1..]) {
                    return true;
                }
                self.chosen.pop();
            }
            if owner == Owner::ThisTest {
                break;
            }
        }
        false
    }
}
