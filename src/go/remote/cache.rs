//! The remotes as one go command sees them. A remote in trouble has no outputs and takes none.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Once};
use std::thread;
use std::time::Duration;

use super::LocalCache;
use super::downloads::{DownloadStatus, Downloads};
use super::pool::{OnFailure, Pool};
use super::uploads::{Upload, UploadProgress, Uploads, compare_puts};
use super::usage::{StoredLists, Usage};
use crate::codec::escape::counted;
use crate::codec::gocache::Id;
use crate::engine::build_cache::CachedOutput;
use crate::input::gocache::EntryOwner;
use crate::input::remote::RemoteOptions;
use crate::input::remote::lists::{BuildName, this_minute};
use crate::input::remote::pieces::LARGEST_OUTPUT;
use crate::os::sync::lock;
use crate::report::terminal::{print_note, print_warning};

/// A wait for uploads that is longer than this is explained to the user.
const SILENT_WAIT: Duration = Duration::from_secs(3);

/// What crossed the network. Bytes are counted as compressed.
#[derive(Default)]
pub(crate) struct Traffic {
    pub downloads: u64,
    pub uploads: u64,
    /// Outputs that were to be uploaded or renewed, and were not.
    pub not_uploaded: u64,
    pub damaged: u64,
    pub sent_bytes: u64,
    pub received_bytes: u64,
}

/// The remotes of one run, in the order in which they are asked.
pub(crate) struct Remotes(Vec<RemoteCache>);

impl Remotes {
    /// With `are_required`, the caller reports [`Self::problem`], and no warning is printed of it.
    pub fn new(
        options: &[RemoteOptions],
        are_required: bool,
        build: &BuildName,
        local: &Arc<dyn LocalCache>,
    ) -> Self {
        let on_failure = if are_required { OnFailure::Report } else { OnFailure::Warn };
        let mut remotes: Vec<RemoteCache> = Vec::new();
        for options in options {
            let pool = Arc::new(Pool::new(options, on_failure));
            let owner = EntryOwner::Remote(options.identity());
            let preferred = remotes.last().map(|remote| remote.downloads.clone());
            remotes.push(RemoteCache {
                downloads: Arc::new(Downloads::new(pool.clone(), local.clone(), owner, preferred)),
                uploads: options.may_write.then(|| Uploads::start(pool.clone(), local.clone())),
                lists: Arc::new(StoredLists::of(build)),
                reading_lists: Once::new(),
                activity: Mutex::default(),
                early_hits: Mutex::default(),
                local: local.clone(),
                pool,
            });
        }
        Self(remotes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reads the lists of every remote, and waits for them. That shows whether it can be used.
    pub fn read_lists(&self) {
        self.0.iter().for_each(RemoteCache::start_reading_lists);
        self.0.iter().for_each(|remote| drop(remote.lists.plan(&remote.pool)));
    }

    /// Why a remote could not be used, if one could not.
    pub fn problem(&self) -> Option<String> {
        self.0.iter().find_map(|remote| {
            remote.pool.problem().or_else(|| lock(&remote.activity).upload_problem.clone())
        })
    }

    /// Go has asked for an action, wherever it may be found.
    pub fn note_get(&self, action_id: &Id) {
        self.0.iter().for_each(|remote| remote.note_get(action_id));
    }

    /// Has each remote in turn bring an action into the local cache, until `find` finds it there.
    pub fn download<T>(&self, action_id: &Id, find: impl Fn() -> Option<T>) -> Option<T> {
        self.0.iter().find_map(|remote| {
            remote.download(action_id);
            find()
        })
    }

    /// Go has been given an output. Says whether it had come from a remote.
    pub fn note_hit(&self, output: &CachedOutput, may_upload: bool) -> bool {
        self.0.iter().filter(|remote| remote.note_hit(output, may_upload)).count() > 0
    }

    pub fn note_put(&self, output: &CachedOutput) {
        self.0.iter().for_each(|remote| remote.note_put(output));
    }

    /// Ends the downloads, and waits up to `upload_wait` for the uploads.
    pub fn finish(&self, upload_wait: Duration) -> Traffic {
        let mut traffic = Traffic::default();
        self.0.iter().rev().for_each(|remote| remote.finish(upload_wait, &mut traffic));
        traffic
    }
}

/// Go starts by loading packages, and asks for the index of each. An index's ID depends on the
/// times of the files, so on a new checkout the remote has none of the module's own. Asking it for
/// each would cost far more than go takes to make them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum BuildPhase {
    #[default]
    Loading,
    /// Go has just made an index that the remote did not have.
    LoadingNewFiles,
    Building,
}

#[derive(Default)]
struct Activity {
    usage: Usage,
    phase: BuildPhase,
    /// The downloads that go has been given.
    delivered: HashSet<Id>,
    /// What go has put without asking first, as under `-a`. Uploads compare theirs by themselves.
    unasked_puts: Vec<CachedOutput>,
    /// Why uploads had to stop.
    upload_problem: Option<String>,
}

struct RemoteCache {
    local: Arc<dyn LocalCache>,
    pool: Arc<Pool>,
    downloads: Arc<Downloads>,
    uploads: Option<Arc<Uploads>>,
    lists: Arc<StoredLists>,
    reading_lists: Once,
    activity: Mutex<Activity>,
    /// Hits that came before the lists did, which may say that the remote has them.
    early_hits: Mutex<Vec<CachedOutput>>,
}

impl RemoteCache {
    fn start_reading_lists(&self) {
        self.reading_lists.call_once(|| {
            let (pool, lists) = (self.pool.clone(), self.lists.clone());
            let downloads = self.downloads.clone();
            _ = thread::Builder::new().spawn(move || downloads.set_plan(lists.plan(&pool)));
        });
    }

    fn note_get(&self, action_id: &Id) {
        lock(&self.activity).usage.row(action_id);
        self.downloads.follow(action_id);
    }

    fn download(&self, action_id: &Id) {
        self.start_reading_lists();
        self.downloads.start_fetching_ahead();
        self.downloads.follow(action_id);
        // While go loads new files, an action that no list names is most likely the index of one.
        let is_unlisted = self
            .downloads
            .with_plan(|plan| plan.knows_the_project() && plan.row(action_id).is_none());
        let is_new_index =
            is_unlisted == Some(true) && lock(&self.activity).phase == BuildPhase::LoadingNewFiles;
        if !is_new_index {
            self.downloads.download(action_id);
        }
    }

    fn note_hit(&self, output: &CachedOutput, may_upload: bool) -> bool {
        self.note_output(output, false);
        match self.downloads.known(&output.entry.action_id) {
            Some(DownloadStatus::Downloaded { needs_rewrite }) => {
                if needs_rewrite && may_upload {
                    self.offer(output, Upload::Always);
                }
                lock(&self.activity).delivered.insert(output.entry.action_id)
            }
            _ if self.uploads.is_some() && may_upload => {
                self.start_reading_lists();
                lock(&self.early_hits).push(output.clone());
                self.offer_hits();
                false
            }
            _ => false,
        }
    }

    /// Offers the hits so far, except those that a job has lately seen in the remote.
    fn offer_hits(&self) {
        if self.downloads.with_plan(|_| ()).is_none() {
            return;
        }
        let hits = std::mem::take(&mut *lock(&self.early_hits));
        for hit in hits {
            let action_id = &hit.entry.action_id;
            let listed = self.downloads.with_plan(|plan| plan.row(action_id)).flatten();
            match listed.filter(|row| row.was_seen_within(self.pool.service.recheck_after())) {
                Some(row) => lock(&self.activity).usage.row(action_id).seen_at = row.seen_at,
                None => self.offer(&hit, Upload::UnlessActionIsThere),
            }
        }
    }

    fn note_put(&self, output: &CachedOutput) {
        let action_id = &output.entry.action_id;
        let known = self.downloads.known(action_id);
        self.note_output(output, known == Some(DownloadStatus::Missing));
        lock(&self.early_hits).retain(|hit| hit.entry.action_id != *action_id);
        lock(&self.activity).delivered.insert(*action_id);
        match known {
            Some(DownloadStatus::Missing) => self.offer(output, Upload::Always),
            None if self.uploads.is_none() => {
                lock(&self.activity).unasked_puts.push(output.clone())
            }
            _ => self.offer(output, Upload::UnlessOutputIsThere),
        }
    }

    fn note_output(&self, output: &CachedOutput, was_missing: bool) {
        let mut activity = lock(&self.activity);
        let size = output.entry.size.try_into().unwrap_or(u32::MAX);
        activity.usage.row(&output.entry.action_id).size = size;
        if activity.phase != BuildPhase::Building && output.kind() != "index" {
            activity.phase = BuildPhase::Building;
        } else if activity.phase == BuildPhase::Loading && was_missing {
            activity.phase = BuildPhase::LoadingNewFiles;
        }
    }

    fn offer(&self, output: &CachedOutput, when: Upload) {
        if let Some(uploads) = &self.uploads
            && output.entry.size <= LARGEST_OUTPUT
        {
            uploads.offer(output, when);
        }
    }

    fn finish(&self, upload_wait: Duration, traffic: &mut Traffic) {
        self.downloads.stop();
        self.compare_unasked_puts();
        let is_used = !lock(&self.activity).usage.rows.is_empty();
        let uploads = self.uploads.as_ref().filter(|_| is_used);
        let progress = uploads.map(|uploads| self.finish_uploads(uploads, upload_wait));
        let not_uploaded =
            progress.as_ref().map_or(0, |progress| progress.failed + progress.unfinished);
        if not_uploaded == 0 && !self.pool.is_given_up() {
            self.report_reads();
        }
        self.pool.close();
        traffic.uploads += progress.map_or(0, |progress| progress.uploaded);
        traffic.not_uploaded += not_uploaded;
        traffic.downloads += self.downloads.downloaded.load(Relaxed);
        traffic.damaged += self.downloads.damaged.load(Relaxed);
        traffic.sent_bytes += self.pool.sent_bytes.load(Relaxed);
        traffic.received_bytes += self.pool.received_bytes.load(Relaxed);
    }

    fn compare_unasked_puts(&self) {
        let mut puts = std::mem::take(&mut lock(&self.activity).unasked_puts);
        puts.retain(CachedOutput::is_archive);
        let service = &self.pool.service;
        for puts in puts.chunks(service.batch_size() * 4) {
            let keys = puts.iter().map(|put| service.keys().action(&put.entry.action_id));
            match self.pool.get_starts(keys.collect()) {
                Ok(starts) => compare_puts(&self.pool, &*self.local, puts.iter().zip(&starts)),
                Err(problem) => return self.pool.give_up(&problem),
            }
        }
    }

    fn report_reads(&self) {
        let reads = lock(&self.pool.reads).clone();
        let has_worked = [&self.pool.received_bytes, &self.pool.sent_bytes]
            .iter()
            .any(|bytes| bytes.load(Relaxed) > 0);
        if let Some(problem) = reads.problem {
            print_warning(format_args!(
                "{} from the remote failed: {problem}",
                counted(reads.failed, "read")
            ));
        } else if let Some(denial) = self.pool.denial.get().filter(|_| !has_worked) {
            print_note(format_args!(
                "nothing was found in the remote, which is empty or may not be read: {denial}"
            ));
        }
    }

    fn finish_uploads(&self, uploads: &Uploads, limit: Duration) -> UploadProgress {
        self.downloads.set_plan(self.lists.plan(&self.pool));
        self.offer_hits();
        let name = self.pool.service.name();
        let mut progress = uploads.wait(limit.min(SILENT_WAIT));
        let is_going_well = !progress.has_stopped && !self.pool.is_given_up();
        if progress.unfinished > 0 && limit > SILENT_WAIT && is_going_well {
            print_note(format_args!(
                "waiting up to {limit:?} for {} to {name} (see --upload-wait)",
                counted(progress.unfinished, "upload")
            ));
            progress = uploads.wait(limit - SILENT_WAIT);
        }
        let left = progress.failed + progress.unfinished;
        let too_slow = || format!("{name} took over {limit:?} for them (see --upload-wait)");
        let problem = progress.problem.clone().unwrap_or_else(too_slow);
        let message = format!("{} not uploaded: {problem}", counted(left, "output"));
        if left > 0 && !self.pool.is_given_up() {
            print_warning(&message);
        }
        if progress.has_stopped || progress.unfinished > 0 && progress.uploaded == 0 {
            lock(&self.activity).upload_problem = Some(message);
        } else if progress.unfinished == 0 {
            self.update_lists(uploads);
        }
        progress
    }

    fn update_lists(&self, uploads: &Uploads) {
        let mut used = std::mem::take(&mut lock(&self.activity).usage.rows);
        for row in &mut used {
            let known = self.downloads.known(&row.action_id);
            if uploads.is_confirmed(&row.action_id)
                || matches!(known, Some(DownloadStatus::Downloaded { .. }))
            {
                row.seen_at = this_minute();
            }
        }
        self.lists.update(&self.pool, &used);
    }
}
