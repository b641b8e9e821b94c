//! A remote as one go command sees it. Nothing here fails: a remote in trouble has no outputs and
//! takes none.

use std::collections::HashSet;
use std::fs::File;
use std::io::Read;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Once};
use std::thread;
use std::time::Duration;

use super::downloads::{Downloads, Fetch, LocalCache};
use super::pool::Pool;
use super::uploads::{Progress, Upload, Uploads};
use super::usage::{StoredLists, Usage};
use crate::codec::escape::counted;
use crate::codec::gocache::{Id, output_kind};
use crate::engine::build_cache::CachedOutput;
use crate::input::remote::address::{RemoteOptions, service};
use crate::input::remote::lists::{BuildName, this_minute};
use crate::input::remote::pieces::LARGEST_OUTPUT;
use crate::os::sync::lock;
use crate::report::terminal::{print_note, print_warning};

/// A wait for uploads that is longer than this is explained to the user.
const SILENT_WAIT: Duration = Duration::from_secs(3);

/// What crossed the network. Bytes are counted as compressed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub uploads: u64,
    /// Outputs that were to be uploaded or renewed, and were not.
    pub not_uploaded: u64,
    pub damaged: u64,
    pub sent_bytes: u64,
    pub received_bytes: u64,
}

/// Go starts by loading packages, and asks for the index of each. An index's ID depends on the
/// times of the files, so on a new checkout the remote has none of the module's own. Asking it for
/// each would cost far more than go takes to make them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Loading,
    /// Go has just made an index that the remote did not have.
    LoadingNewFiles,
    Building,
}

#[derive(Default)]
struct Notes {
    usage: Usage,
    phase: Phase,
    /// The downloads that go has been given.
    delivered: HashSet<Id>,
}

pub(crate) struct RemoteCache {
    pool: Arc<Pool>,
    downloads: Arc<Downloads>,
    uploads: Option<Arc<Uploads>>,
    upload_wait: Duration,
    lists: Arc<StoredLists>,
    reading_lists: Once,
    notes: Mutex<Notes>,
    /// Hits that came before the lists did, which may say that the remote has them.
    early_hits: Mutex<Vec<CachedOutput>>,
}

impl RemoteCache {
    pub fn new(options: &RemoteOptions, build: &BuildName, local: Arc<dyn LocalCache>) -> Self {
        let pool = Arc::new(Pool::new(service(options), options.timeout));
        Self {
            downloads: Arc::new(Downloads::new(pool.clone(), local)),
            uploads: options.may_write.then(|| Uploads::start(pool.clone())),
            upload_wait: options.upload_wait,
            lists: Arc::new(StoredLists::of(build)),
            reading_lists: Once::new(),
            notes: Mutex::default(),
            early_hits: Mutex::default(),
            pool,
        }
    }

    fn start_reading_lists(&self) {
        self.reading_lists.call_once(|| {
            let (pool, lists) = (self.pool.clone(), self.lists.clone());
            let downloads = self.downloads.clone();
            _ = thread::Builder::new().spawn(move || downloads.set_plan(lists.plan(&pool)));
        });
    }

    /// Go has asked for an action, wherever it may be found.
    pub fn note_get(&self, action_id: &Id) {
        lock(&self.notes).usage.row(action_id);
        self.downloads.follow(action_id);
    }

    /// Brings an action into the local cache, if the remote has it.
    pub fn download(&self, action_id: &Id) {
        self.start_reading_lists();
        self.downloads.start_fetching_ahead();
        self.downloads.follow(action_id);
        // If this is the build's first step instead, no job of the project has used it lately.
        let is_unlisted = self
            .downloads
            .with_plan(|plan| plan.knows_the_project() && plan.row(action_id).is_none());
        let is_new_index =
            is_unlisted == Some(true) && lock(&self.notes).phase == Phase::LoadingNewFiles;
        if !is_new_index {
            self.downloads.download(action_id);
        }
    }

    /// Go has been given an output. Says whether it had come from the remote.
    pub fn note_hit(&self, output: &CachedOutput) -> bool {
        self.note_output(output, false);
        match self.downloads.known(&output.entry.action_id) {
            Some(Fetch::Downloaded { needs_rewrite }) => {
                if needs_rewrite {
                    self.offer(output, Upload::Always);
                }
                lock(&self.notes).delivered.insert(output.entry.action_id)
            }
            _ if self.uploads.is_some() => {
                self.start_reading_lists();
                lock(&self.early_hits).push(output.clone());
                self.offer_hits();
                false
            }
            _ => false,
        }
    }

    /// Offers the hits so far, but for those that a job has lately seen in the remote.
    fn offer_hits(&self) {
        if self.downloads.with_plan(|_| ()).is_none() {
            return;
        }
        let hits = std::mem::take(&mut *lock(&self.early_hits));
        for hit in hits {
            let action_id = &hit.entry.action_id;
            let listed = self.downloads.with_plan(|plan| plan.row(action_id)).flatten();
            match listed.filter(|row| row.was_seen_within(self.pool.service.recheck_after())) {
                Some(row) => lock(&self.notes).usage.row(action_id).seen_at = row.seen_at,
                None => self.offer(&hit, Upload::UnlessActionIsThere),
            }
        }
    }

    pub fn note_put(&self, output: &CachedOutput) {
        let action_id = &output.entry.action_id;
        let known = self.downloads.known(action_id);
        self.note_output(output, known == Some(Fetch::Missing));
        lock(&self.early_hits).retain(|hit| hit.entry.action_id != *action_id);
        lock(&self.notes).delivered.insert(*action_id);
        match known {
            Some(Fetch::Missing) => self.offer(output, Upload::Always),
            _ => self.offer(output, Upload::UnlessOutputIsThere),
        }
    }

    fn note_output(&self, output: &CachedOutput, was_missing: bool) {
        let mut notes = lock(&self.notes);
        let size = output.entry.size.try_into().unwrap_or(u32::MAX);
        notes.usage.row(&output.entry.action_id).size = size;
        if notes.phase != Phase::Building && !is_package_index(output) {
            notes.phase = Phase::Building;
        } else if notes.phase == Phase::Loading && was_missing {
            notes.phase = Phase::LoadingNewFiles;
        }
    }

    fn offer(&self, output: &CachedOutput, when: Upload) {
        if let Some(uploads) = &self.uploads
            && output.entry.size <= LARGEST_OUTPUT
        {
            uploads.offer(output, when);
        }
    }

    /// Ends the downloads, and gives the uploads their time.
    pub fn finish(&self) -> Traffic {
        self.downloads.stop();
        let is_used = !lock(&self.notes).usage.rows.is_empty();
        let uploads = self.uploads.as_ref().filter(|_| is_used);
        let progress = uploads.map(|uploads| self.finish_uploads(uploads));
        self.pool.close();
        Traffic {
            uploads: progress.as_ref().map_or(0, |progress| progress.uploaded),
            not_uploaded: progress.map_or(0, |progress| progress.failed + progress.unfinished),
            damaged: self.downloads.damaged.load(Relaxed),
            sent_bytes: self.pool.sent_bytes.load(Relaxed),
            received_bytes: self.pool.received_bytes.load(Relaxed),
        }
    }

    fn finish_uploads(&self, uploads: &Uploads) -> Progress {
        self.downloads.set_plan(self.lists.plan(&self.pool));
        self.offer_hits();
        let (name, limit) = (self.pool.service.name(), self.upload_wait);
        let mut progress = uploads.wait(limit.min(SILENT_WAIT));
        let is_going_well = progress.problem.is_none() && !self.pool.is_given_up();
        if progress.unfinished > 0 && limit > SILENT_WAIT && is_going_well {
            print_note(format_args!(
                "waiting up to {limit:?} for {} to {name} (see --upload-wait)",
                counted(progress.unfinished, "upload")
            ));
            progress = uploads.wait(limit - SILENT_WAIT);
        }
        let left = progress.failed + progress.unfinished;
        if left > 0 && !self.pool.is_given_up() {
            let too_slow = format!("{name} took over {limit:?} for them (see --upload-wait)");
            let problem = progress.problem.as_ref().unwrap_or(&too_slow);
            print_warning(format_args!("{} not uploaded: {problem}", counted(left, "output")));
        }
        if left == 0 {
            self.update_lists(uploads);
        }
        progress
    }

    fn update_lists(&self, uploads: &Uploads) {
        let mut used = std::mem::take(&mut lock(&self.notes).usage.rows);
        for row in &mut used {
            let known = self.downloads.known(&row.action_id);
            if uploads.is_confirmed(&row.action_id)
                || matches!(known, Some(Fetch::Downloaded { .. }))
            {
                row.seen_at = this_minute();
            }
        }
        self.lists.update(&self.pool, &used);
    }
}

fn is_package_index(output: &CachedOutput) -> bool {
    let mut head = [0; 16];
    let read = File::open(&output.path).and_then(|mut file| file.read_exact(&mut head));
    read.is_ok() && output_kind(&head) == "index"
}
