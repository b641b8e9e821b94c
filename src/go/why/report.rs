//! Prints the causes and the summary.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io;
use std::process::ExitStatus;

use super::cause::{CauseKind, MissCause};
use super::compare::LogComparison;
use super::{WatchedCommand, WhyOptions};
use crate::codec::escape::{counted, excerpt, printable};
use crate::codec::json::{Object, push_string};
use crate::codec::redaction;
use crate::os::output::Output;
use crate::report::ci::{Conclusion, Reports};
use crate::report::terminal::{BOLD, CYAN, Paint, YELLOW};
use crate::report::{Code, Finding, Origin, Printer, Status};

/// Causes of one kind that people are shown before the rest are only counted.
const SHOWN_OF_A_KIND: u64 = 10;
const FILES_SHOWN: usize = 3;
const LONGEST_VALUE: usize = 400;

const ALL_THE_SAME: [&str; 2] = [
    "if go missed all the same, its cache lacked the entries: check that GOCACHE is kept between the \
     runs, and that neither -a nor `go clean` is used",
    "if go should have built or tested something again, and did not: it does not hash C headers and \
     libraries outside the package, what pkg-config prints, or what a test takes from outside its \
     module, from the network or from a program that it runs. It knows a test's files, and the files \
     in its package index, by size and time, and not by content. `go test -a -count=1` runs all again",
];

/// Where the result goes. It is opened before a command runs, so that a wrong path costs no build.
pub(super) struct Reporter {
    printer: Printer,
    reports: Reports,
    /// Whether the standard streams belong to a wrapped command.
    pub is_wrapping: bool,
    needs_stdout: bool,
}

impl Reporter {
    pub fn open(options: &WhyOptions, command: Option<&WatchedCommand>) -> io::Result<Self> {
        let WhyOptions { output, reports: requests, report, .. } = options;
        let is_wrapping = command.is_some_and(|command| command.is_wrapped);
        let (reports, mut printer) = Reports::open(requests, output.as_deref(), &[], report)?;
        let is_replaced = requests.iter().any(|request| request.path.is_none());
        if is_wrapping && output.is_none() && !is_replaced {
            printer = match requests.is_empty() {
                true => Printer::new(Output::stderr()?, report),
                false => Printer::silent(report)?,
            };
        }
        let needs_stdout = output.is_none() && (report.is_json || is_replaced);
        Ok(Self { printer: printer.outliving_reader(), reports, is_wrapping, needs_stdout })
    }

    /// Whether a program reads the result from standard output, where nothing else may go then.
    pub fn needs_stdout(&self) -> bool {
        self.needs_stdout
    }

    /// `exit` is that of the command, if one was run.
    pub fn report(
        mut self,
        comparison: &LogComparison,
        mut notes: Vec<String>,
        exit: Option<ExitStatus>,
    ) -> io::Result<Status> {
        let LogComparison { causes, changed, same, totals } = comparison;
        let (coverage, is_json) = (totals.coverage(), self.printer.options.is_json);
        let is_clean = *changed == 0 && causes.is_empty();
        if is_clean && coverage.is_complete() && !is_json {
            notes.extend(ALL_THE_SAME.map(String::from));
        }
        let hidden = self.print_causes(causes)?;
        let counts = format!(
            "{}; {} changed, {same} did not\n",
            counted(causes.len() as u64, "cause"),
            counted(*changed, "action")
        );
        let (own_notes, other_notes) =
            if self.is_wrapping { (&notes[..], &[][..]) } else { (&[][..], &notes[..]) };
        let fields = |summary: &mut Object<'_>| {
            summary
                .number("causes", causes.len())
                .number("changed", *changed)
                .number("same", *same);
            write_texts(summary, "notes", own_notes);
        };
        let noted: String = own_notes.iter().map(|note| format!("note: {note}\n")).collect();
        self.printer.summary(&coverage, fields, |_| format!("{noted}{hidden}{counts}"))?;
        other_notes.iter().for_each(|note| self.printer.note(note));

        for cause in causes {
            let origin = Origin::of(cause.package.as_deref().unwrap_or(&cause.name));
            let details =
                details(cause).into_iter().map(|(label, value)| format!("{label}: {value}"));
            let parts: Vec<_> =
                [headline(cause, Paint::PLAIN)].into_iter().chain(details).collect();
            self.reports.finding(
                &Finding::new(Code::WHY_CAUSE, origin, parts.join("; ")),
                !self.is_wrapping,
            )?;
        }
        self.reports.finish(&Conclusion {
            command: "why",
            has_passed: (is_clean || self.is_wrapping) && exit.is_none_or(|exit| exit.success()),
            summary: format!("{counts}{}\n{noted}", coverage.describe()),
            problems: Vec::new(),
        })?;
        if self.is_wrapping {
            return self.printer.close().map(|()| Status::Clean);
        }
        self.printer.finish(totals, if is_clean { Status::Clean } else { Status::Faulty })
    }

    /// Returns a line for each kind of which some causes were left out.
    fn print_causes(&mut self, causes: &[MissCause]) -> io::Result<String> {
        let is_json = self.printer.options.is_json;
        let usual = if is_json { u64::MAX } else { SHOWN_OF_A_KIND };
        let most = self.printer.options.most_findings.unwrap_or(usual);
        // People get the tests that share a reason as one cause, so that all of them can be named.
        let share_a_reason = |one: &MissCause, other: &MissCause| {
            !is_json && [one.kind, other.kind] == [CauseKind::Uncached; 2] && one.name == other.name
        };
        let mut counts = BTreeMap::<CauseKind, u64>::new();
        for alike in causes.chunk_by(share_a_reason) {
            let count = counts.entry(alike[0].kind).or_default();
            *count += 1;
            if *count <= most {
                self.printer.row(
                    "cause",
                    |object| write_json(&alike[0], object),
                    |paint| words(alike, paint),
                )?;
            }
        }
        let hidden = counts.iter().filter(|(_, count)| **count > most).map(|(kind, count)| {
            format!(
                "{} more of the kind {}: raise --max-findings, or give --json\n",
                count - most,
                kind.name()
            )
        });
        Ok(hidden.collect())
    }
}

/// An empty list is left out.
fn write_texts(object: &mut Object<'_>, name: &str, texts: &[String]) {
    if !texts.is_empty() {
        object.array(name, texts, |out, text| push_string(out, &redaction::shown_text(text)));
    }
}

fn write_json(cause: &MissCause, object: &mut Object<'_>) {
    object.word("kind", cause.kind.name()).text("name", &cause.name);
    cause.package.as_ref().map(|package| object.text("package", package));
    object.number("affected", cause.affected);
    cause.change.map(|change| object.word("change", change));
    cause.before.as_ref().map(|before| object.bytes("before", before.as_bytes()));
    cause.after.as_ref().map(|after| object.bytes("after", after.as_bytes()));
    write_texts(object, "files", &cause.files);
    object.text("advice", cause.advice);
}

fn headline(cause: &MissCause, paint: Paint) -> String {
    let kind = paint.apply(YELLOW, cause.kind.name());
    let name = paint.apply(BOLD, printable(&cause.name));
    let package =
        cause.package.as_ref().map_or(String::new(), |name| format!(", in {}", printable(name)));
    let change = match cause.change {
        _ if cause.kind == CauseKind::Uncached => {
            return format!("{kind}: {name}{package}: {}", counted(cause.affected, "test"));
        }
        _ if !cause.files.is_empty() => "differ, as after a fresh checkout".into(),
        Some("changed") => "changed".into(),
        Some(change) => format!("was {change}"),
        None => "differs".to_owned(),
    };
    format!("{kind}: {name} {change}{package}: {}", counted(cause.affected, "action"))
}

/// The lines below the headline, each with its label.
fn details(cause: &MissCause) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    for (label, value) in [("before", &cause.before), ("after", &cause.after)] {
        let shown = |value: &String| {
            if value.is_empty() {
                "(none)".into()
            } else {
                excerpt(value.as_bytes(), LONGEST_VALUE)
            }
        };
        lines.extend(value.as_ref().map(|value| (label, shown(value))));
    }
    if cause.kind == CauseKind::Env && lines.is_empty() {
        lines.push(("values", "--show-secrets shows them".into()));
    }
    lines.extend(cause.files.iter().take(FILES_SHOWN).map(|file| ("file", printable(file))));
    if let more @ 1.. = cause.files.len().saturating_sub(FILES_SHOWN) {
        lines.push(("file", format!("and {more} more")));
    }
    lines.push(("advice", cause.advice.into()));
    lines
}

/// `alike` is one cause, or uncached tests with one reason.
fn words(alike: &[MissCause], paint: Paint) -> String {
    let (mut cause, mut lines) = (alike[0].clone(), Vec::new());
    if alike.len() > 1 {
        (cause.package, cause.affected) = (None, alike.len() as u64);
        lines.extend(
            alike.iter().filter_map(|cause| Some(("test", printable(cause.package.as_ref()?)))),
        );
    }
    let mut text = headline(&cause, paint) + "\n";
    for (label, value) in lines.into_iter().chain(details(&cause)) {
        _ = writeln!(text, "   {} {:7} {value}", paint.apply(CYAN, "="), format!("{label}:"));
    }
    text + "\n"
}
