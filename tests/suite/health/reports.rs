//! What is handed to others: the HTML page, Prometheus's files and CSV.

use std::process::{Command, Stdio};

use super::service::{Keys, Namespace, Traffic, V3};
use crate::support::{cachescope, file_with};

const HOSTILE: &str = "</code><img src=x onerror=alert(1)>\"\n";

/// A namespace that has lost most of its version keys, beside another application's keys.
fn troubled_dump() -> Vec<u8> {
    let mut keys = Keys::of((0..30).map(|number| (format!("{{\"id\":{number}}}"), Some(5000))));
    (0..60).for_each(|number| _ = keys.value(V3, &format!("{HOSTILE}{number}"), "{}", None));
    (0..3000)
        .for_each(|number| _ = keys.add((format!("secret-{number}").into(), "x".into()), None));
    keys.dump()
}

fn traffic() -> Vec<u8> {
    let mut traffic = Traffic::default();
    for number in 0..40 {
        traffic.read(1, HOSTILE, [Some(1), Some(1 + u8::from(number % 4 == 0))]).wait(100);
    }
    traffic.capture()
}

fn report(kind: &str) -> String {
    let (dump, capture) = (file_with(troubled_dump()), file_with(traffic()));
    cachescope("doctor")
        .arg(dump.path())
        .arg(capture.path())
        .option("--report", kind)
        .exits(1)
        .text()
}

#[test]
fn the_page_has_the_problems_first_and_keeps_keys_as_text() {
    let page = report("html");
    let parts = [
        "versions.lost",
        "Memory by",
        "Reads by",
        "Time to a reply",
        "What expires",
        "hottest keys",
    ];
    let places = parts.map(|part| page.find(part).unwrap_or_else(|| panic!("{part} is missing")));
    assert!(places.is_sorted(), "{places:?}");
    assert!(page.contains("&lt;/code&gt;&lt;img src=x") && !page.contains("<img"));
    assert!(
        !page.contains("<script")
            && !page.contains("http:")
            && !page.contains("href")
            && page.len() < 100_000
    );
    cachescope("validate --report html").stdin(troubled_dump()).exits(2);
}

#[test]
fn the_page_stays_under_a_megabyte_when_every_name_is_long_and_swells_when_escaped() {
    let (swelling, mut keys) = ("\"\u{1}".repeat(500), Keys::default());
    for number in 0..100 {
        let namespace = Namespace::of_v3(format!("{number}{swelling}").leak());
        for number in 0..30 {
            keys.value(namespace, &format!("{number}{swelling}"), "{}", None);
        }
        keys.version(namespace, &format!("0{swelling}"), 1, None);
    }
    let page = cachescope("doctor --report html").stdin(keys.dump()).exits(1).text();
    assert!(page.contains("Not shown: 70 problems"), "{page}");
    assert!(page.len() < 1_000_000, "{} bytes", page.len());
}

#[test]
#[ignore = "needs chromium"]
fn chromium_shows_the_page_with_its_charts_and_no_markup_from_keys() {
    let folder = tempfile::TempDir::new().unwrap();
    let page = folder.path().join("page.html");
    std::fs::write(&page, report("html")).unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args([
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]);
    // It refuses to start as root with its sandbox.
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    chromium.args(is_root.then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    let shown = chromium.arg("--dump-dom").arg(&page).stderr(Stdio::null()).output().unwrap();
    let dom = String::from_utf8_lossy(&shown.stdout);
    assert_eq!(dom.matches("role=\"img\"").count(), 4, "{dom}");
    assert!(dom.contains("&lt;img src=x") && !dom.contains("<img"));
}

/// Of `doctor`, and of `top`.
fn metrics() -> [String; 2] {
    let folder = tempfile::TempDir::new().unwrap();
    let file = folder.path().join("top.prom");
    cachescope("top")
        .stdin(traffic())
        .option("--report", format!("prometheus={}", file.display()))
        .exits(0);
    [report("prometheus"), std::fs::read_to_string(file).unwrap()]
}

#[test]
fn metrics_count_the_reads_and_have_no_key_among_their_labels() {
    let [of_doctor, of_top] = metrics();
    for text in [&of_doctor, &of_top] {
        assert!(
            text.contains("cachescope_reads_total{namespace=\"shop\",outcome=\"hit\"} 30\n"),
            "{text}"
        );
        assert!(!text.contains("secret") && !text.contains("img") && text.lines().count() < 100);
    }
    assert!(
        of_doctor.contains("cachescope_problems{code=\"versions.lost\",severity=\"critical\"} 1\n")
    );
    assert!(of_doctor.contains("cachescope_keys{namespace=\"\",part=\"other\"} 3000\n"));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics() {
    for text in metrics() {
        let file = file_with(&text);
        let checked = Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(file.reopen().unwrap())
            .output()
            .unwrap();
        assert!(checked.status.success(), "{}{text}", String::from_utf8_lossy(&checked.stderr));
    }
}

#[test]
fn csv_has_the_verdicts_and_no_cell_that_a_spreadsheet_would_run() {
    let names = ["=cmd|' /C calc'!A0", "+1", "-1", "@SUM(A1)", "a,\"b\";=1\n"];
    let mut keys = Keys::of([("{\"id\":1}".into(), None)]);
    names.iter().for_each(|name| _ = keys.value(V3, name, "=1+1", None));
    let table = cachescope("decode --csv").stdin(keys.dump()).exits(0).stdout;
    let mut reader = csv::Reader::from_reader(&table[..]);
    let rows: Vec<std::collections::HashMap<String, String>> =
        reader.deserialize().map(Result::unwrap).collect();
    let row = |key: &str| {
        rows.iter().find(|row| row["key"] == key).unwrap_or_else(|| panic!("{key}: {rows:?}"))
    };
    assert_eq!(
        ["verdict", "basis", "content"].map(|name| &row("0")[name]),
        ["hit", "proved", "{\"id\":1}"]
    );
    assert_eq!(row("'@SUM(A1)")["content"], "'=1+1");
    assert_eq!(rows.len(), 1 + names.len());
    assert!(
        !rows
            .iter()
            .flat_map(|row| row.values())
            .any(|cell| cell.starts_with(['=', '+', '-', '@']))
    );
}
