//! The direction of imports between the folders of `src/`.

use std::fs;
use std::path::Path;

use regex::Regex;
use walkdir::WalkDir;

/// A folder may name only those before it.
const FOLDERS: [&str; 12] = [
    "codec", "os", "input", "report", "engine", "pipeline", "formats", "sources", "go", "commands",
    "api", "cli",
];

/// What `text`, the file at `path` under `src/`, names that its folder may not.
fn forbidden_names(path: &Path, text: &str) -> Vec<String> {
    let folder = path.iter().next().unwrap();
    let Some(own) = FOLDERS.iter().position(|name| folder == *name) else {
        return vec![format!("{folder:?} is no known folder")];
    };
    // So many `super`s lead from this file to the crate's root.
    let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
    let from_root =
        Regex::new(&format!(r"(?:\bcrate::|(?:super::){{{depth},}})(\w+|\{{)")).unwrap();
    let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code = product.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| from_root.captures_iter(line))
        .filter(|found| !FOLDERS[..=own].contains(&&found[1]))
        .map(|found| found[0].to_owned())
        .collect()
}

#[test]
fn imports_run_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut wrong = Vec::new();
    for file in WalkDir::new(&root).min_depth(2).into_iter().map(Result::unwrap) {
        if file.path().extension().is_some_and(|extension| extension == "rs") {
            let path = file.path().strip_prefix(&root).unwrap();
            let names = forbidden_names(path, &fs::read_to_string(file.path()).unwrap());
            wrong.extend(names.iter().map(|name| format!("{}: {name}", path.display())));
        }
    }
    assert!(wrong.is_empty(), "see \"The tree\" in docs/architecture.md:\n{}", wrong.join("\n"));
}

#[test]
fn an_import_of_a_later_folder_is_seen_however_it_is_spelt() {
    let path = Path::new("formats/mod.rs");
    for text in [
        "use crate::commands::decode;",
        "use super::commands;",
        "use crate::{codec, commands};",
        "fn f() -> crate::Reader {}",
    ] {
        assert_eq!(forbidden_names(path, text).len(), 1, "{text}");
    }
    assert!(
        forbidden_names(path, "use crate::pipeline::Run;\nuse crate::formats::casc;").is_empty()
    );
}
