//! Times cachescope beside its peers, and prints the results as Markdown.
//!
//! ```sh
//! cargo bench --bench peers                 # every row
//! cargo bench --bench peers -- casc encode  # these rows
//! cargo test --bench peers                  # small inputs, to see that every row runs
//! ```
//!
//! It needs GNU time, jq, openssl, ripgrep, tshark, Redis, MinIO and Go. The inputs take some
//! 9 GiB, and stay in `target/tmp/peers`.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/suite/support/buckets.rs"]
mod buckets;
mod distance;
mod growth;
mod inputs;
mod keyspaces;
mod proxy;
#[path = "../../tests/suite/support/rdb.rs"]
mod rdb;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/suite/support/redis.rs"]
mod redis;
mod rows;
mod timing;
mod traffic;

use std::process::ExitCode;
use std::time::Duration;

use rows::Row;
use timing::{job, race};

/// How much smaller the inputs of a trial are.
const TRIAL_PART: u64 = 100;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_trial = !arguments.iter().any(|argument| argument == "--bench");
    let names: Vec<_> = arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    let mut rows = rows::all();
    if let Some(unknown) = names.iter().find(|name| !rows.iter().any(|row| row.name == **name)) {
        let known: Vec<_> = rows.iter().map(|row| row.name).collect();
        eprintln!("no row is named {unknown}: the rows are {}", known.join(", "));
        return ExitCode::FAILURE;
    }
    rows.retain(|row| names.is_empty() || names.iter().any(|name| *name == row.name));

    if is_trial {
        println!("A trial on small inputs: these figures say nothing about speed.\n");
    } else if names.is_empty() {
        println!("{}\n", describe_machine());
    }
    println!(
        "| row | job | time | peer | its time | ours over theirs | target | peak memory | time over \
         that of a tenth |\n| --- | --- | --: | --- | --: | --: | --: | --: | --: |"
    );
    for row in &rows {
        println!("| {} |", measure(row, is_trial).join(" | "));
    }
    ExitCode::SUCCESS
}

fn measure(row: &Row, is_trial: bool) -> [String; 9] {
    let part = if is_trial { TRIAL_PART } else { 1 };
    let ours = (row.ours)(part);
    let peer = row.peer.as_ref().map(|peer| (peer.make)(part));
    let tenth = row.scales.then(|| (row.ours)(part * 10));
    let jobs: Vec<_> = [Some(&ours), peer.as_ref(), tenth.as_ref()].into_iter().flatten().collect();
    let peaks: Vec<_> = jobs.iter().map(|job| job.check()).collect();
    let times = race(&jobs, is_trial);
    let over = |other: Duration| times[0].as_secs_f64() / other.as_secs_f64();

    let [peer, peer_time, ratio, target] =
        row.peer.as_ref().map_or_else(Default::default, |peer| {
            let ratio = over(times[1]);
            let digits = if ratio < 0.1 { 3 } else { 2 };
            let ratio = format!("{ratio:.digits$}{}", verdict(ratio <= peer.most));
            [peer.name.into(), show_time(times[1]), ratio, format!("{:?}", peer.most)]
        });
    let memory = match row.most_memory {
        Some(most) => format!("{} of {}{}", mib(peaks[0]), mib(most), verdict(peaks[0] < most)),
        // Under go, the peak would be go's.
        None if row.name.starts_with("serve") || row.name.starts_with("distance") => String::new(),
        None => mib(peaks[0]),
    };
    let growth = tenth.as_ref().map(|_| format!("{:.1}", over(times[times.len() - 1])));
    let (name, job, time) = (row.name.into(), row.job.into(), show_time(times[0]));
    [name, job, time, peer, peer_time, ratio, target, memory, growth.unwrap_or_default()]
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "" } else { " (**missed**)" }
}

fn show_time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.0} ms", seconds * 1e3),
        seconds => format!("{seconds:.2} s"),
    }
}

fn mib(bytes: u64) -> String {
    format!("{} MiB", bytes.div_ceil(1 << 20))
}

fn describe_machine() -> String {
    let processors = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find(|line| line.starts_with("model name"));
    let model = model.and_then(|line| line.split_once(": ")).map_or("unknown", |parts| parts.1);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let peers = [
        job("jq", "--version"),
        job("openssl", "version"),
        job("tshark", "--version"),
        job("redis-cli", "--version"),
        job(rows::go(), "env GOVERSION"),
    ];
    let versions = peers.map(|peer| {
        let text = peer.output();
        let first_line = text.lines().next().unwrap_or_default();
        let words = first_line.split(' ').filter(|word| !word.starts_with('('));
        words.take(2).collect::<Vec<_>>().join(" ")
    });
    format!(
        "Processor: {model}, {cores} cores. Peers: {}. Each time is the median of 3 to 15 runs, \
         taken in turns with the peer's, from the page cache to /dev/null.",
        versions.join(", ")
    )
}
