//! The bytes that tshark, Wireshark and tcpflow take out of a capture give that capture's records.

use std::collections::BTreeSet;
use std::fs;
use std::io::Read;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::packets::{Connection, Segment, capture};
use crate::support::samples::{command, frame, keys, message};
use crate::support::{Ran, Run, cachescope, case, file_with};

const CONTENT: &[&str] =
    &["storage_key", "payload", "payload_base64", "opcode", "correlation_id", "key", "value"];
const CONTENT_AND_PLACE: &[&str] =
    &["storage_key", "payload", "correlation_id", "value", "flow", "offset", "captured_at"];

/// These fields of each record, sorted. The input must give no finding.
#[track_caller]
fn records(run: Run, fields: &[&str]) -> Vec<String> {
    let ran = run.exits(0);
    assert_eq!(ran.stderr, "");
    fields_of(&ran, fields)
}

fn fields_of(ran: &Ran, fields: &[&str]) -> Vec<String> {
    let line = |record: Value| Value::from_iter(fields.iter().map(|name| record[name].clone()));
    let mut lines: Vec<_> = ran.json().into_iter().map(|record| line(record).to_string()).collect();
    lines.sort();
    lines
}

fn decode() -> Run {
    cachescope("decode --json")
}

fn saved_text(name: &str) -> String {
    let (mut text, packed) = (String::new(), fs::read(case(&format!("extracted/{name}.txt.gz"))));
    flate2::read::GzDecoder::new(&packed.unwrap()[..]).read_to_string(&mut text).unwrap();
    text
}

fn output_of(program: &str, words: &str, capture: &Path) -> Vec<u8> {
    // tcpflow leaves a report wherever it runs.
    let (mut tool, folder) = (Command::new(program), TempDir::new().unwrap());
    let output = tool.arg("-r").arg(capture).args(words.split(' ')).current_dir(&folder).output();
    let output = output.unwrap_or_else(|_| panic!("{program} is not installed"));
    assert!(output.status.success(), "{words}: {output:?}");
    output.stdout
}

#[test]
fn saved_forms_give_their_captures_records_however_they_were_saved() {
    for (name, flow) in [
        ("redis.payload", "21611"),
        ("redis.addr-payload", "21611"),
        ("redis.stream-payload", "21611"),
        ("redis.json-e", "21611"),
        ("redis.tcpflow-cD", "21611"),
        ("redis.follow-yaml", "53640"),
        ("redis.c-arrays", "53640"),
        ("redis.gui-hexdump", "53640"),
        ("loom.c-arrays", "35194"),
        ("loom.gui-hexdump", "35194"),
    ] {
        let capture = case(&format!("extracted/{}.pcap", name.split('.').next().unwrap()));
        let expected = records(decode().arg(capture).option("--flow", flow), CONTENT);
        assert!(expected.len() >= 6);
        let text = saved_text(name);
        let windows = format!("\u{feff}\r\n{}", text.replace('\n', "\r\n\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let fenced = format!("```\n{}\n```\n", text.replace('\t', "    "));
        for (index, saved) in [text.into(), windows.into(), utf16, fenced.into()].iter().enumerate()
        {
            let saved: &Vec<u8> = saved;
            assert_eq!(records(decode().stdin(saved), CONTENT), expected, "{name}, way {index}");
        }
    }
}

#[test]
#[ignore = "needs tshark and tcpflow"]
fn each_form_that_the_real_tools_make_gives_the_records_of_the_capture() {
    let addresses = "-e frame.time_epoch -e ip.src -e tcp.srcport -e ip.dst -e tcp.dstport";
    let with_place = [
        format!("-T fields {addresses} -e tcp.payload"),
        format!("-T fields -e frame.number -e tcp.payload -e tcp.len {addresses} -e tcp.seq"),
        format!("-T fields -E separator=; -E quote=s {addresses} -e tcp.flags -e tcp.payload"),
        format!("-T fields -E separator=/s -Y tcp.len>0 {addresses} -e ipv6.src -e tcp.payload"),
        format!("-T ek {addresses} -e tcp.payload"),
        "-T fields -e frame.time -e ip.addr -e tcp.port -e tcp.payload".into(),
        "-T fields -E header=y -E separator=, -E quote=d -e tcp.dstport -e tcp.srcport -e ip.dst \
         -e ip.src -e _ws.col.Info -e frame.time_epoch -e data"
            .into(),
        "-T json".into(),
        "-T json -x".into(),
        "-T ek".into(),
        "-T pdml".into(),
        "-q -z follow,tcp,yaml,0 -z follow,tcp,yaml,1".into(),
    ];
    let without_place = [
        ("tshark", "-T fields -e tcp.stream -e tcp.payload"),
        ("tshark", "-T fields -e tcp.srcport -e tcp.dstport -e tcp.payload"),
        ("tshark", "-T json -e tcp.stream -e tcp.payload"),
        ("tshark", "-q -z follow,tcp,raw,0 -z follow,tcp,hex,1"),
        ("tcpflow", "-cD"),
        ("tcpflow", "-cD -g -Ft"),
        ("tcpflow", "-cB"),
    ];
    for name in ["redis", "loom"] {
        let capture = case(&format!("extracted/{name}.pcap"));
        let forms = with_place.iter().map(|words| ("tshark", &**words, CONTENT_AND_PLACE));
        for (program, words, fields) in
            forms.chain(without_place.map(|(program, words)| (program, words, CONTENT)))
        {
            let extracted = decode().stdin(output_of(program, words, &capture)).run();
            let found = (fields_of(&extracted, fields), &*extracted.stderr);
            assert_eq!(found, (records(decode().arg(&capture), fields), ""), "{name}: {words}");
        }
        let folder = TempDir::new().unwrap();
        output_of("tcpflow", &format!("-o {}", folder.path().display()), &capture);
        let fields = &[CONTENT, &["flow", "offset"]].concat();
        let expected = records(decode().arg(&capture), fields);
        assert_eq!(records(decode().arg(folder.path()), fields), expected, "{name}");
        let lossy = decode().stdin(output_of("tcpflow", "-c", &capture)).exits(2);
        assert!(lossy.stderr.contains("add -D"), "{}", lossy.stderr);
    }
}

/// Each `tshark -r ...` in a page or a message.
fn tshark_commands(text: &str) -> Vec<String> {
    let text = text.replace("\\\n", " ");
    let command = |(at, _)| text[at..].split(['`', '|', '\n']).next().unwrap().to_owned();
    text.match_indices("tshark -r ").map(command).collect()
}

#[test]
#[ignore = "needs tshark"]
fn each_tshark_command_that_is_suggested_runs_as_printed() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|page| page.unwrap().path());
    let pages = pages.chain([root.join("README.md")]).filter_map(|p| fs::read_to_string(p).ok());
    let advice = cachescope("validate").stdin(saved_text("loom.payload")).exits(0).text();
    assert_eq!(tshark_commands(&advice).len(), 1, "{advice}");
    let commands: BTreeSet<_> = pages.chain([advice]).flat_map(|t| tshark_commands(&t)).collect();
    assert!(commands.len() >= 3, "{commands:?}");
    let folder = TempDir::new().unwrap();
    fs::copy(case("extracted/redis.pcap"), folder.path().join("cache.pcap")).unwrap();
    for words in commands {
        let output =
            Command::new("bash").args(["-c", &words]).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{words}: {output:?}");
        assert!(records(decode().stdin(output.stdout), CONTENT).len() >= 6, "{words}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn sequence_numbers_undo_a_retransmission_and_show_a_loss() {
    let mut connection = Connection::open(40_000, 1);
    for id in 0..6 {
        connection.exchange(&message(2, id, "Sa", &[b'S'; 3000]), &message(0x70, id, "", b""));
    }
    let mut segments = connection.close();
    segments.insert(4, segments[3].clone());
    segments.remove(12);
    let file = file_with(capture(&segments));
    let expected = decode().arg(file.path()).exits(0);
    assert_eq!(expected.json().len(), 11);
    for words in ["-T json", "-T fields -e tcp.srcport -e tcp.dstport -e tcp.seq -e tcp.payload"] {
        let extracted = decode().stdin(output_of("tshark", words, file.path())).exits(0);
        assert_eq!(fields_of(&extracted, CONTENT), fields_of(&expected, CONTENT), "{words}");
        assert!(extracted.stderr.contains("capture.gap"), "{words}: {}", extracted.stderr);
    }
}

fn hex_lines(packets: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    packets.into_iter().map(|packet| const_hex::encode(packet) + "\n").collect()
}

#[test]
fn a_header_may_have_other_columns_and_follow_a_prompt() {
    let request = const_hex::encode(command(&[b"SET", &keys("a").0, &frame(0, b"tea")]));
    let table = format!("note,tcp.dstport,tcp.srcport,tcp.payload\nx,6379,40000,{request}\n");
    let prompted = format!("$ tshark -T fields -e tcp.srcport -e tcp.payload\n{table}");
    for text in [table.replace(',', "; "), table.replace('\n', ",\n"), prompted] {
        let ran = decode().stdin(&text).exits(0);
        assert_eq!(fields_of(&ran, &["flow", "key"]), [r#"["?:40000>?:6379","a"]"#], "{text}");
    }
    let stderr = decode().stdin(table.replace("40000", "n/a")).exits(2).stderr;
    assert!(stderr.contains("line 2") && stderr.contains("expected a port"), "{stderr}");
}

#[test]
fn mixed_connections_give_what_fits_and_the_fields_to_add() {
    let ran = decode().stdin(saved_text("loom.payload")).exits(0);
    let expected = records(decode().arg(case("extracted/loom.pcap")), CONTENT);
    assert_eq!(fields_of(&ran, CONTENT), expected);
    assert!(ran.stderr.contains("tcp.srcport"), "{}", ran.stderr);
}

#[test]
fn no_message_is_spliced_and_no_reply_gets_anothers_key() {
    let mut found = 0;
    for seed in 0..100 {
        let (mut rng, is_redis) = (fastrand::Rng::with_seed(seed), seed % 2 == 0);
        let mut connections = [1, 2, 3].map(|port| Connection::open(port, 1));
        for number in 0..12 {
            // Values of equal size are the hardest to tell apart.
            let value = vec![b'a' + number as u8; [40, 2000, 2000, 4100][rng.usize(..4)]];
            let (key, connection) = (format!("S{number:02}"), &mut connections[number % 3]);
            let reply = &command(&[&frame(1, &value)])[4..];
            match is_redis {
                true => connection.exchange(&command(&[b"GET", &keys(&key).0]), reply),
                false => connection.send(true, &message(2, number as i32, &key, &value), 1400),
            };
        }
        let (mut queues, mut mixed) = (connections.map(|c| c.segments.into_iter()), Vec::new());
        while queues.iter().any(|queue| queue.len() > 0) {
            mixed.extend(queues[rng.usize(..3)].by_ref().take(rng.usize(1..8)));
        }
        let text = hex_lines(mixed.iter().map(|segment: &Segment| &segment.payload));
        let ran = cachescope("decode --json --input fields").stdin(text).exits(0);
        for record in ran.json() {
            let value = record[if is_redis { "payload" } else { "value" }].as_str().unwrap();
            let letter = value.as_bytes()[0];
            assert!(value.bytes().all(|byte| byte == letter), "seed {seed}: spliced");
            let own_key = format!("S{:02}", letter - b'a');
            assert!(record["key"].is_null() || record["key"] == own_key, "seed {seed}: its key");
        }
        found += ran.json().len();
        assert!(ran.json().len() == 12 || ran.stderr.contains("capture.unlabelled"), "seed {seed}");
    }
    assert!(found > 100 * 12 * 2 / 3, "{found}");
}

#[test]
fn headers_that_are_split_across_packets_are_not_spliced() {
    let messages: Vec<_> = (0..400)
        .map(|id| {
            message(2, id, &format!("S{id}"), format!("S{id},").repeat(id as usize % 19).as_bytes())
        })
        .collect();
    let sent = records(decode().stdin(messages.concat()), CONTENT);
    for seed in 0..10 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let flows: Vec<_> = messages.chunks(100).map(<[_]>::concat).collect();
        let (mut flows, mut packets): (Vec<_>, Vec<_>) =
            (flows.iter().map(|f| &f[..]).collect(), vec![]);
        while flows.iter().any(|flow| !flow.is_empty()) {
            let flow = &mut flows[rng.usize(..4)];
            packets.extend(flow.split_off(..rng.usize(1..400).min(flow.len())));
        }
        let ran = cachescope("decode --json --input fields").stdin(hex_lines(packets)).exits(0);
        let found = fields_of(&ran, CONTENT);
        assert!(found.len() > 200 && found.iter().all(|line| sent.contains(line)), "seed {seed}");
    }
}

#[test]
fn raw_redis_traffic_is_read_in_either_direction_or_both_and_a_damaged_log_is_still_damaged() {
    let (key, value) = (keys("a").0, frame(0, b"tea"));
    let (set, get) = (command(&[b"SET", &key, &value]), command(&[b"GET", &key]));
    let reply = &command(&[&value])[4..];
    let both = [&set[..], &get, b"+OK\r\n", reply].concat();
    for input in [both.clone(), const_hex::encode(&both).into()] {
        let found = records(decode().stdin(input), &["key", "payload"]);
        assert_eq!(found, [r#"["a","tea"]"#; 2]);
    }
    let replies = cachescope("validate --json").stdin([b"+OK\r\n", reply].concat()).exits(0);
    let summary = replies.summary();
    assert_eq!((&summary["records"], &summary["complete"]), (&1.into(), &false.into()));
    let mut log = set.repeat(2);
    log[1] = b'2';
    assert_eq!(cachescope("validate --json").stdin(log).exits(1).codes()[0], "aof.corrupt");
}

#[test]
fn writes_of_connections_in_an_unknown_order_are_not_judged() {
    let explain = |name: &str| cachescope("explain --key tea --json").arg(case(name));
    explain("extracted/order.pcap").exits(0);
    let summary = explain("extracted/order.follow.txt").exits(2).summary();
    assert_eq!(summary["passed_over"]["unordered_flows"], 2);
}

#[test]
fn a_text_that_is_cut_or_lacks_a_line_says_so() {
    let json = saved_text("redis.json-e");
    let cut = &json[..json.rfind("\"tcp.payload\"").unwrap()];
    assert!(decode().stdin(cut).exits(0).stderr.contains("capture.truncated"));
    for (name, line) in [("redis.gui-hexdump", 2), ("redis.tcpflow-cD", 2)] {
        let text = saved_text(name);
        let lines = text.lines().enumerate().filter(|(index, _)| *index != line);
        let stderr =
            decode().stdin(lines.flat_map(|(_, l)| [l, "\n"]).collect::<String>()).exits(2).stderr;
        assert!(stderr.contains("line 3"), "{name}: {stderr}");
    }
    let no_bytes = json.replace("tcp.payload", "tcp.options");
    assert!(decode().stdin(no_bytes).exits(2).stderr.contains("tcp.payload"));
}
