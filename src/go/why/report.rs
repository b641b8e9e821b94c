//! Prints the causes and the summary.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io;

use super::cause::{Cause, Kind};
use super::compare::Comparison;
use crate::codec::escape::{counted, excerpt, printable};
use crate::codec::json::Object;
use crate::report::terminal::{BOLD, CYAN, Paint, YELLOW};
use crate::report::{Printer, Reason, ReportOptions, Status};

/// Causes of one kind that people are shown before the rest are only counted.
const SHOWN_OF_A_KIND: u64 = 10;
const LONGEST_VALUE: usize = 400;

const ALL_THE_SAME: &str = "if go missed all the same, its cache lacked the entries: check that GOCACHE \
    is kept between the runs, and that neither -a nor `go clean` is used";

pub(super) fn report(comparison: &Comparison, options: &ReportOptions) -> io::Result<Status> {
    let Comparison { causes, changed, same, totals } = comparison;
    let mut printer = Printer::stdout(options)?.outliving_reader();
    let usual = if options.is_json { u64::MAX } else { SHOWN_OF_A_KIND };
    let (most, mut counts) = (options.most_findings.unwrap_or(usual), BTreeMap::<Kind, u64>::new());
    for cause in causes {
        let count = counts.entry(cause.kind).or_default();
        *count += 1;
        if *count <= most {
            printer.row(
                "cause",
                |object| write_json(cause, object),
                |paint| words(cause, paint),
            )?;
        }
    }
    let (coverage, cause_count) = (totals.coverage(), causes.len() as u64);
    let fields = |summary: &mut Object<'_>| {
        summary.number("causes", cause_count).number("changed", *changed).number("same", *same);
    };
    printer.summary(&coverage, fields, |_| {
        let hidden = counts.iter().filter(|(_, count)| **count > most).map(|(kind, count)| {
            format!(
                "{} more of the kind {}: raise --max-findings, or give --json\n",
                count - most,
                kind.name()
            )
        });
        let actions = counted(*changed, "action");
        format!(
            "{}{}; {actions} changed, {same} did not\n",
            hidden.collect::<String>(),
            counted(cause_count, "cause")
        )
    })?;
    let has_uncached_tests = coverage.count_of(Reason::UNCACHED_TESTS) > 0;
    if *changed == 0 && coverage.is_complete() && !has_uncached_tests {
        printer.hint(ALL_THE_SAME);
    }
    printer.finish(totals, if *changed > 0 { Status::Faulty } else { Status::Clean })
}

fn write_json(cause: &Cause, object: &mut Object<'_>) {
    object.word("kind", cause.kind.name()).text("name", &cause.name);
    cause.package.as_ref().map(|package| object.text("package", package));
    object.number("affected", cause.affected);
    cause.change.map(|change| object.word("change", change));
    cause.before.as_ref().map(|before| object.text("before", before));
    cause.after.as_ref().map(|after| object.text("after", after));
    object.text("advice", cause.advice);
}

fn words(cause: &Cause, paint: Paint) -> String {
    let package =
        cause.package.as_ref().map_or(String::new(), |name| format!(", in {}", printable(name)));
    let change = match cause.change {
        Some("changed") => "changed".into(),
        Some(change) => format!("was {change}"),
        None => "differs".to_owned(),
    };
    let mut text = format!(
        "{}: {} {change}{package}: {}\n",
        paint.apply(YELLOW, cause.kind.name()),
        paint.apply(BOLD, printable(&cause.name)),
        counted(cause.affected, "action"),
    );
    let mut add = |label: &str, value: &str| {
        _ = writeln!(text, "   {} {label} {value}", paint.apply(CYAN, "="))
    };
    for (label, value) in [("before:", &cause.before), ("after: ", &cause.after)] {
        match value.as_deref() {
            Some("") => add(label, "(none)"),
            Some(value) => add(label, &excerpt(value.as_bytes(), LONGEST_VALUE)),
            None => {}
        }
    }
    if cause.kind == Kind::Env && cause.before.is_none() && cause.after.is_none() {
        add("values:", "--show-secrets shows them");
    }
    add("advice:", cause.advice);
    text + "\n"
}
