//! Findings in the forms that CI systems show. A new form is a file here, and a row of [`KINDS`].
//!
//! Keys and messages are other people's text, and each form keeps them from becoming its markup.

mod github;
mod junit;
mod markdown;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::{Finding, Origin, Printer, Problem, ReportOptions};
use crate::os::output::{Output, ignore_closed_pipe};

pub(crate) trait Report {
    /// `fails` says whether the finding fails the run.
    fn finding(&mut self, finding: &Finding<'_>, fails: bool) -> io::Result<()>;

    fn problem(&mut self, problem: &Problem, fails: bool) -> io::Result<()>;

    /// Something that fails nothing, such as what was not checked.
    fn remark(&mut self, text: &str) -> io::Result<()>;

    /// Completes the report, and puts it in place.
    fn finish(self: Box<Self>, conclusion: &Conclusion) -> io::Result<()>;
}

pub(crate) struct Conclusion {
    /// Such as `validate`.
    pub command: &'static str,
    pub has_passed: bool,
    /// The counts, and what was not seen, in a few lines. No text of the input is in it.
    pub summary: String,
    /// What fails the run and is no finding, such as an input that could not be read.
    pub problems: Vec<String>,
}

/// A report that `doctor` draws from its whole diagnosis, and not finding by finding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drawing {
    Html,
    Prometheus,
}

#[derive(Clone, Copy)]
pub(crate) enum ReportKind {
    /// A form that people read lists at most `most_of_a_code` findings of each code.
    Listed(fn(Output, most_of_a_code: Option<u64>) -> Box<dyn Report>),
    Drawn(Drawing),
}

const KINDS: [(&str, ReportKind); 5] = [
    ("junit", ReportKind::Listed(|out, _| Box::new(junit::Junit::new(out)))),
    ("github", ReportKind::Listed(|out, _| Box::new(github::Github(out)))),
    ("markdown", ReportKind::Listed(|out, most| Box::new(markdown::Markdown::new(out, most)))),
    ("html", ReportKind::Drawn(Drawing::Html)),
    ("prometheus", ReportKind::Drawn(Drawing::Prometheus)),
];

/// The reports that a run was asked for.
pub(crate) struct Reports {
    listed: Vec<Box<dyn Report>>,
    /// The caller writes and commits these.
    pub drawn: Vec<(Drawing, Output)>,
}

impl Reports {
    /// Also returns the printer of the usual output. That goes to `output`, or else to standard
    /// output, unless a report without a path takes its place.
    pub fn open(
        requests: &[ReportRequest],
        output: Option<&Path>,
        inputs: &[PathBuf],
        options: &ReportOptions,
    ) -> io::Result<(Self, Printer)> {
        let paths: Vec<_> =
            requests.iter().map(|request| request.path.as_deref().or(output)).collect();
        let usual = requests.iter().all(|request| request.path.is_some()).then_some(output);
        let mut taken = HashSet::new();
        if let Some(path) = paths.iter().copied().chain(usual).find(|path| !taken.insert(*path)) {
            let name = path.map_or("standard output".into(), |path| path.display().to_string());
            return Err(io::Error::other(format!(
                "two reports would go to {name}: give each its own path, as in --report junit=report.xml"
            )));
        }
        let (mut listed, mut drawn) = (Vec::new(), Vec::new());
        for (request, path) in requests.iter().zip(paths) {
            let out = Output::create(path, inputs)?;
            match request.kind {
                ReportKind::Listed(start) => listed.push(start(out, options.most_findings)),
                ReportKind::Drawn(drawing) => drawn.push((drawing, out)),
            }
        }
        let printer = match usual {
            None => Printer::silent(options)?,
            Some(path) => Printer::new(Output::create(path, inputs)?, options),
        };
        // A report file is still wanted when the reader of the usual output has seen enough.
        let printer = if requests.is_empty() { printer } else { printer.outliving_reader() };
        Ok((Self { listed, drawn }, printer))
    }

    /// `fails` says whether the finding fails the run.
    pub fn finding(&mut self, finding: &Finding<'_>, fails: bool) -> io::Result<()> {
        self.listed.iter_mut().try_for_each(|report| report.finding(finding, fails))
    }

    pub fn problem(&mut self, problem: &Problem, fails: bool) -> io::Result<()> {
        self.listed.iter_mut().try_for_each(|report| report.problem(problem, fails))
    }

    pub fn remark(&mut self, text: &str) -> io::Result<()> {
        self.listed.iter_mut().try_for_each(|report| report.remark(text))
    }

    pub fn finish(self, conclusion: &Conclusion) -> io::Result<()> {
        self.listed.into_iter().try_for_each(|report| ignore_closed_pipe(report.finish(conclusion)))
    }
}

/// Where a finding is. One that is about no bytes has no offset to show.
fn place_of(origin: &Origin<'_>) -> String {
    let place = origin.to_string();
    place.strip_suffix(", offset 0").filter(|_| origin.length == 0).unwrap_or(&place).into()
}

/// `KIND[=PATH]`
#[derive(Clone)]
pub(crate) struct ReportRequest {
    pub kind: ReportKind,
    /// Without one, the report stands in place of the usual output.
    pub path: Option<PathBuf>,
}

/// For a command that has only findings to report.
impl FromStr for ReportRequest {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let request = Self::of_any_kind(text)?;
        match request.kind {
            ReportKind::Listed(_) => Ok(request),
            ReportKind::Drawn(_) => Err("only `cachescope doctor` writes this kind".into()),
        }
    }
}

impl ReportRequest {
    pub fn of_any_kind(text: &str) -> Result<Self, String> {
        let (name, path) =
            text.split_once('=').map_or((text, None), |(name, path)| (name, Some(path)));
        let Some((_, kind)) = KINDS.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name))
        else {
            return Err(format!("expected one of {}", KINDS.map(|(name, _)| name).join(", ")));
        };
        if path == Some("") {
            return Err("expected a path after the =".into());
        }
        Ok(Self { kind, path: path.filter(|path| *path != "-").map(PathBuf::from) })
    }
}
