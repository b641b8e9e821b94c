//! The one place that knows whether a command reports to people or as JSON Lines.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};

use anstream::ColorChoice;

use super::progress::Progress;
use super::terminal::{self, Paint, YELLOW};
use super::{Code, Coverage, Effect, Finding, Origin, Reason, Severity, Status, Totals, text};
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::os::output::{Output, ignore_closed_pipe};

/// Findings of one code that people are shown before the rest are only counted.
const SHOWN_OF_A_CODE: u64 = 10;

/// How a command reports, and what it demands of a run beyond having no errors.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReportOptions {
    pub is_json: bool,
    pub color: ColorChoice,
    pub is_quiet: bool,
    /// How many findings of each code are printed.
    pub most_findings: Option<u64>,
    pub requires_complete: bool,
    /// The least number of sound records.
    pub least_records: u64,
}

impl ReportOptions {
    pub fn paint_for(&self, out: &Output) -> Paint {
        let has_colour = match self.color {
            ColorChoice::Auto => out.wants_colour(),
            choice => choice != ColorChoice::Never,
        };
        Paint { has_colour, width: out.width() }
    }

    /// What a run lacks of that which these options demand.
    pub fn shortfall(&self, totals: &Totals) -> Option<String> {
        let (coverage, least) = (totals.coverage(), self.least_records);
        if self.requires_complete && !coverage.is_complete() {
            return Some(format!(
                "--require-complete is given, and the result is {}",
                coverage.describe()
            ));
        }
        let found = counted(totals.records, "sound record");
        (totals.records < least).then(|| format!("--min-records is {least}, but found {found}"))
    }

    /// A remark on standard error, unless the user wants quiet.
    pub fn note(&self, message: impl Display) {
        if !self.is_quiet {
            terminal::print_note(message);
        }
    }
}

/// Prints a command's findings, rows and summary, and keeps its progress bar out of their way.
pub(crate) struct Printer {
    pub options: ReportOptions,
    pub paint: Paint,
    pub progress: Progress,
    out: Output,
    /// Whether this is standard error, beside a standard output that is something else.
    is_aside: bool,
    is_silent: bool,
    shows_actions: bool,
    outlives_reader: bool,
    counts: BTreeMap<Code, u64>,
}

impl Printer {
    /// For a command whose output is its report.
    pub fn new(out: Output, options: &ReportOptions) -> Self {
        Self {
            options: options.clone(),
            paint: options.paint_for(&out),
            progress: Progress::new(!options.is_quiet),
            out,
            is_aside: false,
            is_silent: false,
            shows_actions: false,
            outlives_reader: false,
            counts: BTreeMap::new(),
        }
    }

    pub fn stdout(options: &ReportOptions) -> io::Result<Self> {
        Ok(Self::new(Output::stdout()?, options))
    }

    /// For a command that needs standard output for its records. Quiet leaves only the errors.
    pub fn aside(options: &ReportOptions) -> io::Result<Self> {
        Ok(Self { is_aside: true, ..Self::new(Output::stderr()?, options).outliving_reader() })
    }

    /// For a command whose report has another form. Only failures and progress are shown.
    pub fn silent(options: &ReportOptions) -> io::Result<Self> {
        Ok(Self { is_silent: true, ..Self::new(Output::stderr()?, options) })
    }

    /// For a job that must not be left half done when the reader of its report has seen enough.
    pub fn outliving_reader(self) -> Self {
        Self { outlives_reader: true, ..self }
    }

    /// With what a repair does about each finding.
    pub fn showing_actions(self) -> Self {
        Self { shows_actions: true, ..self }
    }

    fn most_shown(&self) -> u64 {
        let usual = if self.options.is_json { u64::MAX } else { SHOWN_OF_A_CODE };
        self.options.most_findings.unwrap_or(usual)
    }

    pub fn finding(&mut self, finding: &Finding<'_>) -> io::Result<()> {
        if self.count(finding) { self.write(&self.render(finding)) } else { Ok(()) }
    }

    /// Counts a finding, and says whether it is one to print.
    pub fn count(&mut self, finding: &Finding<'_>) -> bool {
        if self.is_aside && self.options.is_quiet && finding.code.severity != Severity::Error {
            return false;
        }
        let most_shown = self.most_shown();
        let count = self.counts.entry(finding.code).or_default();
        *count += 1;
        *count <= most_shown
    }

    /// A finding as it would be printed, for a caller who can only [`Self::write`] it later.
    pub fn render(&self, finding: &Finding<'_>) -> Vec<u8> {
        if self.options.is_json {
            let mut line = Vec::new();
            finding.write_json(&mut line, self.shows_actions);
            line
        } else {
            text::finding(self.paint, finding, self.shows_actions).into()
        }
    }

    /// Prints one thing: as a JSON line with this `type`, or as text with its own line ends, which
    /// is wrapped to the terminal.
    pub fn row(
        &mut self,
        kind: &str,
        fields: impl FnOnce(&mut Object<'_>),
        words: impl FnOnce(Paint) -> String,
    ) -> io::Result<()> {
        if !self.options.is_json {
            return self.write(self.paint.wrap(&words(self.paint)).as_bytes());
        }
        let mut line = Vec::new();
        let mut object = Object::new(&mut line);
        fields(object.word("type", kind));
        object.end_line();
        self.write(&line)
    }

    /// Prints the last line. Every summary goes through here, so none can lack what was not seen.
    pub fn summary(
        &mut self,
        coverage: &Coverage,
        fields: impl FnOnce(&mut Object<'_>),
        words: impl FnOnce(Paint) -> String,
    ) -> io::Result<()> {
        // The work is done by now, so its exit status stands even if nobody reads this.
        self.outlives_reader = true;
        let is_quiet = self.options.is_quiet;
        let fields = |summary: &mut Object<'_>| {
            fields(summary);
            coverage.write_json(summary);
        };
        self.row("summary", fields, |paint| match coverage.describe() {
            _ if is_quiet => String::new(),
            state if coverage.is_complete() => format!("{}{state}\n", words(paint)),
            state => format!("{}{}\n", words(paint), paint.apply(YELLOW, state)),
        })
    }

    /// The summary of a command that has read inputs, with `fields` and `words` of its own.
    pub fn totals(
        &mut self,
        totals: &Totals,
        fields: impl FnOnce(&mut Object<'_>),
        words: impl FnOnce(Paint) -> String,
    ) -> io::Result<()> {
        if totals.has_only_failures() && !self.options.is_json {
            return Ok(());
        }
        let counts = text::counts_by_code(self.paint, &self.counts, self.most_shown());
        let fields = |summary: &mut Object<'_>| {
            totals.write_json(summary);
            fields(summary);
        };
        let words = |paint| counts + &text::totals(paint, totals) + &words(paint);
        self.summary(&totals.coverage(), fields, words)
    }

    /// Prints the counts by code, if some findings were not shown.
    pub fn hidden_findings(&mut self) -> io::Result<()> {
        let most_shown = self.most_shown();
        if !self.options.is_json && self.counts.values().any(|&count| count > most_shown) {
            let counts = text::counts_by_code(self.paint, &self.counts, most_shown);
            self.write(format!("{}\n", counts.trim_end()).as_bytes())?;
        }
        Ok(())
    }

    /// Stands in for the summary of a command that prints none: says what was not shown or seen.
    pub fn instead_of_summary(&mut self, totals: &Totals) -> io::Result<()> {
        self.hidden_findings()?;
        let coverage = totals.coverage();
        // Whoever gives --limit knows that the rest is not read.
        let is_news = |(reason, _): (Reason, _)| {
            reason.effect == Effect::Incomplete && reason != Reason::STOPPED_INPUTS
        };
        if !coverage.counts().any(is_news) || totals.has_only_failures() {
            return Ok(());
        }
        if !self.options.is_json {
            self.note(coverage.describe());
        } else if self.counts.is_empty() && totals.failures == 0
            || coverage.count_of(Reason::WHERE_ERRORS) > 0
        {
            let origin = Origin::default();
            self.finding(&Finding::new(Code::INPUT_INCOMPLETE, origin, coverage.describe()))?;
        }
        Ok(())
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_silent {
            return Ok(());
        }
        let is_watched = !bytes.is_empty() && (self.is_aside || self.out.is_terminal());
        if is_watched {
            self.progress.clear();
        }
        let written = self.out.write_all(bytes);
        self.check(written)?;
        if is_watched { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let flushed = self.out.flush();
        self.check(flushed)
    }

    fn check(&self, written: io::Result<()>) -> io::Result<()> {
        if self.outlives_reader { ignore_closed_pipe(written) } else { written }
    }

    /// A remark on standard error, unless the user wants quiet.
    pub fn note(&mut self, message: impl Display) {
        self.make_way();
        self.options.note(message);
    }

    /// Like [`Self::note`], for advice that a program which reads JSON has no use for.
    pub fn hint(&mut self, message: impl Display) {
        if !self.options.is_json {
            self.note(message);
        }
    }

    /// Says on standard error why an input could not be read.
    pub fn failure(&mut self, message: impl Display) {
        self.make_way();
        terminal::print_error(message);
    }

    fn make_way(&mut self) {
        self.progress.clear();
        _ = self.out.flush();
    }

    /// Puts the report in place. Returns `status`, unless the run lacks what the options demand.
    pub fn finish(mut self, totals: &Totals, status: Status) -> io::Result<Status> {
        self.make_way();
        let shortfall = self.options.shortfall(totals);
        self.close()?;
        match shortfall.filter(|_| status == Status::Clean) {
            Some(shortfall) => {
                terminal::print_error(shortfall);
                Ok(Status::Faulty)
            }
            None => Ok(status),
        }
    }

    /// Puts the report in place, for a command that has no totals to be judged by.
    pub fn close(mut self) -> io::Result<()> {
        self.progress.clear();
        ignore_closed_pipe(self.out.commit())
    }
}
