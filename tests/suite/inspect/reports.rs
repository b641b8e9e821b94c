//! `validate --report`, `--baseline` and `--ignore`.

use std::fs;

use quick_xml::events::Event;
use tempfile::tempdir;

use crate::support::cachescope;
use crate::support::samples::{dump, frame, keys};

/// A key that would be markup in each kind of report.
const HOSTILE: &str = "a\n::error::x ]]></b><script>&|`[l](http://e)@me %0A ##[group]\x01\u{ffff}";

/// A dump with one sound entry, and a corrupt one under each of `names`.
fn dump_with_corrupt(names: &[&str]) -> Vec<u8> {
    let (sound, good) = (keys("sound").0, frame(0, b"x"));
    let names: Vec<_> = names.iter().map(|name| keys(name).0).collect();
    let corrupt = names.iter().map(|key| (&key[..], &good[..12], None));
    let version = keys("sound").1;
    dump(
        &corrupt
            .chain([(&sound[..], &good[..], None), (&version[..], b"0", None)])
            .collect::<Vec<_>>(),
    )
}

fn elements(xml: &str) -> Vec<String> {
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().expect("the report is XML") {
            Event::Start(tag) | Event::Empty(tag) => {
                names.push(String::from_utf8_lossy(tag.name().0).into())
            }
            Event::Eof => return names,
            _ => {}
        }
    }
}

#[test]
fn junit_has_one_failure_for_each_finding_that_fails_the_run() {
    let names: Vec<_> = (0..12).map(|number| format!("{HOSTILE}{number}")).collect();
    let input = dump_with_corrupt(&names.iter().map(String::as_str).collect::<Vec<_>>());
    let xml = cachescope("validate --report junit").stdin(&input).exits(1).text();
    let count = |xml: &str, name: &str| elements(xml).iter().filter(|found| *found == name).count();
    assert_eq!((count(&xml, "failure"), count(&xml, "script")), (12, 0));
    assert!(xml.contains(r#"failures="12""#) && !xml.contains(['\x01', '\u{ffff}']));

    let unmatched = |flags: &str| {
        cachescope("validate --report junit --namespace none").arg(flags).stdin(&input)
    };
    assert_eq!(count(&unmatched("--quiet").exits(0).text(), "failure"), 0);
    assert_eq!(count(&unmatched("--strict").exits(1).text(), "failure"), 1);
    assert_eq!(count(&unmatched("--min-records=1").exits(1).text(), "error"), 1);
    assert_eq!(
        count(&cachescope("validate --report junit no-such-file").exits(2).text(), "error"),
        1
    );
}

#[test]
fn keys_stay_text_in_annotations_and_markdown() {
    let input = dump_with_corrupt(&[HOSTILE, "plain_key"]);
    let commands = cachescope("validate --report github").stdin(&input).exits(1).text();
    assert_eq!(commands.lines().filter(|line| line.starts_with("::")).count(), 2);
    assert!(commands.starts_with("::error title=casc.truncated::"));
    assert!(commands.contains("%250A") && !commands.contains("##["));

    let markdown = cachescope("validate --report markdown").stdin(&input).exits(1).text();
    let row = markdown.lines().find(|line| line.contains("script")).unwrap();
    assert_eq!((row.matches('|').count(), row.matches('`').count()), (4, 2));
    assert!(
        !row.contains("<script")
            && !row.contains("](")
            && !row.contains("://")
            && !row.contains('@')
    );
    assert!(markdown.contains("failed") && markdown.contains("plain_key"));
}

#[test]
fn a_report_with_a_path_is_written_beside_the_usual_output() {
    let directory = tempdir().unwrap();
    let mut run = cachescope("validate --json --report junit=a.xml --report markdown=b.md");
    run.command.current_dir(&directory);
    assert_eq!(run.stdin(dump_with_corrupt(&["a"])).exits(1).codes(), ["casc.truncated"]);
    for name in ["a.xml", "b.md"] {
        assert!(
            fs::read_to_string(directory.path().join(name)).unwrap().contains("casc.truncated")
        );
    }
    assert!(
        cachescope("validate --report junit --report github")
            .exits(2)
            .stderr
            .contains("two reports")
    );
    assert!(
        cachescope("validate --report xml").exits(2).stderr.contains("junit, github, markdown")
    );
}

#[test]
fn a_baseline_knows_a_key_wherever_it_moves() {
    let directory = tempdir().unwrap();
    let baseline = directory.path().join("known.jsonl");
    cachescope("validate --json")
        .option("-o", &baseline)
        .stdin(dump_with_corrupt(&["a", "b"]))
        .exits(1);
    let check = |names: &[&str]| {
        cachescope("validate --json")
            .option("--baseline", &baseline)
            .stdin(dump_with_corrupt(names))
    };
    let summary = check(&["b", "a"]).exits(0).summary();
    assert!(summary["known"] == 2 && summary["errors"] == 0);
    let ran = check(&["new", "a"]).exits(1);
    assert!(ran.json()[0]["key"] == "new" && ran.codes().len() == 1 && ran.summary()["known"] == 1);

    // As PowerShell saves it.
    let text = format!("\u{feff}{}", fs::read_to_string(&baseline).unwrap().replace('\n', "\r\n"));
    fs::write(&baseline, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    check(&["a"]).exits(0);
    for useless in ["", "2 errors", r#"{"format":"casc"}"#] {
        fs::write(&baseline, useless).unwrap();
        assert!(check(&["a"]).exits(2).stderr.contains("--json"));
    }
}

#[test]
fn a_baseline_knows_damage_without_a_key_by_its_bytes() {
    let directory = tempdir().unwrap();
    let (baseline, good) = (directory.path().join("known.jsonl"), frame(1, b"sound"));
    let stream = |leading: usize, payloads: &[&[u8]]| {
        let damaged = payloads
            .iter()
            .flat_map(|payload| [&b"XASC"[..], &frame(1, payload)[4..], &good, &good].concat());
        good.repeat(leading).into_iter().chain(damaged).collect::<Vec<_>>()
    };
    cachescope("validate --json").option("-o", &baseline).stdin(stream(2, &[b"old"])).exits(1);
    let check = |bytes| cachescope("validate --json").option("--baseline", &baseline).stdin(bytes);
    check(stream(9, &[b"old"])).exits(0);
    check(stream(2, &[b"new"])).exits(1);
    assert_eq!(check(stream(2, &[b"old", b"old"])).exits(1).summary()["known"], 1);
}

#[test]
fn an_ignored_code_is_counted_and_still_hides_what_it_hid() {
    let whole = dump_with_corrupt(&["a"]);
    let ran = cachescope("validate --json --ignore casc.truncated").stdin(&whole).exits(0);
    assert!(ran.codes().is_empty() && ran.summary()["ignored"] == 1);
    let cut = &whole[..whole.len() - 12];
    let ran =
        cachescope("validate --json --ignore casc.truncated,rdb.truncated").stdin(cut).exits(0);
    assert_eq!(ran.summary()["complete"], false);
    assert!(
        cachescope("validate --ignore casc.truncate").exits(2).stderr.contains("casc.truncated")
    );
}
