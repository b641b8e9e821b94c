//! The package, the version of Go and the target of an output.

use std::collections::BTreeMap;
use std::fs;

use cachescope::engine::BuildCache;
use serde_json::{Value, json};

use crate::support::go::{Module, toolchains};
use crate::support::samples::{bytes_of, put};
use crate::support::{cachescope, fixture};

const RECORDING: &str = "cacheprog/go1.27-cold.requests";

fn name_of(line: &Value) -> Value {
    json!([line["package"], line["go_version"], line["target"]])
}

fn recorded_puts() -> Vec<Value> {
    let lines = cachescope("decode --json").arg(fixture(RECORDING)).exits(0).json();
    lines.into_iter().filter(|line| line["command"] == "put").collect()
}

fn archive_of_cmp() -> Vec<u8> {
    bytes_of(recorded_puts().iter().find(|put| put["package"] == "cmp").unwrap(), "body")
}

#[test]
fn each_archive_is_named_and_nothing_else_is() {
    for put in recorded_puts() {
        if bytes_of(&put, "body").starts_with(b"!<arch>") {
            assert!(put["package"].is_string());
            assert_eq!(name_of(&put), json!([put["package"], "go1.27.3", "linux/amd64"]));
        } else {
            assert_eq!(name_of(&put), json!([null, null, null]));
        }
    }
    let rows = cachescope("stats --json").arg(fixture(RECORDING)).exits(0).json();
    let cmp = rows.iter().find(|row| row["name"] == "cmp").unwrap();
    assert_eq!(cmp["bytes"], archive_of_cmp().len());
}

#[test]
fn a_finding_names_the_package_unless_the_name_is_what_is_damaged() {
    let archive = archive_of_cmp();
    let export_data = memchr::memmem::find(&archive, b"$$B").unwrap();
    let name = export_data + memchr::memmem::find(&archive[export_data..], b"cmp").unwrap();
    for (at, package) in [(archive.len() - 9, json!("cmp")), (name, json!(null))] {
        let root = tempfile::tempdir().unwrap();
        let output = BuildCache::create(root.path()).unwrap().put(&[1; 32], &archive[..]).unwrap();
        let mut damaged = archive.clone();
        damaged[at] ^= 1;
        fs::write(output.path, damaged).unwrap();
        let finding = &cachescope("validate --json").arg(root.path()).exits(1).json()[0];
        assert_eq!(name_of(finding), json!([package, "go1.27.3", "linux/amd64"]));
    }
}

#[test]
fn a_cut_archive_gets_its_own_name_or_none() {
    let archive = archive_of_cmp();
    let cuts = (1..archive.len()).step_by(archive.len() / 150);
    let wire: Vec<u8> = cuts.zip(1..).flat_map(|(end, id)| put(id, &archive[..end])).collect();
    let lines = cachescope("decode --json --no-bodies").stdin(wire).exits(0).json();
    let mut packages: Vec<_> = lines.iter().map(|line| line["package"].as_str()).collect();
    packages.dedup();
    assert_eq!(packages, [None, Some("cmp")]);
}

#[test]
#[ignore = "needs Go"]
fn the_names_are_those_that_go_lists() {
    for go in toolchains() {
        let module = Module::with(&go, "ledger");
        module.go("", "run ./cmd/balance");
        let listed = module.go("", "list -export -deps -json ./cmd/balance");
        let [version, system, cpu] =
            ["GOVERSION", "GOOS", "GOARCH"].map(|name| module.go("", &format!("env {name}")));
        let named = |path: &Value| {
            json!([path, version.trim(), format!("{}/{}", system.trim(), cpu.trim())])
        };
        let entries = cachescope("decode --json").arg(module.path("gocache")).exits(0).json();
        let by_path: BTreeMap<_, _> =
            entries.iter().map(|entry| (entry["disk_path"].as_str(), entry)).collect();
        let program = entries.iter().find(|entry| entry["output_kind"] == "executable").unwrap();
        for package in crate::support::json_lines(listed.as_bytes()) {
            let mut path = &package["ImportPath"];
            if package["Name"] == "main" {
                assert_eq!(name_of(program), named(path));
                path = &package["Name"];
            }
            if path != "unsafe" {
                assert_eq!(name_of(by_path[&package["Export"].as_str()]), named(path));
            }
        }
    }
}
