//! What `replay --exec` prints.

use std::collections::BTreeSet;
use std::io;

use super::cases::Case;
use super::measures::Measures;
use super::tester::Mistake;
use crate::codec::escape::{counted, printable};
use crate::codec::json::Object;
use crate::report::terminal::{BOLD, DIM, GREEN, Paint, RED, YELLOW};
use crate::report::{
    Code, Finding, Origin, Printer, Reason, ReportOptions, Severity, Status, Totals,
};

#[derive(PartialEq)]
pub(super) enum CaseResult {
    /// It may have warnings.
    Passed,
    Failed,
    Skipped(String),
}

#[derive(Clone, Copy, Default, PartialEq)]
struct CaseCounts {
    passed: u64,
    failed: u64,
    skipped: u64,
}

pub(super) struct SuiteReport {
    printer: Printer,
    totals: Totals,
    /// The codes whose remedy has been printed.
    explained: BTreeSet<&'static str>,
    cases: CaseCounts,
}

impl SuiteReport {
    pub fn new(options: &ReportOptions) -> io::Result<Self> {
        let (totals, explained, cases) = Default::default();
        Ok(Self { printer: Printer::stdout(options)?, totals, explained, cases })
    }

    pub fn case(
        &mut self,
        case: &Case,
        result: &CaseResult,
        mistakes: &[Mistake],
    ) -> io::Result<()> {
        let (count, word, style, reason) = match result {
            CaseResult::Passed => (&mut self.cases.passed, "passed", GREEN, None),
            CaseResult::Failed => (&mut self.cases.failed, "failed", RED, None),
            CaseResult::Skipped(why) => {
                (&mut self.cases.skipped, "skipped", YELLOW, Some(&why[..]))
            }
        };
        *count += 1;
        let is_shown = !self.printer.options.is_quiet || !mistakes.is_empty();
        let fields = |line: &mut Object<'_>| {
            line.word("name", case.name).word("result", word).text("expects", case.expects);
            reason.map(|reason| line.text("reason", reason));
        };
        let words = |paint: Paint| {
            let has_warnings = *result == CaseResult::Passed && !mistakes.is_empty();
            let (word, style) = if has_warnings { ("warned", YELLOW) } else { (word, style) };
            let word = paint.apply(style, format_args!("{word:7}"));
            let line = format!("{word}  {:15}  {}\n", case.name, reason.unwrap_or(case.expects));
            if is_shown { line } else { String::new() }
        };
        self.printer.row("case", fields, words)?;
        mistakes.iter().try_for_each(|mistake| self.print(case.name, mistake, true))?;
        self.printer.flush()
    }

    /// For a mistake in answer to the transcript `source`.
    pub fn mistake(&mut self, source: &str, mistake: &Mistake) -> io::Result<()> {
        self.print(source, mistake, false)
    }

    /// A mistake has a request's ID where other findings have an offset.
    fn print(&mut self, source: &str, mistake: &Mistake, is_in_case: bool) -> io::Result<()> {
        let Mistake { code, id, message } = mistake;
        self.totals.add_findings(*code, 1);
        if !self.printer.count(&Finding::new(*code, Origin::of(source), "")) {
            return Ok(());
        }
        let fields = |line: &mut Object<'_>| {
            line.word("severity", code.severity.name()).word("code", code.name);
            line.text("source", source);
            id.map(|id| line.number("id", id));
            line.text("message", message);
        };
        let is_first = self.explained.insert(code.name);
        let words = |paint: Paint| {
            let (indent, place) = match is_in_case {
                true => ("         ", String::new()),
                false => ("", printable(source) + ": "),
            };
            let id = id.map(|id| format!("request {id}: ")).unwrap_or_default();
            let text =
                format!("{indent}{}: {place}{id}{}\n", label(paint, code), printable(message));
            let help = paint.apply(DIM, format_args!("help: {}", code.remedy));
            if is_first { format!("{text}{indent}  {help}\n") } else { text }
        };
        self.printer.row("finding", fields, words)
    }

    /// `totals` are those of the inputs.
    pub fn finish(mut self, mut totals: Totals, measures: &Measures) -> io::Result<Status> {
        self.totals.findings.iter().for_each(|(code, count)| totals.add_findings(*code, *count));
        totals.pass_over(Reason::UNSENT_REQUESTS, measures.skipped);
        totals.pass_over(Reason::SKIPPED_CASES, self.cases.skipped);
        let [errors, warnings] = [Severity::Error, Severity::Warning].map(|s| totals.count(s));
        let cases = Some(self.cases).filter(|cases| *cases != CaseCounts::default());
        let fields = |line: &mut Object<'_>| {
            line.number("records", totals.records).number("applied", measures.answered);
            line.number("skipped", measures.skipped);
            line.number("hits", measures.hits).number("misses", measures.misses);
            line.number("errors", errors).number("warnings", warnings);
            if let Some(CaseCounts { passed, failed, skipped }) = cases {
                let mut cases = Object::new(line.field("cases"));
                cases.number("passed", passed).number("failed", failed);
                cases.number("skipped", skipped).end();
            }
            measures.write_json(line);
        };
        let words = |paint: Paint| {
            let cases = cases.map(|CaseCounts { passed, failed, skipped }| {
                format!("{passed} passed, {failed} failed, {skipped} skipped: ")
            });
            let counts = format!("{}, {}", counted(errors, "error"), counted(warnings, "warning"));
            let ending = paint.apply(BOLD, cases.unwrap_or_default() + &counts);
            format!("{}{ending}\n", measures.describe(paint))
        };
        self.printer.hidden_findings()?;
        self.printer.summary(&totals.coverage(), fields, words)?;
        self.printer.finish(&totals, totals.status())
    }
}

fn label(paint: Paint, code: &Code) -> String {
    let style = if code.severity == Severity::Error { RED } else { YELLOW };
    paint.apply(style, format_args!("{}[{}]", code.severity.name(), code.name))
}
