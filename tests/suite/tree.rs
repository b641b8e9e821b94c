//! The rules of `src/`: the direction of imports, who reads the environment, and the names of types.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;
use walkdir::WalkDir;

/// A folder may name only those before it.
const FOLDERS: [&str; 12] = [
    "codec", "os", "input", "report", "engine", "pipeline", "formats", "sources", "go", "commands",
    "api", "cli",
];

/// Each file in a folder of `src/`: its path from there, and its text.
fn source_files() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = WalkDir::new(&root).min_depth(2).into_iter().map(|file| file.unwrap().into_path());
    let read = |path: PathBuf| {
        (path.strip_prefix(&root).unwrap().into(), fs::read_to_string(&path).unwrap())
    };
    files
        .filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
        .map(read)
        .collect()
}

/// The lines of a file that are neither its tests nor comments.
fn product_lines(text: &str) -> impl Iterator<Item = &str> {
    let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    product.lines().filter(|line| !line.trim_start().starts_with("//"))
}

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
    product_lines(text)
        .flat_map(|line| from_root.captures_iter(line))
        .filter(|found| !FOLDERS[..=own].contains(&&found[1]))
        .map(|found| found[0].to_owned())
        .collect()
}

#[test]
fn imports_run_one_way() {
    let mut wrong = Vec::new();
    for (path, text) in source_files() {
        let names = forbidden_names(&path, &text);
        wrong.extend(names.iter().map(|name| format!("{}: {name}", path.display())));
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

#[test]
fn only_cli_and_two_released_functions_read_the_environment() {
    let reads = Regex::new(r"\benv::(var|args|\{)|\bof_process\(|\bfrom_(default_)?env\(").unwrap();
    let mut readers: Vec<_> = (source_files().into_iter())
        .filter(|(path, _)| !path.starts_with("cli"))
        .flat_map(|(path, text)| {
            vec![path; product_lines(&text).filter(|line| reads.is_match(line)).count()]
        })
        .collect();
    readers.sort();
    // `Reader`, `RedisStore::connect`, and the two lines of `Environment::of_process` itself.
    let allowed =
        ["api/mod.rs", "engine/store/redis/mod.rs", "os/environment.rs", "os/environment.rs"];
    assert_eq!(readers, allowed.map(Path::new), "hand an `Environment` down from cli/");
}

#[test]
fn a_type_name_has_one_meaning() {
    // Each command has its `Args`, and each error its `Result`. `Bucket` has a stand-in for builds
    // without object storage. The others are public, and keep their released names.
    let may_repeat =
        ["Args", "Bucket", "Entry", "Finding", "Message", "Reader", "Record", "Result"];
    let definition = Regex::new(r"^(?:pub\S* )?(?:struct|enum|trait|type) (\w+)").unwrap();
    let mut places = BTreeMap::<_, Vec<_>>::new();
    for (path, text) in source_files() {
        for found in product_lines(&text).filter_map(|line| definition.captures(line)) {
            places.entry(found[1].to_owned()).or_default().push(path.clone());
        }
    }
    places.retain(|_, paths| paths.len() > 1);
    assert!(places.keys().eq(may_repeat), "give each type a name of its own: {places:#?}");
}
