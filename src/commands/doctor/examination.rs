//! The sink of `doctor` and `top`: it keeps the tallies of `stats`, and observes for the checks.

use std::path::PathBuf;

use super::checks::{CHECKS, CacheEvidence};
use super::cures::CommandLines;
use super::diagnosis::{Diagnosis, ReadHistory, expiries};
use super::observations::Observations;
use super::unchecked::unchecked;
use crate::commands::stats::{Counter, ReadTally, Tallies};
use crate::input::redis::client::Client;
use crate::input::url::{ServerUrl, text_without_secrets};
use crate::pipeline::{
    Content, JudgedValue, Needs, Outcome, Record, RedisEvent, Settings, Sink, SourceKind,
};
use crate::report::{Code, Finding, Printer, Problem, Severity, Totals, source_name};

/// How many of the hottest keys a diagnosis has.
const HOTTEST_KEYS: usize = 10;

/// Findings with such a code are about a file or an option, and not about the cache.
const CODES_OF_INPUTS: [&str; 6] = ["aof.", "capture.", "filter.", "input.", "rdb.", "text."];

pub(crate) struct Examination<'a> {
    settings: &'a Settings,
    counter: Counter<'a>,
    seen: Observations,
    history: ReadHistory,
    lines: CommandLines,
    troubles: Vec<String>,
}

impl<'a> Examination<'a> {
    pub fn new(inputs: &[PathBuf], settings: &'a Settings, printer: Printer) -> Self {
        let mut seen = Observations::default();
        seen.census.joins_databases = !settings.redis.version_inputs.is_empty();
        Self {
            settings,
            counter: Counter::new(settings, printer, HOTTEST_KEYS),
            seen,
            history: ReadHistory::default(),
            lines: CommandLines::new(inputs),
            troubles: Vec::new(),
        }
    }

    /// Asks each server among `inputs` how it evicts. One that does not say is left unchecked.
    pub fn ask_servers(&mut self, inputs: &[PathBuf]) {
        let urls = inputs.iter().filter_map(|input| ServerUrl::in_argument(input));
        for url in urls.filter(ServerUrl::is_redis) {
            let client = Client::connect(&self.settings.redis.connect.added_to(&url));
            self.seen.servers.extend(client.and_then(|mut c| c.evictions()).unwrap_or_default());
        }
    }

    /// All the reads so far.
    pub fn reads(&self) -> ReadTally {
        self.counter.tallies().reads.clone()
    }

    /// The problems so far, the worst first. Shares of reads are taken of `reads`.
    pub fn problems(&mut self, reads: &ReadTally) -> Vec<Problem> {
        self.seen.census.link();
        let (seen, lines, memory) = (&self.seen, &self.lines, &self.counter.tallies().memory);
        let evidence = CacheEvidence { seen, reads, memory, lines };
        let mut problems = Vec::new();
        for check in &CHECKS {
            let mut found = (check.find)(&evidence);
            found.sort_by(|one, other| {
                (other.count, &one.namespace).cmp(&(one.count, &other.namespace))
            });
            problems.extend(found);
        }
        problems.sort_by_key(|problem| problem.urgency);
        problems
    }

    /// `totals` are those of the reading.
    pub fn finish(mut self, mut totals: Totals) -> (Diagnosis, Tallies, Printer) {
        let problems = self.problems(&self.reads());
        let (tallies, printer) = self.counter.finish(&mut totals);
        let diagnosis = Diagnosis {
            problems,
            unchecked: unchecked(&self.seen, &tallies, &totals),
            troubles: self.troubles,
            memory: tallies.memory.rows(None),
            reads: tallies.reads.clone(),
            reads_over_time: self.history,
            latency_micros: tallies.statistics.latencies(),
            expiries: expiries(&self.seen.census),
            hottest: tallies.statistics.hottest(),
            totals,
        };
        (diagnosis, tallies, printer)
    }
}

impl Sink for Examination<'_> {
    fn needs(&self) -> Needs {
        Needs { records: false, ..self.counter.needs() }
    }

    fn printer(&mut self) -> Option<&mut Printer> {
        self.counter.printer()
    }

    fn begin(&mut self, source: &str, kind: SourceKind) -> Outcome {
        self.seen.has_server |= kind == SourceKind::RedisServer;
        self.counter.begin(source, kind)
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        match record.content {
            // Its reads come as accesses, and nothing here shows a table of records.
            Content::Casc(_) if record.is_sound => self.counter.count_size(record),
            _ => self.counter.record(record)?,
        }
        Ok(())
    }

    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        const MOST_TROUBLES: usize = 10;
        let Code { name, severity, .. } = finding.code;
        if !CODES_OF_INPUTS.iter().any(|start| name.starts_with(start)) {
            self.seen.see_finding(finding);
        } else if (severity == Severity::Error || finding.code == Code::FILTER_UNMATCHED)
            && self.troubles.len() < MOST_TROUBLES
        {
            let source = source_name(finding.origin.source);
            let trouble = format!("{source}: {} [{name}]: {}", finding.message, finding.remedy());
            self.troubles.push(text_without_secrets(&trouble));
        }
        Ok(())
    }

    fn verdict(&mut self, value: &JudgedValue<'_>) -> Outcome {
        self.seen.see_verdict(value);
        self.counter.verdict(value)
    }

    #[inline]
    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        match event {
            RedisEvent::Access(access) => {
                self.seen.see_access(access);
                self.history.add(access);
            }
            RedisEvent::Held(key) => self.seen.see_key(key, self.settings),
            RedisEvent::Facts { facts, .. } => {
                self.seen.has_whole_keyspace |= facts.saw_every_key && self.needs().held_keys;
                self.seen.has_partial_keyspace |= !facts.saw_every_key;
            }
            _ => {}
        }
        self.counter.redis(event)
    }

    /// It is printed at the end, with the problems.
    fn failure(&mut self, message: &str, _: std::io::Error) {
        self.troubles.push(text_without_secrets(message));
    }
}
