//! `-h` is one screen, with the common options. `--help` has all of them.
//!
//! Both are made from the commands' own definitions, so a new flag needs nothing here: it is in
//! `-h` if there is room, and sooner if one of its command's examples uses it. A new command needs
//! its name in [`GROUPS`].

use std::fmt::Write as _;

use clap::{Arg, Command};

use crate::report::terminal::{BOLD, Paint};
use crate::report::wrap::cut_to;

/// A screen has 24 lines, and the prompt takes one.
const LINES: usize = 23;
const COLUMNS: usize = 80;
const SCREEN: Paint = Paint { has_colour: true, width: Some(COLUMNS) };
const EXAMPLES_SHOWN: usize = 2;
/// A longer flag has its help on the next line.
const WIDEST_FLAG: usize = 24;

/// The commands, by what they are for.
const GROUPS: [(&str, &[&str]); 5] = [
    ("Diagnose", &["doctor", "validate", "explain", "diff", "top"]),
    ("Inspect", &["decode", "stats", "split", "carve"]),
    ("Change", &["repair", "encode", "replay", "store"]),
    ("Go builds", &["serve", "why", "record", "mtimes"]),
    ("Set up", &["profile", "completions"]),
];

/// These flags are in `-h` wherever a command has them.
const ALWAYS_SHOWN: [&str; 3] = ["apply", "json", "output"];
/// Of the flags that many commands share, these get the room that a command's own have left.
const OFTEN_USED: [&str; 5] = ["key", "namespace", "codec", "format", "where"];

/// The program, with `-h` as the help of every command.
pub(super) fn short(mut program: Command) -> Command {
    program.build();
    let text = overview(&program);
    program.mut_subcommands(with_short_help).override_help(text)
}

/// The program, with its commands in groups.
pub(super) fn long(program: Command) -> Command {
    let width = program.get_subcommands().map(|command| command.get_name().len()).max();
    let mut groups = String::new();
    for (purpose, commands) in grouped(&program) {
        groups += &heading(purpose);
        for command in commands {
            groups += &row(command.get_name(), width.unwrap_or(0), &about(command));
        }
        groups.push('\n');
    }
    let options = heading("Options");
    program.help_template(format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n{groups}{options}{{options}}{{after-help}}"
    ))
}

/// Commands that [`GROUPS`] does not name come last.
fn grouped(program: &Command) -> Vec<(&'static str, Vec<&Command>)> {
    let find = |name: &&str| program.find_subcommand(name);
    let mut groups = Vec::from(
        GROUPS.map(|(purpose, names)| (purpose, Vec::from_iter(names.iter().filter_map(find)))),
    );
    let is_grouped = |name: &str| GROUPS.iter().any(|(_, names)| names.contains(&name));
    let others = subcommands(program).filter(|command| !is_grouped(command.get_name()));
    groups.push(("Other", others.collect()));
    groups.retain(|(_, commands)| !commands.is_empty());
    groups
}

fn subcommands(parent: &Command) -> impl Iterator<Item = &Command> {
    parent.get_subcommands().filter(|command| command.get_name() != "help")
}

/// A line for each command. A group's name stands beside it, since headings would take five more.
fn overview(program: &Command) -> String {
    let mut text = format!("{}\n{}\n", about(program), usage(program));
    for (purpose, commands) in grouped(program) {
        for (index, command) in commands.into_iter().enumerate() {
            let purpose = if index == 0 { purpose } else { "" };
            let line = format!("{:11}  {}", command.get_name(), about(command));
            let purpose = SCREEN.apply(BOLD, format_args!("{purpose:9}"));
            _ = writeln!(text, "{purpose}  {}", cut_to(&line, COLUMNS - 11));
        }
    }
    text + "COMMAND -h has its common options, and --help has all of them, with examples.\n"
}

fn with_short_help(command: Command) -> Command {
    let start = SCREEN.wrap(&format!("{}\n\n{}\n", about(&command), usage(&command)));
    let end = examples(&command);
    let middle = if command.has_subcommands() {
        command_rows(&command)
    } else {
        common_options(&command, LINES.saturating_sub(start.lines().count() + end.lines().count()))
    };
    command.mut_subcommands(with_short_help).override_help(start + &middle + &end)
}

fn command_rows(parent: &Command) -> String {
    let width = subcommands(parent).map(|command| command.get_name().len()).max().unwrap_or(0);
    let rows = subcommands(parent)
        .map(|command| row(command.get_name(), width, first_sentence(&about(command))));
    heading("Commands") + &rows.collect::<String>()
}

/// The arguments, and as many flags as fit in `lines`.
fn common_options(command: &Command, lines: usize) -> String {
    let is_listed = |arg: &&Arg| !arg.is_hide_set() && arg.get_id() != "help";
    let all: Vec<_> = command.get_arguments().filter(is_listed).collect();
    let draw = |chosen: &[&Arg]| {
        let mut shown: Vec<_> = all.iter().filter(|arg| chosen.contains(arg)).collect();
        shown.sort_by_key(|arg| (!arg.is_positional(), arg.get_help_heading().is_some()));
        let names: Vec<_> = shown.iter().map(|arg| name_of(arg)).collect();
        let widths = names.iter().map(String::len).filter(|&width| width <= WIDEST_FLAG);
        let width = widths.max().unwrap_or(0);
        let title = match all.len() - shown.len() {
            0 => "Options".into(),
            more => format!("Common options (--help has {more} more)"),
        };
        let rows = names.iter().zip(shown).map(|(name, arg)| row(name, width, &help_of(arg)));
        heading(&title) + &rows.collect::<String>()
    };
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let mut wanted: Vec<_> =
        all.iter().filter_map(|&arg| Some((priority(arg, &examples)?, arg))).collect();
    wanted.sort_by_key(|(priority, _)| *priority);
    let mut chosen = Vec::new();
    for (_, arg) in wanted {
        chosen.push(arg);
        if draw(&chosen).lines().count() > lines {
            chosen.pop();
        }
    }
    draw(&chosen)
}

/// Why an argument is in `-h`, the best reason first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Essential,
    InExample,
    OwnFlag,
    OftenUsed,
}

fn priority(arg: &Arg, examples: &str) -> Option<Priority> {
    let Some(long) = arg.get_long() else { return Some(Priority::Essential) };
    let spellings = [Some(format!("--{long}")), arg.get_short().map(|short| format!("-{short}"))];
    let is_spelling = |word: &str| spellings.iter().flatten().any(|spelling| spelling == word);
    if arg.is_required_set() || ALWAYS_SHOWN.contains(&long) {
        Some(Priority::Essential)
    } else if examples.split([' ', '\n', '=', '"']).any(is_spelling) {
        Some(Priority::InExample)
    } else if arg.get_help_heading().is_none() {
        Some(Priority::OwnFlag)
    } else {
        OFTEN_USED.contains(&long).then_some(Priority::OftenUsed)
    }
}

/// `-o, --output <PATH>`
fn name_of(arg: &Arg) -> String {
    match arg.get_short() {
        Some(short) => format!("-{short}, {arg}"),
        None => arg.to_string(),
    }
}

fn help_of(arg: &Arg) -> String {
    let help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    let values = arg.get_possible_values();
    let names: Vec<_> = values.iter().map(|value| value.get_name()).collect();
    if names.is_empty() || arg.is_hide_possible_values_set() {
        return first_sentence(&help).into();
    }
    format!("{} [{}]", first_sentence(&help), names.join(", "))
}

fn first_sentence(text: &str) -> &str {
    let text = text.split(" [default").next().unwrap_or(text);
    let mut stops = text.match_indices(". ").map(|(at, _)| at);
    // The last dot of `gs://...` ends no sentence.
    &text[..stops.find(|&at| !text[..at].ends_with('.')).unwrap_or(text.len())]
}

/// The first examples that fit a line.
fn examples(command: &Command) -> String {
    let all = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let fitting = all.lines().skip(1).filter(|line| line.len() <= COLUMNS);
    let lines: String = fitting.take(EXAMPLES_SHOWN).flat_map(|line| [line, "\n"]).collect();
    if lines.is_empty() { lines } else { format!("\n{}{lines}", heading("Examples")) }
}

fn about(command: &Command) -> String {
    command.get_about().map(ToString::to_string).unwrap_or_default()
}

fn usage(command: &Command) -> String {
    format!("{}\n", command.clone().render_usage().ansi())
}

fn heading(title: &str) -> String {
    SCREEN.apply(BOLD, format_args!("{title}:")) + "\n"
}

/// A name in a column of `width`, with its help wrapped beside it.
fn row(name: &str, width: usize, help: &str) -> String {
    let margin = width + 4;
    // The column already shows that a line goes on, so it needs no indent of its own.
    let help = SCREEN.indented(margin, |paint| paint.wrap(help).replace("\n  ", "\n"));
    let painted = SCREEN.apply(BOLD, name);
    match help.get(name.len() + 2..).filter(|_| name.len() <= width) {
        Some(beside) => format!("  {painted}{beside}"),
        None => format!("  {painted}\n{help}"),
    }
}
