//! Go's package index, which lists the files of each directory that go has looked at.
//!
//! It is never a cause. But it tells a file that is new from one that was there and not built,
//! and shows an edit that kept a file's size and time.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use crate::codec::gocache::Id;

/// Go lists several directories at once. A file is taken to be in any of the last few.
const MOST_CANDIDATES: usize = 12;

#[derive(Default)]
pub(super) struct PackageIndex {
    pub ids: HashSet<Id>,
    /// Numbered in the order of the log.
    directories: HashMap<String, usize>,
    /// For each name of a file, the directories that may have it, with its time and size there.
    /// Both ends of the ranges only grow.
    files: HashMap<String, Vec<(Range<usize>, String)>>,
    candidates: Range<usize>,
    /// Go gives up on a directory that has a brand-new file, so this need not return to 0.
    unfinished: usize,
}

impl PackageIndex {
    pub fn open(&mut self) {
        self.unfinished += 1;
    }

    /// `file NAME DATE TIME OFFSET ZONE SIZE`, or `package VERSION go index v2 DIRECTORY`
    pub fn add_piece(&mut self, piece: &[u8]) {
        let text = String::from_utf8_lossy(piece);
        if let Some(rest) = text.strip_prefix("file ")
            && let Some(name) = rest.rsplitn(6, ' ').last()
        {
            self.files
                .entry_ref(name)
                .or_default()
                .push((self.candidates.clone(), rest[name.len()..].into()));
        } else if let Some((_, rest)) = text.split_once(" go index ")
            && let Some((_, directory)) = rest.trim_end().split_once(' ')
        {
            let Range { start, end } = self.candidates;
            self.directories.entry_ref(directory).or_insert(end);
            self.candidates = start.max((end + 1).saturating_sub(MOST_CANDIDATES))..end + 1;
        }
    }

    /// Returns false if no hash had begun.
    pub fn close(&mut self, sum: Id) -> bool {
        self.ids.insert(sum);
        let was_open = self.unfinished > 0;
        self.unfinished -= usize::from(was_open);
        if self.unfinished == 0 {
            self.candidates.start = self.candidates.end;
        }
        was_open
    }

    /// The times and sizes of the files of this name that may be in `directory`.
    fn stats(&self, directory: Option<&str>, file: &str) -> impl Iterator<Item = &str> {
        let known = directory.and_then(|path| self.directories.get(path)).zip(self.files.get(file));
        known.into_iter().flat_map(|(number, places)| {
            let first = places.partition_point(|(place, _)| place.end <= *number);
            let holding = places[first..].iter().take_while(|(place, _)| place.start <= *number);
            holding.map(|(_, stat)| stat.as_str())
        })
    }

    pub fn lists(&self, directory: Option<&str>, file: &str) -> bool {
        self.stats(directory, file).next().is_some()
    }

    /// A file's time and size, if the log leaves no doubt about them.
    pub fn stat_of(&self, directory: Option<&str>, file: &str) -> Option<&str> {
        let mut stats = self.stats(directory, file);
        stats.next().filter(|first| stats.all(|other| other == *first))
    }
}
