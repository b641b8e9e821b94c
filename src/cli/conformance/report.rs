//! What `replay --exec` prints.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::cli::Status;
use crate::codec::escape::{counted, printable};
use crate::codec::json::Object;
use crate::go::conformance::suite::Case;
use crate::go::conformance::{Code, Finding, Measures};
use crate::report::terminal::{BOLD, DIM, GREEN, Paint, RED, YELLOW, table};
use crate::report::units::{show_duration, show_size};
use crate::report::{ReportOptions, Severity, Totals};

/// People see this many findings of one code, and a count of the rest.
const SHOWN_OF_A_CODE: u64 = 3;

const PERCENTILES: [(u64, &str); 3] = [(50, "p50_us"), (99, "p99_us"), (100, "max_us")];

#[derive(PartialEq)]
pub enum Verdict {
    Passed,
    Failed,
    Skipped(String),
}

pub struct Report<'a> {
    reporting: &'a ReportOptions,
    paint: Paint,
    counts: BTreeMap<Code, u64>,
    /// How many cases passed, failed and were skipped.
    cases: [u64; 3],
}

impl<'a> Report<'a> {
    pub fn new(reporting: &'a ReportOptions) -> io::Result<Self> {
        let paint = reporting.paint_for(&crate::output::Output::stdout()?);
        Ok(Self { reporting, paint, counts: BTreeMap::new(), cases: [0; 3] })
    }

    pub fn case(&mut self, case: &Case, verdict: &Verdict, findings: &[Finding]) -> io::Result<()> {
        let (index, word, style, reason) = match verdict {
            Verdict::Passed => (0, "passed", GREEN, None),
            Verdict::Failed => (1, "failed", RED, None),
            Verdict::Skipped(reason) => (2, "skipped", YELLOW, Some(reason.as_str())),
        };
        self.cases[index] += 1;
        if self.reporting.is_json {
            print_json("case", |line| {
                line.word("name", case.name).word("result", word).text("expects", case.expects);
                reason.map(|reason| line.text("reason", reason));
            })?;
        } else if !self.reporting.is_quiet || *verdict == Verdict::Failed {
            let word = self.paint.apply(style, format_args!("{word:7}"));
            writeln!(io::stdout(), "{word}  {:15}  {}", case.name, reason.unwrap_or(case.expects))?;
        }
        let mut in_case = BTreeMap::new();
        for finding in findings {
            count(&mut self.counts, finding.code);
            self.print(case.name, finding, count(&mut in_case, finding.code), "         ")?;
        }
        Ok(())
    }

    pub fn finding(&mut self, source: &str, finding: &Finding) -> io::Result<()> {
        let nth = count(&mut self.counts, finding.code);
        self.print(source, finding, nth, "")
    }

    fn print(&self, source: &str, finding: &Finding, nth: u64, indent: &str) -> io::Result<()> {
        let code = finding.code;
        let (severity, style) = if code.is_error() { ("error", RED) } else { ("warning", YELLOW) };
        if self.reporting.is_json {
            return print_json("finding", |line| {
                line.word("severity", severity).word("code", code.name()).text("source", source);
                finding.id.map(|id| line.number("id", id));
                line.text("message", &finding.message);
            });
        }
        let mut out = io::stdout().lock();
        if nth <= SHOWN_OF_A_CODE {
            let label = self.paint.apply(style, format_args!("{severity}[{}]", code.name()));
            let source = if indent.is_empty() { printable(source) + ": " } else { String::new() };
            let id = finding.id.map(|id| format!("request {id}: ")).unwrap_or_default();
            writeln!(out, "{indent}{label}: {source}{id}{}", printable(&finding.message))?;
        }
        if nth == 1 {
            let effect = self.paint.apply(DIM, format_args!("effect: {}", code.consequence()));
            writeln!(out, "{indent}  {effect}")?;
        }
        Ok(())
    }

    pub fn finish(
        self,
        records: u64,
        of_input: &Totals,
        measures: &Measures,
    ) -> io::Result<Status> {
        let total = |is_error| -> u64 {
            self.counts.iter().filter(|(code, _)| code.is_error() == is_error).map(|c| c.1).sum()
        };
        let errors = total(true) + of_input.count(Severity::Error);
        let warnings = total(false) + of_input.count(Severity::Warning);
        if self.reporting.is_json {
            print_json("summary", |line| {
                line.number("records", records).number("applied", measures.answered);
                line.number("skipped", measures.skipped);
                line.number("hits", measures.hits).number("misses", measures.misses);
                line.number("errors", errors).number("warnings", warnings);
                self.add_cases(line);
                add_measures(line, measures);
            })?;
        } else if !self.reporting.is_quiet {
            let mut out = io::stdout().lock();
            write!(out, "{}", self.describe_measures(measures))?;
            for (code, count) in self.counts.iter().filter(|(_, count)| **count > SHOWN_OF_A_CODE) {
                writeln!(out, "{}: {count} in all; --json lists each", code.name())?;
            }
            let mut ending =
                format!("{}, {}", counted(errors, "error"), counted(warnings, "warning"));
            if let cases @ [passed, failed, skipped] = self.cases
                && cases != [0; 3]
            {
                ending = format!("{passed} passed, {failed} failed, {skipped} skipped: {ending}");
            }
            writeln!(out, "{}", self.paint.apply(BOLD, ending))?;
        }
        Ok(if errors > 0 { Status::Faulty } else { Status::Clean })
    }

    fn add_cases(&self, line: &mut Object<'_>) {
        if self.cases != [0; 3] {
            let [passed, failed, skipped] = self.cases;
            let mut cases = Object::new(line.field("cases"));
            cases
                .number("passed", passed)
                .number("failed", failed)
                .number("skipped", skipped)
                .end();
        }
    }

    fn describe_measures(&self, measures: &Measures) -> String {
        if measures.answered == 0 {
            return "\n".into();
        }
        let rows = measures.latencies.iter().map(|(command, latencies)| {
            let times =
                PERCENTILES.map(|(percent, _)| show_duration(latencies.percentile(percent)));
            [command.to_string(), latencies.count().to_string()].into_iter().chain(times).collect()
        });
        let table = table(self.paint, &["command", ">requests", ">median", ">99%", ">max"], rows);
        let (requests, bytes) = rates(measures);
        format!(
            "\n{table}\n{} ({}, {}) in {}: {requests} a second, {}/s, peak memory {}\n",
            counted(measures.answered, "request"),
            counted(measures.hits, "hit"),
            counted(measures.misses, "miss"),
            show_duration(measures.elapsed),
            show_size(bytes),
            measures.peak_memory.map_or("not known".into(), show_size),
        )
    }
}

fn count(counts: &mut BTreeMap<Code, u64>, code: Code) -> u64 {
    *counts.entry(code).and_modify(|count| *count += 1).or_insert(1)
}

/// Requests and bytes a second.
fn rates(measures: &Measures) -> (u64, u64) {
    let rate = |count| (count as f64 / measures.elapsed.as_secs_f64().max(1e-6)) as u64;
    (rate(measures.answered), rate(measures.put_bytes + measures.hit_bytes))
}

fn add_measures(line: &mut Object<'_>, measures: &Measures) {
    let (requests, bytes) = rates(measures);
    line.number("put_bytes", measures.put_bytes).number("hit_bytes", measures.hit_bytes);
    line.number("elapsed_us", measures.elapsed.as_micros());
    line.number("requests_per_second", requests).number("bytes_per_second", bytes);
    measures.peak_memory.map(|bytes| line.number("peak_memory_bytes", bytes));
    let mut by_command = Object::new(line.field("latency"));
    for (command, latencies) in &measures.latencies {
        let mut object = Object::new(by_command.field(command));
        object.number("count", latencies.count());
        for (percent, name) in PERCENTILES {
            object.number(name, latencies.percentile(percent).as_micros());
        }
        object.end();
    }
    by_command.end();
}

fn print_json(kind: &str, fill: impl FnOnce(&mut Object<'_>)) -> io::Result<()> {
    let mut bytes = Vec::new();
    let mut line = Object::new(&mut bytes);
    fill(line.word("type", kind));
    line.end_line();
    io::stdout().write_all(&bytes)
}
