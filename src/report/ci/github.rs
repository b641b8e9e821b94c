//! GitHub Actions' workflow commands: one annotation a finding.

use std::io::{self, Write};

use super::{Conclusion, Problem, Report, place_of};
use crate::codec::escape::printable;
use crate::os::output::Output;
use crate::report::{Finding, Severity};

pub(super) struct Github(pub Output);

/// Text for behind the second `::`. It holds no line end, so it can start no other command.
fn data(text: &str) -> String {
    // The runner also obeys `##[command]`, anywhere in a line.
    printable(text).replace('%', "%25").replace("##[", "## [")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}

impl Report for Github {
    fn finding(&mut self, finding: &Finding<'_>, fails: bool) -> io::Result<()> {
        let level = match finding.code.severity {
            _ if fails => "error",
            Severity::Warning => "warning",
            _ => "notice",
        };
        let source = finding.origin.source;
        let is_file = !matches!(source, "" | "-") && !source.contains("://");
        let file = if is_file { format!("file={},", property(source)) } else { String::new() };
        let lines = [&finding.message, &place_of(&finding.origin), finding.remedy()].map(data);
        writeln!(self.0, "::{level} {file}title={}::{}", finding.code.name, lines.join("%0A"))
    }

    fn problem(&mut self, problem: &Problem, fails: bool) -> io::Result<()> {
        let (level, title) = (if fails { "error" } else { "warning" }, property(&problem.title()));
        let lines: Vec<_> = problem.lines().iter().map(|line| data(line)).collect();
        writeln!(self.0, "::{level} title={title}::{}", lines.join("%0A"))
    }

    fn remark(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "::notice title=cachescope::{}", data(text))
    }

    fn finish(mut self: Box<Self>, conclusion: &Conclusion) -> io::Result<()> {
        for problem in &conclusion.problems {
            writeln!(self.0, "::error title=cachescope::{}", data(problem))?;
        }
        self.0.write_all(conclusion.summary.as_bytes())?;
        self.0.commit()
    }
}
