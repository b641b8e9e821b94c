//! Jobs that have no peer, and whose time and memory must not outgrow their input.

use std::fs;
use std::path::PathBuf;

use crate::inputs;
use crate::rows::{MIB, PROGRAM, Row, counting, huge_put, into_new_store, row, validate};
use crate::timing::{Job, job};

const MILLION: u64 = 1_000_000;

pub fn rows() -> Vec<Row> {
    vec![
        row("bulks", "`replay`, a million bare bulks", |part| {
            into_new_store(counting("replay", MILLION / part).arg(inputs::bulks(MILLION / part)))
        }),
        row("log", "`validate`, a log of a million writes", |part| {
            validate(MILLION / part, inputs::frame_log)
        }),
        row("log-json", "`decode --json`, that log", |part| {
            job(PROGRAM, "decode --json").arg(inputs::frame_log(MILLION / part))
        })
        .within(64 * MIB),
        row("list", "`store list --limit 5`, a million bulks", |part| {
            on_store("list --limit 5", part)
        })
        .within(64 * MIB),
        row("get", "`store get` of a bulk's member, that store", |part| {
            on_store("get Suser00000007", part).prints(r#""id":7,"#)
        }),
        row("encode-body", "`encode`, a put of 256 MiB", |part| {
            let decode = job(PROGRAM, "decode --json").arg(huge_put(part));
            let write = |path: &_| decode.write_to(fs::File::create(path).unwrap());
            job(PROGRAM, "encode").arg(inputs::made(&format!("put-{part}.jsonl"), write))
        })
        .within(64 * MIB),
        row("carve-body", "`carve --json`, that put", |part| {
            job(PROGRAM, "carve --json").arg(huge_put(part))
        })
        .within(64 * MIB),
        row("split-body", "`split`, that put", |part| {
            let out = inputs::directory().join("split");
            let split = counting("split --by op", 1).arg(huge_put(part)).arg("-o").arg(&out);
            split.reset(move || _ = fs::remove_dir_all(&out))
        })
        .within(64 * MIB),
        row("flushes", "`replay`, 20,000 namespaces with a flush after each", |part| {
            let namespaces = 20_000 / part;
            let replay = job(PROGRAM, "replay --json").arg(inputs::flushed_namespaces(namespaces));
            into_new_store(replay).prints(format!(r#""applied":{},"#, 2 * namespaces))
        }),
        row("small-dumps", "`validate`, 3,000 small dumps that each lack a version key", |part| {
            let dumps = 3000 / part;
            let validate = job(PROGRAM, "validate --json").arg(inputs::small_dumps(dumps));
            validate.prints(format!(r#""version_missing":{dumps}}}"#))
        }),
        row("why", "`why`, 10,000 chained packages", |part| {
            let packages = 10_000 / part;
            let logs = ["a", "b"].map(|content| inputs::chained_packages(packages, content));
            let why = job(PROGRAM, "why --json").args(logs).may_exit_with_1();
            why.prints(format!(r#""causes":{packages},"changed":{packages},"#))
        }),
    ]
}

fn on_store(words: &str, part: u64) -> Job {
    job(PROGRAM, "store").args(words.split(' ')).arg("--store").arg(store_of_bulks(MILLION / part))
}

fn store_of_bulks(count: u64) -> PathBuf {
    let replay = job(PROGRAM, "replay --no-history").arg(inputs::bulks(count));
    inputs::made(&format!("{count}.store"), |path| _ = replay.arg("--store").arg(path).output())
}
