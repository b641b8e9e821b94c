//! Markdown for a job summary or a ticket: the result, the counts by code, and a table of findings.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, Write};

use super::{Conclusion, Problem, Report, place_of};
use crate::codec::escape::printable;
use crate::input::Spool;
use crate::os::output::Output;
use crate::report::{Code, Finding};

/// GitHub refuses a job summary of more than 1 MiB.
const USUALLY_LISTED: u64 = 100;

pub(super) struct Markdown {
    out: Output,
    most_listed: u64,
    /// How many findings each code has, and the remedy of the first.
    codes: BTreeMap<Code, (u64, &'static str)>,
    rows: Spool,
    /// A section for each problem, and a paragraph for each remark.
    sections: String,
}

/// Text that makes no markup, link or mention. Character references are safe in every dialect.
fn escape(text: &str) -> String {
    let (text, mut escaped) = (printable(text), String::new());
    for (at, character) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + character.len_utf8()..]);
        let is_markup = match character {
            '_' => {
                !(before.ends_with(char::is_alphanumeric)
                    && after.starts_with(char::is_alphanumeric))
            }
            ':' => after.starts_with("//"),
            '.' => before.ends_with("www"),
            _ => "&<>|`[]*~\\$@#".contains(character),
        };
        match character {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            _ if is_markup => _ = write!(escaped, "&#{};", u32::from(character)),
            _ => escaped.push(character),
        }
    }
    // GitHub looks for mentions after it has undone the references, but not in code.
    if text.contains(['@', '#']) { format!("<code>{escaped}</code>") } else { escaped }
}

impl Markdown {
    pub fn new(out: Output, most_listed: Option<u64>) -> Self {
        let most_listed = most_listed.unwrap_or(USUALLY_LISTED);
        Self {
            out,
            most_listed,
            codes: BTreeMap::new(),
            rows: Spool::default(),
            sections: String::new(),
        }
    }
}

impl Report for Markdown {
    fn finding(&mut self, finding: &Finding<'_>, _: bool) -> io::Result<()> {
        let (count, _) = self.codes.entry(finding.code).or_insert((0, finding.remedy()));
        *count += 1;
        if *count <= self.most_listed {
            let (place, message) = (escape(&place_of(&finding.origin)), escape(&finding.message));
            self.rows.push(&[
                format!("| `{}` | {place} | {message} |\n", finding.code.name).as_bytes()
            ])?;
        }
        Ok(())
    }

    fn problem(&mut self, problem: &Problem, _: bool) -> io::Result<()> {
        let (text, urgency) = (&mut self.sections, problem.urgency.name());
        _ = writeln!(text, "\n### {urgency}: {}\n", escape(&problem.title()));
        _ = writeln!(text, "- {}", escape(&problem.statement()));
        problem
            .list_examples()
            .inspect(|keys| _ = writeln!(text, "- For example: {}", escape(keys)));
        _ = writeln!(text, "- Remedy: {}", escape(&problem.cure.advice));
        // A command is one line that starts with a program's name, so it cannot close the fence.
        problem
            .cure
            .command
            .as_ref()
            .inspect(|line| _ = writeln!(text, "\n```sh\n{}\n```", printable(line)));
        Ok(())
    }

    fn remark(&mut self, text: &str) -> io::Result<()> {
        _ = writeln!(self.sections, "\n{}", escape(text));
        Ok(())
    }

    fn finish(self: Box<Self>, conclusion: &Conclusion) -> io::Result<()> {
        let Self { mut out, most_listed, codes, mut rows, sections } = *self;
        writeln!(
            out,
            "## cachescope {}: {}\n",
            conclusion.command,
            if conclusion.has_passed { "passed" } else { "failed" }
        )?;
        for line in conclusion.summary.lines().chain(conclusion.problems.iter().map(String::as_str))
        {
            writeln!(out, "- {}", escape(line))?;
        }
        out.write_all(sections.as_bytes())?;
        if !codes.is_empty() {
            writeln!(out, "\n| code | severity | count | remedy |\n| --- | --- | --: | --- |")?;
        }
        for (code, (count, remedy)) in &codes {
            let remedy = remedy.replace('|', "\\|");
            writeln!(out, "| `{}` | {} | {count} | {remedy} |", code.name, code.severity.name())?;
        }
        if rows.len() > 0 {
            writeln!(out, "\n| code | where | what |\n| --- | --- | --- |")?;
            rows.replay(|_, piece| out.write_all(piece))?;
        }
        let unlisted: u64 =
            codes.values().map(|(count, _)| count.saturating_sub(most_listed)).sum();
        if unlisted > 0 {
            writeln!(out, "\n{unlisted} more are not listed: raise `--max-findings`.")?;
        }
        out.commit()
    }
}
