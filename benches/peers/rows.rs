//! What is measured, and against what.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::distance::{FAR, from_redis, from_s3};
use crate::inputs::{self, FRAME, MESSAGE};
use crate::redis::Server;
use crate::timing::{Job, job};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_cachescope");
pub const OPENSSL: &str = "`openssl dgst -sha256`";
const GIB: u64 = 1 << 30;
pub const MIB: u64 = 1 << 20;

/// Makes a job on an input that is this many times smaller than the row says.
type Make = fn(u64) -> Job;

pub struct Row {
    pub name: &'static str,
    pub job: &'static str,
    pub ours: Make,
    pub peer: Option<Peer>,
    /// Whether it is also run on a tenth of the input.
    pub scales: bool,
    pub most_memory: Option<u64>,
}

pub struct Peer {
    pub name: &'static str,
    pub make: Make,
    /// The target for our time over the peer's.
    pub most: f64,
}

pub fn row(name: &'static str, job: &'static str, ours: Make) -> Row {
    Row { name, job, ours, peer: None, scales: true, most_memory: None }
}

impl Row {
    pub fn against(self, name: &'static str, most: f64, make: Make) -> Self {
        Self { peer: Some(Peer { name, make, most }), ..self }
    }

    pub fn within(self, bytes: u64) -> Self {
        Self { most_memory: Some(bytes), ..self }
    }

    fn of_one_size(self) -> Self {
        Self { scales: false, ..self }
    }
}

pub fn all() -> Vec<Row> {
    [
        reading(),
        looking_inside(),
        crate::keyspaces::rows(),
        crate::traffic::rows(),
        writing(),
        memory(),
        crate::growth::rows(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn reading() -> Vec<Row> {
    vec![
        row("casc", "`validate`, 1 GiB of CASC frames", |part| {
            validate(GIB / FRAME / part, inputs::frames)
        })
        .against("`cat`", 0.7, |part| cat(inputs::frames(GIB / FRAME / part))),
        row("loom", "`validate`, 1 GiB of LoomCache messages", |part| {
            validate(GIB / MESSAGE / part, inputs::messages)
        })
        .against("`cat`", 0.7, |part| cat(inputs::messages(GIB / MESSAGE / part))),
        row("puts", "`validate`, 1,024 puts of 256 KiB", |part| validate(1024 / part, large_puts))
            .against(OPENSSL, 0.7, |part| sha256([large_puts(1024 / part)])),
        row("gocache", "`validate`, Go's cache after `go build std`", |part| {
            job(PROGRAM, "validate --json").arg(warm_go_cache(part)).prints(r#""errors":0"#)
        })
        .against(OPENSSL, 0.6, |part| sha256(files_under(&warm_go_cache(part))))
        .of_one_size(),
        row("decode", "`decode --json`, 500,000 CASC frames", decode).against(
            "`jq -c .`",
            0.06,
            jq,
        ),
        row("carve", "`carve`, 1 GiB of random bytes", |part| {
            job(PROGRAM, "carve --json").arg(inputs::noise(1024 / part)).may_exit_with_1()
        })
        .against("`cat`", 3.0, |part| cat(inputs::noise(1024 / part))),
    ]
}

/// The jobs that look into every record.
fn looking_inside() -> Vec<Row> {
    fn frames(part: u64) -> PathBuf {
        inputs::frames(GIB / FRAME / part)
    }
    /// It is in one payload of ten thousand.
    const RARE: &str = r#""balance":1234[0-9]{2},"#;
    vec![
        row("codec", "`validate --codec json`, 1 GiB of CASC frames", |part| {
            counting("validate --codec json", GIB / FRAME / part).arg(frames(part))
        })
        .against(OPENSSL, 1.0, |part| sha256([frames(part)])),
        row("stats-casc", "`stats`, 1 GiB of CASC frames", |part| {
            counting("stats", GIB / FRAME / part).arg(frames(part))
        })
        .against(OPENSSL, 1.0, |part| sha256([frames(part)])),
        row("stats-loom", "`stats`, 1 GiB of LoomCache messages", |part| {
            counting("stats", GIB / MESSAGE / part).arg(inputs::messages(GIB / MESSAGE / part))
        })
        .against(OPENSSL, 1.0, |part| sha256([inputs::messages(GIB / MESSAGE / part)])),
        row("json", "`decode --json`, 1 GiB of CASC frames", |part| {
            job(PROGRAM, "decode --json").arg(frames(part))
        })
        .against(OPENSSL, 1.5, |part| sha256([frames(part)])),
        row("grep", "`decode --json --grep`, 1 GiB of CASC frames", |part| {
            job(PROGRAM, "decode --json --grep").arg(RARE).arg(frames(part))
        })
        // With /dev/null for its output, it is free to stop at the first match.
        .against("`rg -c -a`", 2.0, |part| {
            job("rg", "-c -a").arg(RARE).arg(frames(part)).read_by_pipe()
        }),
    ]
}

fn writing() -> Vec<Row> {
    const PIPE: &str = "`redis-cli --pipe`";
    const OWN_CACHE: &str = "Go's own cache";
    const NEARBY: &str = "the same at 0 ms";
    vec![
        row("encode", "`encode`, the output of that `decode`", |part| {
            job(PROGRAM, "encode").arg(decoded(part))
        })
        .against("`jq -c .`", 0.12, jq),
        row("replay-casc", "`replay`, a log of a million CASC writes", |part| {
            replay(1_000_000 / part, inputs::frame_log)
        })
        .against(PIPE, 2.0, |part| redis_pipe(&inputs::frame_log(1_000_000 / part)))
        .within(256 * MIB),
        row("replay-loom", "`replay`, a million LoomCache puts", |part| {
            replay(1_000_000 / part, inputs::messages)
        })
        .against(PIPE, 2.0, |part| redis_pipe(&inputs::message_commands(1_000_000 / part)))
        .within(256 * MIB),
        row("serve", "warm `go build std` through `serve`", |part| go_build(part, Some("")))
            .against(OWN_CACHE, 1.5, |part| go_build(part, None))
            .of_one_size(),
        row("serve-no-verify", "the same with `--no-verify`", |part| {
            go_build(part, Some("--no-verify"))
        })
        .against(OWN_CACHE, 1.15, |part| go_build(part, None))
        .of_one_size(),
        row("distance", "`go build std` on an empty runner, 30 ms from its Redis", |part| {
            from_redis(part, FAR)
        })
        .against(NEARBY, 2.0, |part| from_redis(part, Duration::ZERO))
        .of_one_size(),
        row("distance-s3", "the same, 30 ms from its S3 bucket", |part| from_s3(part, FAR))
            .against(NEARBY, 2.0, |part| from_s3(part, Duration::ZERO))
            .of_one_size(),
    ]
}

fn memory() -> Vec<Row> {
    vec![
        row("pipe", "`validate`, 1 GiB of CASC frames from a pipe", |part| {
            let count = GIB / FRAME / part;
            counting("validate", count).piped_from(&inputs::frames(count))
        })
        .within(64 * MIB),
        row("body", "`validate`, one put of 256 MiB", |part| {
            counting("validate", 1).arg(huge_put(part))
        })
        .within(64 * MIB),
        row("pipe-body", "`validate`, that put from a pipe", |part| {
            counting("validate", 1).piped_from(&huge_put(part))
        })
        .within(64 * MIB),
        row("serve-body", "`serve`, that put", |part| {
            into_new_store(job(PROGRAM, "serve")).piped_from(&huge_put(part)).prints("DiskPath")
        })
        .within(32 * MIB),
    ]
}

pub fn counting(command: &str, records: u64) -> Job {
    job(PROGRAM, command).arg("--json").prints(format!(r#""records":{records},"#))
}

pub fn validate(records: u64, input: fn(u64) -> PathBuf) -> Job {
    counting("validate", records).arg(input(records))
}

fn replay(records: u64, input: fn(u64) -> PathBuf) -> Job {
    let job = job(PROGRAM, "replay --json").arg(input(records));
    into_new_store(job).prints(format!(r#""applied":{records},"#))
}

pub fn into_new_store(job: Job) -> Job {
    let store = inputs::directory().join("store");
    job.arg("--store").arg(&store).reset(move || _ = fs::remove_dir_all(&store))
}

fn large_puts(count: u64) -> PathBuf {
    inputs::puts(count, 256 * 1024)
}

pub fn huge_put(part: u64) -> PathBuf {
    inputs::puts(1, (256 * MIB / part) as usize)
}

fn decode(part: u64) -> Job {
    job(PROGRAM, "decode --json").arg(inputs::frames(500_000 / part))
}

fn decoded(part: u64) -> PathBuf {
    let decode = decode(part);
    let name = format!("{}.jsonl", 500_000 / part);
    inputs::made(&name, |path| decode.write_to(File::create(path).unwrap()))
}

fn cat(file: PathBuf) -> Job {
    job("cat", "").arg(file)
}

fn jq(part: u64) -> Job {
    job("jq", "-c .").arg(decoded(part))
}

pub fn sha256(files: impl IntoIterator<Item = PathBuf>) -> Job {
    job("openssl", "dgst -sha256").args(files)
}

fn files_under(directory: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = walkdir::WalkDir::new(directory).into_iter().flatten();
    entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path())
}

fn redis_pipe(commands: &Path) -> Job {
    let server = Server::start();
    let pipe = job("redis-cli", "--pipe -u").arg(server.url()).stdin(commands);
    pipe.prints("errors: 0").reset(move || server.run("FLUSHALL"))
}

/// The first of the go commands that the tests use.
pub fn go() -> PathBuf {
    let listed = std::env::var_os("CACHESCOPE_TEST_GO");
    listed.and_then(|listed| std::env::split_paths(&listed).next()).unwrap_or("go".into())
}

/// Through `serve` with these options, or on Go's own cache. The first run fills either.
fn go_build(part: u64, serve_options: Option<&str>) -> Job {
    let (packages, cache) = go_cache(part);
    let cache_program = serve_options.map(|options| {
        warm_go_cache(part);
        let store = cache.with_extension("store");
        format!(
            "'{PROGRAM}' serve {options} --store '{}' --seed '{}'",
            store.display(),
            cache.display()
        )
    });
    let build = job(go(), "build").arg(packages).env("GOCACHE", cache).env("CGO_ENABLED", "0");
    build.env("GOCACHEPROG", cache_program.unwrap_or_default()).env("GOTOOLCHAIN", "local")
}

pub fn go_cache(part: u64) -> (&'static str, PathBuf) {
    let packages = if part == 1 { "std" } else { "unicode" };
    (packages, inputs::directory().join(format!("{packages}.gocache")))
}

pub fn warm_go_cache(part: u64) -> PathBuf {
    go_build(part, None).output();
    go_cache(part).1
}
