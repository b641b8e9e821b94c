//! `--grep`, `--where`, `--since`, `--until`, `--flow` and `--op`.

use serde_json::Value;

use crate::support::samples::{bulk, dump, frame, keys, message};
use crate::support::{Run, cachescope, fixture};

fn column(run: Run, name: &str) -> Vec<Value> {
    run.exits(0).json().into_iter().map(|record| record[name].clone()).collect()
}

#[test]
fn grep_looks_at_keys_bytes_and_views() {
    let stream =
        [frame(1, b"\xa1\x61n\x19\x30\x39"), frame(2, b"plain text"), frame(3, b"other")].concat();
    let found = |flags: &str| {
        column(cachescope("decode --json").arg("--grep").arg(flags).stdin(&stream), "gen")
    };
    assert_eq!(found("pl.in"), [2]);
    assert_eq!(found("^other$"), [3]);
    assert_eq!(found("(?i)TEXT|OTHER"), [2, 3]);
    // A match across two records is in neither.
    assert!(found("textCASC").is_empty());
    assert_eq!(
        column(cachescope("decode --json --codec cbor --grep 12345").stdin(&stream), "gen"),
        [1]
    );

    let (a, b, value) = (keys("apple").0, keys("pear").0, frame(0, b"x"));
    let input = dump(&[(&a, &value, None), (&b, &value, None)]);
    assert_eq!(column(cachescope("decode --json --grep ^pe").stdin(input), "key"), ["pear"]);
}

#[test]
fn where_compares_integers_exactly_and_tries_each_member() {
    let stream = [
        frame(u64::MAX, br#"{"id":9007199254740993}"#),
        frame(2, br#"{"id":9007199254740992}"#),
        bulk(&[("a", r#"{"id":1}"#), ("b", r#"{"id":2}"#)]),
    ];
    let found = |expression: &str| {
        column(
            cachescope("decode --json --codec json --where").arg(expression).stdin(stream.concat()),
            "offset",
        )
    };
    assert_eq!(found(".decoded.id == 9007199254740993"), [0]);
    assert_eq!(found(".gen == 18446744073709551615"), [0]);
    assert_eq!(found(r#".key == "b" and .decoded.id == 2"#), [stream[0].len() * 2]);
    assert!(found(r#".key == "a" and .decoded.id == 2"#).is_empty());
}

#[test]
fn a_bad_expression_is_refused_with_its_place_before_any_input_is_opened() {
    for (flag, text, place) in [
        ("--where", ".a == == 1", "column 7"),
        ("--where", "nope(1)", "column 1"),
        ("--grep", "ab(c", "column 3"),
    ] {
        let stderr = cachescope("decode no-such-file").option(flag, text).exits(2).stderr;
        assert!(stderr.contains(place) && !stderr.contains("no-such-file"), "{stderr}");
    }
}

#[test]
fn time_flow_and_operation_select_from_a_capture() {
    let decode =
        |flags: &str| cachescope(&format!("decode --json {flags}")).arg(fixture("loom/small.pcap"));
    let all = decode("").exits(0).json();
    let middle = all[all.len() / 2]["captured_at"].as_str().unwrap();
    let at_middle = all.iter().filter(|record| record["captured_at"] == middle).count();
    let count = |flags: &str| decode(flags).exits(0).json().len();
    let (late, early) = (count(&format!("--since {middle}")), count(&format!("--until {middle}")));
    assert!(late < all.len() && late + early == all.len() + at_middle);

    let client = all[0]["flow"].as_str().unwrap().split('>').next().unwrap();
    let of_client =
        all.iter().filter(|record| record["flow"].as_str().unwrap().contains(client)).count();
    assert_eq!((count(&format!("--flow {client}")), count("--flow 10.9.9.9")), (of_client, 0));
    let puts = all.iter().filter(|record| record["op"] == "MAP_PUT").count();
    assert!(puts > 0 && count("--op map_put") == puts && count("--op 0x02") == puts);
}

#[test]
fn a_filter_or_codec_namespace_that_matches_nothing_is_a_warning() {
    let stream = message(2, 1, "Sa", b"v");
    for flags in
        ["--key b", "--key Sa --key b", "--namespace x", "--grep zz", "--op 9", "--codec x=json"]
    {
        let ran = cachescope(&format!("validate --json --strict {flags}")).stdin(&stream).exits(1);
        assert_eq!(ran.codes(), ["filter.unmatched"], "{flags}");
    }
    cachescope("validate --strict --key Sa --codec users=text").stdin(&stream).exits(0);
}
