//! JUnit XML: a test case for each finding, and one for the run itself.
//!
//! The counts stand before the cases, so the cases wait in a spool and not in memory.

use std::io::{self, Write};

use super::{Conclusion, Problem, Report, place_of};
use crate::codec::escape::printable;
use crate::input::Spool;
use crate::os::output::Output;
use crate::report::Finding;

pub(super) struct Junit {
    out: Output,
    cases: Spool,
    tests: u64,
    failures: u64,
}

/// XML has no way to write control characters, or U+FFFE and U+FFFF.
fn escape(text: &str) -> String {
    let text = printable(text).replace('\u{fffe}', "\\u{fffe}").replace('\u{ffff}', "\\u{ffff}");
    quick_xml::escape::escape(text).into()
}

impl Junit {
    pub fn new(out: Output) -> Self {
        Self { out, cases: Spool::default(), tests: 0, failures: 0 }
    }

    /// The body of a case. `text` is XML.
    fn outcome(
        &mut self,
        fails: bool,
        code: &str,
        severity: &str,
        message: &str,
        text: &str,
    ) -> String {
        self.failures += u64::from(fails);
        match fails {
            true => {
                format!("<failure type=\"{code}\" message=\"{}\">{text}</failure>", escape(message))
            }
            false => format!("<system-out>{severity}: {text}</system-out>"),
        }
    }

    /// `body` is XML.
    fn add_case(&mut self, class: &str, name: &str, body: &str) -> io::Result<()> {
        self.tests += 1;
        let (class, name) = (escape(class), escape(name));
        let case = format!(
            "    <testcase classname=\"{class}\" name=\"{name}\">\n      {body}\n    </testcase>\n"
        );
        self.cases.push(&[case.as_bytes()]).map(drop)
    }
}

impl Report for Junit {
    fn finding(&mut self, finding: &Finding<'_>, fails: bool) -> io::Result<()> {
        let (code, place, message) =
            (finding.code, place_of(&finding.origin), escape(&finding.message));
        let text = format!("{message}\n{}\n{}", escape(&place), escape(finding.remedy()));
        let body = self.outcome(fails, code.name, code.severity.name(), &finding.message, &text);
        self.add_case(code.name, &place, &body)
    }

    fn problem(&mut self, problem: &Problem, fails: bool) -> io::Result<()> {
        let text = Vec::from_iter(problem.lines().iter().map(|line| escape(line))).join("\n");
        let body =
            self.outcome(fails, problem.code, problem.urgency.name(), &problem.message, &text);
        self.add_case(problem.code, &problem.title(), &body)
    }

    fn remark(&mut self, text: &str) -> io::Result<()> {
        self.add_case("cachescope", text, "<skipped/>")
    }

    fn finish(mut self: Box<Self>, conclusion: &Conclusion) -> io::Result<()> {
        for problem in &conclusion.problems {
            self.add_case(
                "cachescope",
                problem,
                &format!("<error message=\"{}\"/>", escape(problem)),
            )?;
        }
        let summary = quick_xml::escape::escape(conclusion.summary.trim_end());
        self.add_case("cachescope", "summary", &format!("<system-out>{summary}</system-out>"))?;
        let Self { mut out, mut cases, tests, failures } = *self;
        let counts = format!(
            "tests=\"{tests}\" failures=\"{failures}\" errors=\"{}\"",
            conclusion.problems.len()
        );
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        writeln!(out, "<testsuites name=\"cachescope\" {counts}>")?;
        writeln!(out, "  <testsuite name=\"cachescope {}\" {counts}>", conclusion.command)?;
        cases.replay(|_, piece| out.write_all(piece))?;
        writeln!(out, "  </testsuite>\n</testsuites>")?;
        out.commit()
    }
}
