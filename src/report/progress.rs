//! A progress bar on standard error, for a terminal and a job that takes a while.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::codec::escape::printable;

/// The bar appears once nothing has been printed for this long.
const DELAY: Duration = Duration::from_millis(300);

pub struct Progress {
    quiet_since: Option<Instant>,
    bar: Option<ProgressBar>,
    source: String,
    counts_keys: bool,
}

impl Progress {
    pub fn new(is_wanted: bool) -> Self {
        let is_wanted = is_wanted && io::stderr().is_terminal();
        Self {
            quiet_since: is_wanted.then(Instant::now),
            bar: None,
            source: String::new(),
            counts_keys: false,
        }
    }

    /// Starts on an input, which is measured in keys or in bytes.
    pub fn begin(&mut self, source: &str, counts_keys: bool) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
        if self.quiet_since.is_some() {
            (self.source, self.counts_keys) = (printable(super::source_name(source)), counts_keys);
        }
    }

    pub fn update(&mut self, done: u64, total: Option<u64>) {
        if self.quiet_since.is_none_or(|since| since.elapsed() < DELAY) || done == 0 {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let template = match (self.counts_keys, total) {
                (true, Some(_)) => "{msg} {wide_bar} {human_pos}/{human_len} keys, {eta} left",
                (true, None) => "{msg} {human_pos} keys",
                (false, Some(_)) => "{msg} {wide_bar} {bytes}/{total_bytes}, {eta} left",
                (false, None) => "{msg} {bytes}, {bytes_per_sec}",
            };
            let style = ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::no_length().with_style(style).with_message(self.source.clone())
        });
        total.inspect(|&total| bar.set_length(total));
        bar.set_position(done);
    }

    /// Makes way for something that is about to be printed on the terminal.
    pub fn clear(&mut self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
        self.quiet_since = self.quiet_since.map(|_| Instant::now());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
