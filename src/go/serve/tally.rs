//! What one run has done, and the warnings that it has printed.

use std::io;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::codec::escape::counted;
use crate::engine::build_cache::{BuildCacheError, Trimmed};
use crate::go::remote::Traffic;
use crate::report::terminal::print_warning;
use crate::report::units::show_size;

/// A full disk fails every put, and the first few messages say it all.
const MOST_WARNINGS: u64 = 20;

#[derive(Default)]
pub(super) struct SharedCount(AtomicU64);

impl SharedCount {
    /// Returns the new total.
    pub fn add(&self, count: u64) -> u64 {
        self.0.fetch_add(count, Relaxed) + count
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub(super) struct ServeTally {
    pub local_hits: SharedCount,
    pub seed_hits: SharedCount,
    pub remote_hits: SharedCount,
    pub misses: SharedCount,
    pub puts: SharedCount,
    pub put_bytes: SharedCount,
    /// By how much the store may have grown: by puts, copies and downloads.
    pub added_bytes: SharedCount,
    pub verified_bytes: SharedCount,
    pub damaged: SharedCount,
    /// Hits that `--recheck` has answered as misses.
    pub rechecked: SharedCount,
    pub differing_outputs: SharedCount,
    warnings: SharedCount,
}

impl ServeTally {
    pub fn warn(&self, message: &str) {
        match self.warnings.add(1) {
            ..=MOST_WARNINGS => print_warning(message),
            count if count == MOST_WARNINGS + 1 => print_warning("further warnings are left out"),
            _ => {}
        }
    }

    pub fn or_warn<T>(&self, result: Result<T, BuildCacheError>) -> Option<T> {
        result.inspect_err(|error| self.warn(&error.to_string())).ok()
    }

    pub fn report_damage(&self, what: &str) {
        self.damaged.add(1);
        self.warn(&format!("{what}: its content is not what was put"));
    }

    /// The line of `--stats`.
    pub fn describe(&self, traffic: Option<&Traffic>, trimmed: Option<Trimmed>) -> String {
        let [local, seed, remote] =
            [&self.local_hits, &self.seed_hits, &self.remote_hits].map(SharedCount::get);
        let hits = counted(local + seed + remote, "hit");
        let mut parts = vec![
            format!("{hits} ({local} local, {seed} seed, {remote} remote)"),
            counted(self.misses.get(), "miss"),
            format!("{} ({})", counted(self.puts.get(), "put"), show_size(self.put_bytes.get())),
            format!("{} verified", show_size(self.verified_bytes.get())),
            format!("{} damaged", self.damaged.get() + traffic.map_or(0, |t| t.damaged)),
        ];
        let (rechecked, differing) = (self.rechecked.get(), self.differing_outputs.get());
        parts.extend((rechecked > 0).then(|| format!("{rechecked} rechecked")));
        parts.extend((differing > 0).then(|| counted(differing, "differing output")));
        if let Some(&Traffic { uploads, not_uploaded, sent_bytes, received_bytes, .. }) = traffic {
            parts.push(format!("{} ({})", counted(uploads, "upload"), show_size(sent_bytes)));
            parts.extend((not_uploaded > 0).then(|| format!("{not_uploaded} not uploaded")));
            parts.push(format!("{} downloaded", show_size(received_bytes)));
        }
        if let Some(trimmed) = trimmed {
            let (freed, kept) = (show_size(trimmed.freed_bytes), show_size(trimmed.kept_bytes));
            parts.push(format!("{freed} trimmed, {kept} kept"));
        }
        parts.join(", ")
    }

    /// Adds the line of `--stats-file`.
    pub fn append_to(&self, path: &Path, label: Option<&str>, traffic: &Traffic) -> io::Result<()> {
        let [local, seed, remote] =
            [&self.local_hits, &self.seed_hits, &self.remote_hits].map(SharedCount::get);
        let counts = [
            ("hits", local + seed + remote),
            ("local_hits", local),
            ("seed_hits", seed),
            ("remote_hits", remote),
            ("misses", self.misses.get()),
            ("puts", self.puts.get()),
            ("put_bytes", self.put_bytes.get()),
            ("downloads", traffic.downloads),
            ("downloaded_bytes", traffic.received_bytes),
            ("uploads", traffic.uploads),
            ("uploaded_bytes", traffic.sent_bytes),
            ("not_uploaded", traffic.not_uploaded),
            ("damaged", self.damaged.get() + traffic.damaged),
            ("rechecked", self.rechecked.get()),
            ("differing_outputs", self.differing_outputs.get()),
        ];
        super::stats_file::append(path, label, counts)
    }
}
