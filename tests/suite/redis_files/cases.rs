//! Dumps and logs as production leaves them.

use std::fs;

use serde_json::json;

use crate::support::recording::{set, words};
use crate::support::{cachescope, case, fixture};

#[test]
fn each_sample_gets_its_findings_and_verdicts() {
    let (hit, corrupt) = (json!({"hit": 1}), json!({"corrupt": 1}));
    for (name, codes, entries, is_complete) in [
        ("restore.aof", &["casc.truncated"][..], &corrupt, true),
        ("restore-asking.aof", &["casc.truncated"], &corrupt, true),
        ("msetex.aof", &["casc.truncated"], &corrupt, true),
        ("setbit.aof", &["casc.magic"], &corrupt, true),
        ("trimslots.aof", &[], &json!(null), true),
        ("multi-zeros.aof", &["aof.corrupt"], &hit, false),
        ("bad-length.aof", &["aof.corrupt"], &hit, false),
        ("joined.rdb", &["casc.truncated"], &json!({"hit": 1, "corrupt": 1}), true),
        ("zeroed.rdb", &["rdb.corrupt"], &hit, false),
        ("array-v14.rdb", &[], &hit, true),
        ("template-v15.rdb", &[], &hit, true),
        ("data-directory", &["input.superseded", "casc.truncated"], &corrupt, false),
    ] {
        let ran = cachescope("validate --json")
            .arg(case("redis").join(name))
            .exits(i32::from(!codes.is_empty()));
        let summary = ran.summary();
        assert_eq!(ran.codes(), codes, "{name}");
        assert_eq!(
            (&summary["entries"], &summary["complete"]),
            (entries, &json!(is_complete)),
            "{name}"
        );
    }
}

#[test]
fn files_that_redis_would_not_start_on_are_errors() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["dump.rdb", "appendonly.aof.manifest"] {
        fs::write(directory.path().join(name), "").unwrap();
        cachescope("validate").arg(directory.path().join(name)).exits(1);
    }
    let [manifest, backup] =
        ["manifest", "bak"].map(|suffix| case(&format!("redis/manifest/appendonly.aof.{suffix}")));
    let named = cachescope("validate --json").arg(manifest).arg(&backup).exits(1);
    assert_eq!(named.json()[0]["source"], backup.to_str().unwrap());
}

#[test]
fn a_copy_does_not_serve_what_the_original_has_invalidated() {
    let records = cachescope("decode --json").arg(fixture("editing/stale-bulk.aof")).exits(0);
    let copy = cachescope("encode --wrap resp").stdin(records.stdout).exits(0);
    assert!(copy.stdout.is_empty() && copy.stderr.contains("stale"), "{}", copy.stderr);
}

#[test]
fn a_log_with_a_hole_blames_no_entry_that_is_sound() {
    let commands: Vec<_> = (0..12)
        .flat_map(|n| {
            let (key, generation) = (format!("k{}", n % 4), n / 4 + 1);
            [
                words(&format!("SET cas:v1:gen:s:1:n:{key} {generation}")),
                set(&key, generation, "v", ""),
            ]
        })
        .collect();
    assert_eq!(
        cachescope("validate --json").stdin(commands.concat()).exits(0).summary()["entries"],
        json!({"hit": 4})
    );
    for lost in 1..commands.len() - 1 {
        let mut damaged = commands.clone();
        damaged[lost].fill(0);
        let ran = cachescope("validate --json").stdin(damaged.concat()).exits(1);
        assert_eq!(
            (ran.codes(), &ran.summary()["complete"]),
            (vec!["aof.corrupt".into()], &json!(false)),
            "{lost}"
        );
        let repair = cachescope("repair --stale").stdin(damaged.concat()).run();
        assert!(!repair.text().contains("EVAL"), "{lost}");
    }
}

#[test]
fn the_times_of_a_log_select_its_writes() {
    let log = [&b"#TS:100\r\n"[..], &set("a", 1, "A", ""), b"#TS:200\r\n", &set("b", 1, "B", "")];
    let ran = cachescope("decode --raw --since 1970-01-01T00:02:00Z").stdin(log.concat());
    assert_eq!(ran.exits(0).text(), "B");
}
