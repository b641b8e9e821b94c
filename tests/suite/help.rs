//! `-h` fits a screen, and `--help` leaves nothing out.

use crate::support::cachescope;

/// The names that the help of `parent` lists as commands, each behind `parent`.
pub fn subcommands(parent: &str) -> Vec<String> {
    let help = cachescope(parent).arg("--help").exits(0).text();
    let sections = help.lines().skip_while(|line| !line.starts_with("Usage:"));
    let rows = sections.take_while(|line| *line != "Options:");
    let names = rows.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names = names.filter(|name| !matches!(*name, "" | "help"));
    names.map(|name| format!("{parent} {name}")).collect()
}

/// The program itself, and each command.
pub fn every_command() -> Vec<String> {
    let commands = [vec![String::new()], subcommands(""), subcommands("store")].concat();
    assert!(commands.len() > 20, "{commands:?}");
    commands
}

fn flags(help: &str) -> impl Iterator<Item = &str> {
    let rows = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
    rows.filter_map(|row| row.split(' ').take(2).find(|word| word.starts_with("--")))
}

#[test]
fn every_short_help_fits_a_screen_and_the_long_one_has_its_flags() {
    for command in every_command() {
        let short = cachescope(&command).arg("-h").exits(0).text();
        let long = cachescope(&command).arg("--help").exits(0).text();
        assert!(short.lines().count() < 24, "{short}");
        assert!(short.lines().all(|line| line.chars().count() <= 80), "{short}");
        assert!(flags(&short).all(|flag| long.contains(flag)), "{short}");
        for essential in ["--json", "--output", "--apply"] {
            let has = |help: &str| flags(help).any(|flag| flag == essential);
            assert_eq!(has(&short), has(&long), "{essential} in {short}");
        }
    }
}

#[test]
fn the_short_help_leaves_rare_flags_to_the_long_one() {
    let short = cachescope("decode -h").exits(0).text();
    assert!(short.contains("-v, --verbose") && !short.contains("--max-flows"), "{short}");
    for words in ["decode --help", "help decode"] {
        assert!(cachescope(words).exits(0).text().contains("--max-flows"));
    }
}

#[test]
fn every_command_has_a_group_and_a_summary_that_fits_its_line() {
    let overview = cachescope("-h").exits(0).text();
    assert!(!overview.contains("\nOther"), "add the command to GROUPS in cli/help.rs:\n{overview}");
    assert!(!overview.contains('…'), "shorten the command's first line:\n{overview}");
    assert!(subcommands("").iter().all(|name| overview.contains(&format!(" {name} "))));
    assert_eq!(cachescope("").exits(2).stderr, overview);
}
