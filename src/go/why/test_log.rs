//! What a log says about the variables and files that tests have read.
//!
//! After a test, go hashes one line for each, as `testInputs`. The line ends with the sum of a
//! `getenv`, `open` or `stat` hash, which holds the value or the file's size, mode and time.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::blocks::{HashGroup, is_version, sum_of};
use crate::codec::gocache::{Id, parse_id};

/// A line of `testInputs`.
pub(super) struct TestRead {
    pub line: String,
    /// `env`, `open`, `stat` or `chdir`.
    pub operation: String,
    /// The variable, or the absolute path.
    pub name: String,
    pub sum: Id,
}

/// The lines of one `testInputs`, or of several that could not be parted.
pub(super) struct TestReads {
    pub list: Vec<TestRead>,
    pub is_of_one_test: bool,
}

#[derive(Default)]
pub(super) struct TestLog {
    /// The version of Go, with which each hash starts.
    pub version: Vec<u8>,
    /// For each `testResult`, the sums of `testInputs`: as looked up, and then as stored.
    pub inputs_of: HashMap<Id, Vec<Id>>,
    /// Each `testResult` that names its program by content, which does not tell the package.
    pub by_content: HashSet<Id>,
    /// For a `testResult` that names a link, the one of `by_content` that was stored with it.
    pub twins: HashMap<Id, Id>,
    pub reads: HashMap<Id, Rc<TestReads>>,
    /// What each sum of `getenv` stands for. Empty unless secrets are wanted.
    pub values: HashMap<Id, String>,
    /// The lines that each sum of `open` or `stat` stands for, where they are known.
    pub stats: HashMap<Id, String>,
    /// The `stat` lines of files that go found too new, whereupon it gave up on a test.
    pub too_new: Vec<String>,
    /// The reads of the tests that it gave up on.
    pub given_up: Vec<TestRead>,
}

impl TestLog {
    /// Any piece of a `getenv` may be the value, and its sum says if it is.
    pub fn add_value(&mut self, piece: &[u8]) {
        let sum = sum_of([&self.version[..], b"\x01", piece]);
        self.values.insert(sum, String::from_utf8_lossy(piece).into());
        self.values.insert(sum_of([&self.version[..], b"\0"]), "(not set)".into());
    }

    /// The value or the `stat` lines that `sum` stands for.
    pub fn content_of(&self, sum: &Id) -> Option<&String> {
        self.values.get(sum).or_else(|| self.stats.get(sum))
    }

    /// An `open` or a `stat`. Returns whether a hash in it has lost lines.
    pub fn add_stats(&mut self, name: &str, group: &HashGroup) -> bool {
        let lines = group.pieces.iter().filter(|piece| !is_version(piece));
        let mut lines = lines.map(|piece| String::from_utf8_lossy(piece));
        if group.is_proved {
            self.stats.insert(group.sums[0], lines.collect());
            return false;
        }
        let mut unfinished = group.opened.saturating_sub(group.sums.len());
        // The hash of a plain file has one line, which `stat` has twice. So each can be tried alone.
        for line in &mut lines {
            let second = if name == "stat" {
                line.replacen("err stat", "err lstat", 1)
            } else {
                String::new()
            };
            let sum = sum_of([&self.version[..], line.as_bytes(), second.as_bytes()]);
            if name == "open"
                && unfinished > 0
                && line.ends_with(" false\n")
                && !group.sums.contains(&sum)
            {
                self.too_new.push(line.to_string());
                unfinished -= 1;
            }
            self.stats.insert(sum, format!("{line}{second}"));
        }
        unfinished > 0 || group.sums.len() > group.opened
    }

    /// Go stores a result under the ID by link, and then under that by content.
    pub fn pair_ids(&mut self, keys: &[(Id, Id)]) {
        let mut waiting = HashMap::new();
        for (test, inputs) in keys {
            if !self.by_content.contains(test) {
                waiting.insert(inputs, *test);
            } else if let Some(by_link) = waiting.remove(inputs) {
                self.twins.insert(by_link, *test);
            }
        }
    }

    pub fn add_inputs(&mut self, group: &HashGroup) {
        let list = || group.pieces.iter().filter_map(|piece| parse_read(piece));
        if group.opened > group.sums.len() {
            self.given_up.extend(list());
        }
        let reads = Rc::new(TestReads { list: list().collect(), is_of_one_test: group.is_proved });
        for sum in &group.sums {
            if group.is_proved || !self.reads.contains_key(sum) {
                self.reads.insert(*sum, reads.clone());
            }
        }
    }
}

fn parse_read(piece: &[u8]) -> Option<TestRead> {
    let line = String::from_utf8_lossy(piece).into_owned();
    let (operation, rest) = line.trim_end().split_once(' ')?;
    let (name, sum) = rest.rsplit_once(' ')?;
    let (operation, name, sum) = (operation.into(), name.into(), parse_id(sum.as_bytes())?);
    Some(TestRead { line, operation, name, sum })
}
