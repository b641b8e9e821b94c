//! The manual, the help and the completions say what the program does.
//!
//! `CACHESCOPE_TEST_REWRITE=1` rewrites the generated parts instead of comparing them.

use std::fs;
use std::path::{Path, PathBuf};

use crate::help::{every_command, subcommands};
use crate::support::{assert_current, cachescope};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(root().join(folder)).into_iter().map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let is_page = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "md");
    let paths = files_in("docs").into_iter().filter(is_page).chain([root().join("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

#[cfg(unix)]
#[test]
fn examples_print_what_the_manual_shows() {
    let programs = Path::new(crate::support::PROGRAM).parent().unwrap().display();
    let search_path = format!("{programs}:{}", std::env::var("PATH").unwrap());
    let mut examples = 0;
    for (path, page) in pages() {
        let mut parts = page.split("```console\n$ ");
        let mut current = parts.next().unwrap().to_owned();
        for part in parts {
            let (line, rest) = (part.lines().next().unwrap(), &part[part.find("```").unwrap()..]);
            let mut shell = std::process::Command::new("bash");
            shell.args(["-c", &format!("exec 2>&1; {line}")]).current_dir(root());
            let output = shell.env_clear().env("PATH", &search_path).output().unwrap();
            assert!(matches!(output.status.code(), Some(0 | 1)), "{line}: {output:?}");
            current += &format!(
                "```console\n$ {line}\n{}\n{rest}",
                String::from_utf8(output.stdout).unwrap().trim_end()
            );
            examples += 1;
        }
        assert_current(&path, &current);
    }
    assert!(examples >= 8);
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let is_kept = |letter: &char| letter.is_alphanumeric() || "-_ ".contains(*letter);
    let anchor = |heading: &str| {
        let words: String = heading.to_lowercase().chars().filter(is_kept).collect();
        words.trim_start().replace(' ', "-")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let link = regex::Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    for (path, page) in pages() {
        let name = path.file_name().unwrap().display().to_string();
        assert!(name == "README.md" || readme.contains(&format!("(docs/{name})")), "{name}");
        for found in link.captures_iter(&prose(&page)) {
            let target = path.with_file_name(if found[1].is_empty() { &name } else { &found[1] });
            assert!(target.exists(), "{} in {name}", &found[0]);
            if let Some(anchor) = found.get(2) {
                let anchors = anchors(&fs::read_to_string(target).unwrap());
                assert!(anchors.contains(&anchor.as_str().into()), "{} in {name}", &found[0]);
            }
        }
    }
}

/// Every command line of the manual and the help, from `cachescope` to the end of its command.
fn command_lines(text: &str) -> impl Iterator<Item = Vec<String>> {
    let starts =
        text.match_indices("cachescope ").filter(|(at, _)| text[..*at].ends_with(['\n', ' ', '"']));
    starts.filter_map(|(at, _)| {
        let line = text[at..].split(['\n', '|', '#', '>', '<']).next()?;
        let words = shlex::split(line).or_else(|| shlex::split(line.split('"').next()?))?;
        Some(words[1..].to_vec())
    })
}

#[test]
fn every_help_ends_with_examples_and_every_example_uses_flags_that_exist() {
    let mut examples = String::new();
    for command in &every_command() {
        let help = cachescope(command).arg("--help").exits(0).text();
        let (_, last) =
            help.rsplit_once("\nExamples:").unwrap_or_else(|| panic!("{command} has no examples"));
        examples += last;
    }
    for (_, page) in pages() {
        examples.extend(page.split("```sh").skip(1).filter_map(|block| block.split("```").next()));
    }
    for words in command_lines(&examples) {
        let depth = if words[0] == "store" { 2 } else { 1 };
        let help = cachescope(&words[..depth].join(" ")).arg("--help").exits(0).text();
        for flag in
            words.iter().take_while(|word| *word != "--").filter(|word| word.starts_with("--"))
        {
            assert!(help.split([' ', '\n', ',']).any(|word| word == flag), "{flag} in {words:?}");
        }
    }
}

/// A remedy either spells out a command, or names flags for the command that has just been run.
#[test]
fn every_flag_in_a_remedy_belongs_to_its_command() {
    let has_flag = |help: &str, flag: &str| help.split([' ', '\n', ',']).any(|word| word == flag);
    let help_of = |command: &str| cachescope(command).arg("--help").exits(0).text();
    let flag = regex::Regex::new("--[a-z][a-z-]*").unwrap();
    let readers = ["validate", "stats", "repair", "explain", "diff"].map(help_of);
    let page = std::fs::read_to_string(root().join("docs/findings.md")).unwrap();
    let mut checked = 0;
    for row in
        page.lines().filter(|line| line.starts_with("| `") && line.matches(" | ").count() > 2)
    {
        let remedy = row.rsplit(" | ").next().unwrap();
        for command in remedy.split('`').filter_map(|span| span.strip_prefix("cachescope ")) {
            let depth = if command.starts_with("store ") { 2 } else { 1 };
            let help = help_of(&command.split(' ').take(depth).collect::<Vec<_>>().join(" "));
            assert!(flag.find_iter(command).all(|flag| has_flag(&help, flag.as_str())), "{row}");
            checked += 1;
        }
        let prose = remedy.split('`').step_by(2).filter(|_| row.starts_with("| `casc."));
        for flag in prose.flat_map(|text| flag.find_iter(text)) {
            assert!(readers.iter().all(|help| has_flag(help, flag.as_str())), "{row}");
            checked += 1;
        }
    }
    assert!(checked > 20, "{checked}");
}

#[test]
fn completions_are_current() {
    for (shell, name) in [
        ("bash", "cachescope.bash"),
        ("zsh", "_cachescope"),
        ("fish", "cachescope.fish"),
        ("powershell", "_cachescope.ps1"),
    ] {
        assert_current(
            &root().join("completions").join(name),
            &cachescope("completions").arg(shell).exits(0).text(),
        );
    }
}

#[test]
fn each_command_has_a_man_page() {
    let directory = tempfile::tempdir().unwrap();
    cachescope("completions --man").arg(directory.path()).exits(0);
    for command in subcommands("") {
        let page =
            fs::read_to_string(directory.path().join(format!("cachescope-{}.1", command.trim())))
                .unwrap();
        assert!(page.contains(".SH OPTIONS") && page.contains("Examples:"), "{command}");
    }
}
