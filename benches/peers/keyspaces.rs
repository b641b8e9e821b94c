//! Jobs on a large keyspace: in a dump, sound or damaged, and on a server.

use std::fs;
use std::path::PathBuf;

use crate::inputs;
use crate::redis::Server;
use crate::rows::{MIB, PROGRAM, Row, counting, row, validate};
use crate::timing::{Job, job};

const ENTRIES: u64 = 500_000;
const HOLES: usize = 10;
const CHECK: &str = "`redis-check-rdb`";
const CHECK_SOUND: &str = "`redis-check-rdb` on the sound one";
const SCAN: &str = "`redis-cli --scan`";

pub fn rows() -> Vec<Row> {
    vec![
        row("dump", "`validate`, a dump of 500,000 entries and their versions", |part| {
            validate(ENTRIES / part, inputs::dump)
        })
        .against(CHECK, 0.7, check)
        .within(150 * 1_000_000),
        row("dump-doctor", "`doctor`, that dump", |part| {
            counting("doctor", ENTRIES / part).arg(dump(part))
        })
        .against(CHECK, 1.5, check),
        row("dump-explain", "`explain` of one key in that dump", |part| explain().arg(dump(part)))
            .against(CHECK, 0.4, check),
        row("dump-absent", "`explain` of a key that it lacks", |part| {
            let explain = job(PROGRAM, "explain --json --key nobody").arg(dump(part));
            explain.may_exit_with_1().prints(r#""read":"miss","reason":"absent""#)
        })
        .against(CHECK, 0.4, check),
        row("diff", "`diff`, two dumps of 500,000 entries", |part| {
            let same = format!(r#""same":{},"#, ENTRIES / part - 1);
            job(PROGRAM, "diff --json").args(two_dumps(part)).may_exit_with_1().prints(same)
        })
        .against("`redis-check-rdb` on both", 1.0, |part| {
            job("sh", "-c")
                .arg(r#"redis-check-rdb "$0" && redis-check-rdb "$1""#)
                .args(two_dumps(part))
        })
        .within(150 * MIB),
        row("salvage", "`repair --salvage`, that dump with ten holes", |part| {
            repair("--salvage", with_holes(part)).prints(format!(r#""unread_ranges":{HOLES}}}"#))
        })
        .against(CHECK_SOUND, 2.0, check),
        row("restore", "`repair --restore`, that dump with one flipped bit", |part| {
            let restored = r#""restored":1,"errors_left":0,"written":true"#;
            repair("--restore", with_flipped_bit(part)).prints(restored)
        })
        .against(CHECK_SOUND, 2.0, check),
        row("live", "`validate`, a live server with 500,000 entries", |part| {
            on_server(part, counting("validate", ENTRIES / part))
        })
        .against(SCAN, 0.4, scan),
        row("live-explain", "`explain` of one key on that server", |part| {
            on_server(part, explain())
        })
        .against(SCAN, 0.2, scan),
    ]
}

fn dump(part: u64) -> PathBuf {
    inputs::dump(ENTRIES / part)
}

fn two_dumps(part: u64) -> [PathBuf; 2] {
    [dump(part), inputs::dump(ENTRIES / part - 1)]
}

fn damaged(part: u64, name: &str, damage: impl FnOnce(&mut [u8])) -> PathBuf {
    let sound = dump(part);
    inputs::made(&format!("{}-{name}.rdb", ENTRIES / part), |path| {
        let mut bytes = fs::read(sound).unwrap();
        damage(&mut bytes);
        fs::write(path, bytes).unwrap();
    })
}

/// Each hole is a page of zeros.
fn with_holes(part: u64) -> PathBuf {
    damaged(part, "holes", |bytes| {
        let step = bytes.len() / (HOLES + 1);
        (1..=HOLES).for_each(|hole| bytes[hole * step..][..4096].fill(0));
    })
}

/// The bit is in a payload in the middle of the dump.
fn with_flipped_bit(part: u64) -> PathBuf {
    const FIELD: &[u8] = br#""balance":"#;
    damaged(part, "flipped", |bytes| {
        let middle = bytes.len() / 2;
        let field = middle + memchr::memmem::find(&bytes[middle..], FIELD).unwrap();
        bytes[field + FIELD.len()] ^= 2;
    })
}

fn explain() -> Job {
    job(PROGRAM, "explain --json --key 123").prints(r#""read":"hit","reason":"hit""#)
}

fn repair(flag: &str, dump: PathBuf) -> Job {
    job(PROGRAM, "repair --json -o /dev/null").arg(flag).arg(dump)
}

fn check(part: u64) -> Job {
    job("redis-check-rdb", "").arg(dump(part))
}

fn scan(part: u64) -> Job {
    on_server(part, job("redis-cli", "--scan -u"))
}

fn on_server(part: u64, job: Job) -> Job {
    let server = Server::loaded(&dump(part));
    // The job owns the server, which runs for as long as the job is needed.
    job.arg(server.url()).reset(move || server.run("PING"))
}
