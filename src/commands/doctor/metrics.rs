//! A diagnosis in Prometheus's text format, for node_exporter's textfile collector.
//!
//! Labels are bounded, and hold no keys. Another application's keys may be their own owners, so all
//! of them are one series.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use super::checks::CHECKS;
use super::diagnosis::Diagnosis;
use crate::codec::escape::name_excerpt;
use crate::commands::stats::{MemoryPart, MemoryRow, ReadTally};
use crate::report::{Problem, Urgency};

/// Further namespaces are added up, as [`OTHERS`].
const MOST_NAMESPACES: usize = 50;
const OTHERS: &str = "(others)";
const LONGEST_LABEL: usize = 64;

#[derive(Default)]
pub(crate) struct Metrics {
    text: String,
    /// Those that have a label of their own.
    namespaces: Vec<Vec<u8>>,
}

/// The values of one metric, by their labels.
type Series = BTreeMap<String, u64>;

fn add(series: &mut Series, labels: String, amount: u64) {
    let sum = series.entry(labels).or_default();
    *sum = sum.saturating_add(amount);
}

impl Metrics {
    pub fn of(diagnosis: &Diagnosis) -> String {
        let mut metrics = Self::of_traffic(&diagnosis.problems, &diagnosis.reads);
        metrics.memory(&diagnosis.memory);
        let verdicts = diagnosis.totals.verdicts.iter();
        let entries =
            verdicts.map(|(verdict, count)| (format!("verdict=\"{}\"", verdict.name()), count));
        metrics.metric(
            "entries",
            "Entries of cascache, by what a read of them would give.",
            entries,
        );
        let latencies = diagnosis.latency_micros.iter();
        let latencies = latencies
            .map(|&(name, micros)| (format!("percentile=\"{name}\""), micros as f64 / 1e6));
        metrics.metric("latency_seconds", "The time from a command to its reply.", latencies);
        let is_complete =
            diagnosis.troubles.is_empty() && diagnosis.totals.coverage().is_complete();
        metrics.metric(
            "complete",
            "1 if everything was read and judged.",
            [(String::new(), u8::from(is_complete))],
        );
        metrics.metric(
            "troubles",
            "Inputs that could not be read, or not wholly.",
            [(String::new(), diagnosis.troubles.len())],
        );
        metrics.finish()
    }

    /// What is known while traffic is still coming.
    pub fn of_traffic(problems: &[Problem], reads: &ReadTally) -> Self {
        let mut metrics = Self::default();
        let mut counts = Series::new();
        for check in &CHECKS {
            for urgency in [Urgency::Critical, Urgency::Warning] {
                let found = problems
                    .iter()
                    .filter(|found| (found.code, found.urgency) == (check.code, urgency));
                let labels = format!("code=\"{}\",severity=\"{}\"", check.code, urgency.name());
                add(&mut counts, labels, found.count() as u64);
            }
        }
        metrics.metric(
            "problems",
            "Problems that were found. 0 where the input cannot show them.",
            counts,
        );
        let [mut outcomes, mut writes, mut invalidations]: [Series; 3] = Default::default();
        for (namespace, counts) in reads.namespaces() {
            let label = metrics.label_of(namespace);
            for (outcome, count) in counts.outcomes() {
                add(&mut outcomes, format!("{label},outcome=\"{}\"", outcome.name()), count);
            }
            add(&mut writes, label.clone(), counts.writes);
            add(&mut invalidations, label, counts.invalidations);
        }
        metrics.metric("reads_total", "Reads in the traffic, by their outcome.", outcomes);
        metrics.metric("writes_total", "Entries that were written in the traffic.", writes);
        metrics.metric("invalidations_total", "Invalidations in the traffic.", invalidations);
        metrics
    }

    pub fn finish(mut self) -> String {
        let now = [(String::new(), jiff::Timestamp::now().as_second())];
        self.metric("last_run_timestamp_seconds", "When this file was written.", now);
        self.text
    }

    fn memory(&mut self, rows: &[MemoryRow]) {
        let [mut keys, mut bytes, mut dead]: [Series; 3] = Default::default();
        for row in rows {
            let owner = self.label_of(if row.part == MemoryPart::Other { &[] } else { &row.owner });
            let labels = format!("{owner},part=\"{}\"", row.part.name());
            add(&mut keys, labels.clone(), row.now.keys);
            add(&mut bytes, labels.clone(), row.now.bytes);
            add(&mut dead, labels, row.now.dead_bytes());
        }
        self.metric("keys", "Keys in Redis.", keys);
        self.metric("memory_bytes", "An estimate of what MEMORY USAGE says.", bytes);
        self.metric("dead_bytes", "Memory that no read can use.", dead);
    }

    fn label_of(&mut self, namespace: &[u8]) -> String {
        if !self.namespaces.iter().any(|known| known == namespace) {
            if self.namespaces.len() >= MOST_NAMESPACES && !namespace.is_empty() {
                return format!("namespace=\"{OTHERS}\"");
            }
            self.namespaces.push(namespace.into());
        }
        let name =
            name_excerpt(namespace, LONGEST_LABEL).replace('\\', "\\\\").replace('"', "\\\"");
        format!("namespace=\"{name}\"")
    }

    fn metric(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (String, impl Display)>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        for (index, (labels, value)) in series.into_iter().enumerate() {
            if index == 0 {
                _ = writeln!(
                    self.text,
                    "# HELP cachescope_{name} {help}\n# TYPE cachescope_{name} {kind}"
                );
            }
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            _ = writeln!(self.text, "cachescope_{name}{labels} {value}");
        }
    }
}
