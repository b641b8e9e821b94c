//! `cachescope why`.

mod in_ci;
mod logs;
mod made_up;
mod real_go;

use std::collections::VecDeque;
use std::fs;

use serde_json::Value;

use crate::support::{Ran, cachescope};

fn why(options: &str, before: impl AsRef<[u8]>, after: impl AsRef<[u8]>) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, before).unwrap();
    cachescope(&format!("why {options}")).arg(file.path()).arg("-").stdin(after).run()
}

fn cause_lines(ran: &Ran) -> Vec<Value> {
    ran.json().into_iter().filter(|line| line["type"] == "cause").collect()
}

/// Each as `KIND NAME`, with only the last part of a path.
fn causes(ran: &Ran) -> Vec<String> {
    let describe = |cause: Value| {
        let name = cause["name"].as_str().unwrap();
        let name = if name.starts_with('/') { name.rsplit('/').next().unwrap() } else { name };
        format!("{} {name}", cause["kind"].as_str().unwrap())
    };
    let mut causes: Vec<_> = cause_lines(ran).into_iter().map(describe).collect();
    causes.sort();
    causes
}

/// The lines of all `threads` in a random order, but each thread's own in theirs.
fn interleave(threads: &[String], random: &mut fastrand::Rng) -> String {
    let mut threads: Vec<VecDeque<_>> =
        threads.iter().map(|thread| thread.split_inclusive('\n').collect()).collect();
    let mut log = String::new();
    while !threads.is_empty() {
        let index = random.usize(..threads.len());
        match threads[index].pop_front() {
            Some(line) => log += line,
            None => _ = threads.remove(index),
        }
    }
    log
}
