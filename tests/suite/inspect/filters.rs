//! `--grep`, `--where`, `--since`, `--until`, `--flow` and `--op`.

use serde_json::Value;

use crate::support::samples::{bulk, command, dump, frame, keys, message};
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

/// A dump of sound entries with these payloads, under the keys `0`, `1` and so on.
fn dump_of(payloads: &[&[u8]]) -> Vec<u8> {
    let pairs = payloads.iter().enumerate().map(|(n, p)| (keys(&n.to_string()).0, frame(0, p)));
    let pairs: Vec<_> = pairs.collect();
    dump(&pairs.iter().map(|(key, value)| (&key[..], &value[..], None)).collect::<Vec<_>>())
}

#[test]
fn an_expression_that_fails_is_never_a_clean_result() {
    let input = dump_of(&[b"{}", b"[cut"]);
    let run = |words: &str| cachescope(words).option("--where", ".key % 2 == 0").stdin(&input);
    let validated = run("validate --json --codec json").exits(1);
    assert!(validated.codes().contains(&"casc.payload".into()));
    let summary = validated.summary();
    assert_eq!(
        (&summary["complete"], &summary["passed_over"]["where_errors"]),
        (&false.into(), &2.into())
    );
    for words in ["decode", "decode --json"] {
        let ran = run(words).exits(0);
        assert!(ran.stdout.is_empty() && ran.stderr.contains("--where failed"), "{}", ran.stderr);
    }
    assert!(run("decode").exits(0).stderr.contains("cannot calculate"));
}

#[test]
fn damage_that_may_have_matched_is_reported_and_not_repaired() {
    let (corrupt, bad_payload) = (keys("corrupt").0, keys("bad").0);
    let frames = [frame(0, b"{\"price\":30}"), frame(0, b"{\"price\":30")];
    let input = dump(&[(&corrupt, &frames[0][..20], None), (&bad_payload, &frames[1], None)]);
    let codes = |expression: &str| {
        let run = cachescope("validate --json --codec json --where").arg(expression).stdin(&input);
        let mut codes = run.run().codes();
        codes.sort();
        codes
    };
    for expression in [".decoded.price > 20", "[.. | .price?] | index(30)", ".decoded.price? == 30"]
    {
        assert_eq!(codes(expression), ["casc.payload", "casc.truncated"], "{expression}");
    }
    assert_eq!(codes(r#".decoded.price > 20 and .key == "bad""#), ["casc.payload"]);
    assert_eq!(codes(".gen == 1"), ["casc.truncated"]);
    assert_eq!(codes(r#".key | startswith("other")"#), ["filter.unmatched"]);

    let repair = cachescope("repair --json --dry-run --codec json --where .decoded.price>20");
    let summary = repair.stdin(&input).run().summary();
    assert_eq!(summary["deleted"].as_u64().unwrap_or(0), 0);
    assert_eq!(summary["passed_over"]["where_errors"], 2);
}

#[test]
fn where_sees_any_json_that_go_reads_however_it_asks() {
    let nested =
        |depth| format!("{{\"price\":7,\"a\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    let (deep, too_deep) = (nested(500), nested(5000));
    let half = br#"{"price":7,"note":"\\ud83d \ud83d\ude00 \ud83d"}"#;
    let input = dump_of(&[br#"{"price":8}"#, half, deep.as_bytes(), too_deep.as_bytes()]);
    for codec in ["", "--codec json"] {
        for expression in
            [".decoded.price == 7", "[.. | .price?] | index(7)", r#".["deco"+"ded"].price == 7"#]
        {
            let run = cachescope(&format!("decode {codec} --where")).arg(expression).arg("--raw");
            let ran = run.stdin(&input).run();
            assert!(ran.stdout == [&half[..], deep.as_bytes()].concat(), "{codec} {expression}");
            assert!(ran.stderr.contains("1 record on which --where failed"), "{}", ran.stderr);
        }
    }
}

#[test]
fn a_function_that_calls_itself_without_end_gives_a_message() {
    let run =
        |expression: &str| cachescope("decode --json --where").arg(expression).stdin(frame(3, b""));
    for expression in ["def f: 1 + f; f", "def f($n): try (1 + f($n)) catch 0; f(1)", "def f: f; f"]
    {
        assert!(run(expression).exits(2).stderr.contains("calls itself"), "{expression}");
    }
    assert!(run(&"(".repeat(50_000)).exits(2).stderr.contains("brackets"));
    let factorial = "def f: if . < 2 then 1 else . * (. - 1 | f) end; def g: .gen; del(g).gen == null and (g | f) == 6";
    assert_eq!(column(run(factorial), "gen"), [3]);
}

#[test]
fn grep_finds_what_json_has_escaped() {
    let payloads: [&[u8]; 3] = [br#"{"name":"AT\u0026T"}"#, br#"["say \"caf\u00e9\""]"#, b"other"];
    let stream: Vec<_> = (0..3000).flat_map(|n| frame(n, payloads[n as usize % 3])).collect();
    for (pattern, count) in
        [("AT&T", 1000), ("AT.T", 1000), (r"\\u0026", 1000), ("\"café\"", 1000), ("AT&S", 0)]
    {
        let found = cachescope("validate --json --grep").arg(pattern).stdin(&stream).exits(0);
        assert_eq!(found.summary()["records"], count, "{pattern}");
    }
    assert_eq!(
        column(cachescope("decode --json --grep AT&T").stdin(dump_of(&payloads)), "key"),
        ["0"]
    );
}

#[test]
fn a_line_feed_in_a_name_starts_no_line() {
    let stderr = cachescope("validate").arg("x\n::notice::a\r\n  ::error::b").exits(2).stderr;
    assert!(stderr.lines().count() == 1 && stderr.contains(r"x\n::notice::"), "{stderr}");
}

/// A log with one write at each of these Unix seconds, under the keys `0`, `1` and so on.
fn timed_log(seconds: &[i64]) -> Vec<u8> {
    let write = |(n, time): (usize, &i64)| {
        let set = command(&[b"SET", &keys(&n.to_string()).0, &frame(0, b"{}")]);
        [format!("#TS:{time}\r\n").into_bytes(), set].concat()
    };
    seconds.iter().enumerate().flat_map(write).collect()
}

#[test]
fn a_duration_counts_back_from_the_end_of_a_file_and_from_now_for_a_pipe() {
    let log = crate::support::file_with(timed_log(&[1000, 1200, 1400, 1600]));
    let keys_of =
        |flags: &str| column(cachescope(&format!("decode --json {flags}")).arg(log.path()), "key");
    assert_eq!(keys_of("--since 5m"), ["2", "3"]);
    assert_eq!(keys_of("--since 7m --until 1s"), ["1", "2"]);

    let now = jiff::Timestamp::now().as_second();
    let piped = cachescope("decode --json --since 1h").stdin(timed_log(&[now - 5000, now - 2000]));
    assert_eq!(column(piped, "key"), ["1"]);

    let capture =
        |flags: &str| cachescope(&format!("decode --json {flags}")).arg(fixture("loom/small.pcap"));
    assert_eq!(capture("--since 1d").exits(0).json(), capture("").exits(0).json());
    assert!(capture("--until 1d").exits(0).json().is_empty());
    capture("--since 2026").exits(2);
}

#[test]
fn the_last_write_of_each_key_gives_it_its_time() {
    let rewrite = command(&[b"SET", &keys("0").0, &frame(0, b"[cut")]);
    let log = [timed_log(&[1000, 1200, 1400]), rewrite].concat();
    let validate = |flags: &str| {
        let ran = cachescope(&format!("validate --json --codec json {flags}")).stdin(&log).run();
        let summary = ran.summary();
        assert_eq!(summary["passed_over"]["untimed_records"], Value::Null);
        (summary["records"].as_u64().unwrap(), ran.codes())
    };
    assert_eq!(validate("--since 1970-01-01T00:22:00Z"), (1, vec!["casc.payload".into()]));
    assert_eq!(validate("--until 1970-01-01T00:22:00Z"), (1, vec![]));
}
