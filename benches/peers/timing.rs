//! Runs commands, and measures them.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const FEWEST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 15;
const TIME_A_ROW: Duration = Duration::from_secs(10);

/// A command that can be run many times.
#[derive(Default)]
pub struct Job {
    words: Vec<OsString>,
    environment: Vec<(&'static str, OsString)>,
    stdin: Option<PathBuf>,
    /// Runs before each run, off the clock.
    reset: Option<Box<dyn Fn()>>,
    may_exit_with_1: bool,
    /// Whether a timed run writes into a pipe, and not to /dev/null.
    is_read_by_pipe: bool,
    /// The output must hold this, so that a fast failure is not taken for speed.
    proof: Option<String>,
}

/// Starts a job with `words`, which are split at spaces.
pub fn job(program: impl AsRef<OsStr>, words: &str) -> Job {
    Job::default().arg(program).args(words.split_whitespace())
}

impl Job {
    pub fn arg(self, word: impl AsRef<OsStr>) -> Self {
        self.args([word])
    }

    pub fn args(mut self, words: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        self.words.extend(words.into_iter().map(|word| word.as_ref().into()));
        self
    }

    pub fn env(mut self, name: &'static str, value: impl AsRef<OsStr>) -> Self {
        self.environment.push((name, value.as_ref().into()));
        self
    }

    pub fn stdin(self, path: &Path) -> Self {
        Self { stdin: Some(path.into()), ..self }
    }

    /// Feeds the command through a pipe. Peak memory is then the larger of its own and `cat`'s.
    pub fn piped_from(self, path: &Path) -> Self {
        let shell = job("sh", "-c").arg(r#"cat "$0" | "$@""#).arg(path).args(&self.words);
        Self { words: shell.words, ..self }
    }

    pub fn reset(self, reset: impl Fn() + 'static) -> Self {
        Self { reset: Some(Box::new(reset)), ..self }
    }

    pub fn may_exit_with_1(self) -> Self {
        Self { may_exit_with_1: true, ..self }
    }

    pub fn read_by_pipe(self) -> Self {
        Self { is_read_by_pipe: true, ..self }
    }

    pub fn prints(self, proof: impl Into<String>) -> Self {
        Self { proof: Some(proof.into()), ..self }
    }

    fn run(&self, prefix: &[&OsStr], stdout: Stdio) -> (Duration, Vec<u8>) {
        self.reset.iter().for_each(|reset| reset());
        let mut words = prefix.iter().copied().chain(self.words.iter().map(OsString::as_os_str));
        let mut command = Command::new(words.next().unwrap());
        command.args(words).envs(self.environment.iter().cloned()).stdout(stdout);
        command.stdin(self.stdin.as_ref().map_or(Stdio::null(), |p| File::open(p).unwrap().into()));
        let name = self.words[0].display();
        let started = Instant::now();
        let output = command.output().unwrap_or_else(|error| panic!("{name}: {error}"));
        let elapsed = started.elapsed();
        let says_no = self.may_exit_with_1 && output.status.code() == Some(1);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() || says_no, "{name}: {}\n{stderr}", output.status);
        (elapsed, output.stdout)
    }

    pub fn write_to(&self, file: File) {
        self.run(&[], file.into());
    }

    pub fn output(&self) -> String {
        String::from_utf8_lossy(&self.run(&[], Stdio::piped()).1).trim().into()
    }

    /// Runs once, which also warms the page cache, and returns the peak resident bytes.
    pub fn check(&self) -> u64 {
        let report = tempfile::NamedTempFile::new().unwrap();
        let mut prefix = ["time", "--quiet", "--format=%M", "--output"].map(OsStr::new).to_vec();
        prefix.push(report.path().as_os_str());
        let stdout = if self.proof.is_some() { Stdio::piped() } else { Stdio::null() };
        let printed = String::from_utf8_lossy(&self.run(&prefix, stdout).1).into_owned();
        let proof = self.proof.as_deref().unwrap_or_default();
        assert!(printed.contains(proof), "expected {proof} in: {printed}");
        fs::read_to_string(report.path()).unwrap().trim().parse::<u64>().unwrap() * 1024
    }
}

/// The median time of each job. They take turns, so that a busy moment hits them alike.
pub fn race(jobs: &[&Job], is_trial: bool) -> Vec<Duration> {
    let mut times = vec![Vec::new(); jobs.len()];
    let started = Instant::now();
    for round in 0..if is_trial { 1 } else { MOST_ROUNDS } {
        if round >= FEWEST_ROUNDS && started.elapsed() > TIME_A_ROW {
            break;
        }
        for (job, times) in jobs.iter().zip(&mut times) {
            let stdout = if job.is_read_by_pipe { Stdio::piped() } else { Stdio::null() };
            times.push(job.run(&[], stdout).0);
        }
    }
    let median = |mut times: Vec<Duration>| {
        times.sort();
        times[times.len() / 2]
    };
    times.into_iter().map(median).collect()
}
