//! A diagnosis as one HTML page, which needs no network and runs no script.
//!
//! Every list and every text has a limit, so that the page stays under 1 MB.

mod charts;

use std::time::Duration;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::charts::Bar;
use super::diagnosis::{Diagnosis, ReadHistory};
use crate::codec::escape::{counted, excerpt, name_excerpt, printable};
use crate::commands::stats::{MemoryRow, ReadCounts};
use crate::report::units::show_size;
use crate::report::{Problem, Urgency, text};

const MOST_PROBLEMS: usize = 30;
const MOST_ROWS: usize = 15;
/// In characters, each of which takes at most six bytes of the page, as `&quot;` does.
const LONGEST_TEXT: usize = 600;
/// A label shares its line with a figure, also on a phone.
const LONGEST_LABEL: usize = 16;
const LONGEST_NAME: usize = 80;

/// `inputs` are their names, without secrets.
pub(super) fn page(diagnosis: &Diagnosis, inputs: &[String]) -> String {
    let Diagnosis { problems, troubles, unchecked, totals, .. } = diagnosis;
    let (class, headline) = headline(diagnosis);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (headline) " - cachescope doctor" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (charts::patterns())
                h1 class=(class) { (headline) }
                p.faint { "cachescope doctor: " (short(&inputs.join(", "))) }
                @for trouble in troubles.iter().take(MOST_ROWS) {
                    article.critical { h3 { span.urgency { "not read" } } p { (short(trouble)) } }
                }
                @for found in problems.iter().take(MOST_PROBLEMS) { (problem(found)) }
                (more(problems.len(), MOST_PROBLEMS, "problem"))
                (memory(&diagnosis.memory))
                (reads(diagnosis))
                (latency(&diagnosis.latency_micros))
                (expiries(diagnosis))
                (hottest(diagnosis))
                h2 { "What was looked at" }
                @for line in text::plain_summary(totals).lines().take(MOST_ROWS) { p { (short(line)) } }
                @for gap in unchecked.iter().take(MOST_ROWS) { p.faint { (short(&gap.describe())) } }
            }
        }
    };
    page.into_string() + "\n"
}

fn headline(Diagnosis { problems, troubles, .. }: &Diagnosis) -> (&'static str, String) {
    let critical = problems.iter().filter(|problem| problem.urgency == Urgency::Critical).count();
    let found = format!("{}, {critical} critical", counted(problems.len() as u64, "problem"));
    match (problems.len(), critical, troubles.len()) {
        (0, _, 0) => ("good", "No problem in what was checked".into()),
        (0, ..) => ("critical", "The cache could not be checked".into()),
        (_, 0, 0) => ("warning", found),
        _ => ("critical", found),
    }
}

fn short(text: &str) -> String {
    let mut text = printable(text);
    if let Some((end, _)) = text.char_indices().nth(LONGEST_TEXT) {
        text.replace_range(end.., "…");
    }
    text
}

fn more(all: usize, shown: usize, noun: &str) -> Markup {
    html! { @if all > shown { p.faint { "Not shown: " (counted((all - shown) as u64, noun)) ". --json lists all." } } }
}

fn problem(problem: &Problem) -> Markup {
    let (urgency, cure) = (problem.urgency.name(), &problem.cure);
    html! {
        article class=(urgency) {
            h3 { span.urgency { (urgency) } " " (short(&problem.title())) }
            p { (short(&problem.statement())) }
            @if let Some(examples) = problem.list_examples() {
                p { span.faint { "For example: " } code { (short(&examples)) } }
            }
            p { span.faint { "Remedy: " } (short(&cure.advice)) }
            // A command that was cut might do something else.
            @if let Some(command) = cure.command.as_ref().map(printable).filter(|line| line.len() <= LONGEST_TEXT) {
                pre { (command) }
            }
        }
    }
}

fn memory(rows: &[MemoryRow]) -> Markup {
    let bar = |row: &MemoryRow| {
        let (bytes, dead) = (row.now.bytes, row.now.dead_bytes());
        let part = row.part.name();
        let share =
            (dead > 0).then(|| format!(", {:.0}% dead", 100.0 * dead as f64 / bytes as f64));
        Bar {
            label: format!("{} ({part})", name_excerpt(&row.shown_owner(), LONGEST_LABEL)),
            amounts: vec![bytes - dead, dead],
            figure: show_size(bytes) + &share.unwrap_or_default(),
        }
    };
    let bars: Vec<_> = rows.iter().take(MOST_ROWS).map(bar).collect();
    let [keys, bytes] = rows.iter().fold([0, 0u64], |[keys, bytes], row| {
        [keys + row.now.keys, bytes.saturating_add(row.now.bytes)]
    });
    html! {
        @if !rows.is_empty() {
            h2 { "Memory by owner and part" }
            p { "About " (show_size(bytes)) " in " (counted(keys, "key")) "." }
            (charts::bars("Memory by owner and part", &["in use", "dead: no read can use it"], &bars))
            (more(rows.len(), MOST_ROWS, "smaller row"))
        }
    }
}

fn reads_over_time(history: &ReadHistory) -> Markup {
    let ReadHistory { starts_at, step_nanos, steps } = history;
    let amounts = |step: &ReadCounts| vec![step.hits(), step.misses(), step.unjudged()];
    let clock = |nanos: i64| {
        let time = jiff::Timestamp::from_nanosecond(nanos.into()).unwrap_or_default();
        time.strftime("%m-%d %H:%M:%S%.1f UTC").to_string()
    };
    let ends =
        [*starts_at, starts_at.saturating_add(step_nanos.saturating_mul(steps.len() as i64))]
            .map(clock);
    let unit = format!("reads in {:.0?}", Duration::from_nanos(step_nanos.unsigned_abs()));
    let steps: Vec<_> = steps.iter().map(amounts).collect();
    html! { @if !steps.is_empty() { (charts::columns(&unit, &["hit", "miss", "unjudged"], &steps, ends)) } }
}

fn reads(diagnosis: &Diagnosis) -> Markup {
    let namespaces = diagnosis.reads.namespaces();
    html! {
        @if diagnosis.reads.total().reads() > 0 {
            h2 { "Reads by outcome" }
            (reads_over_time(&diagnosis.reads_over_time))
            table {
                tr { th { "Namespace" } th.number { "Reads" } th.number { "Hits" } th { "The rest" } }
                @for (name, counts) in namespaces.iter().take(MOST_ROWS) {
                    tr {
                        td { (name_excerpt(name, LONGEST_NAME)) }
                        td.number { (counts.reads()) }
                        td.number { (counts.hit_ratio().map_or("?".into(), |ratio| format!("{:.1}%", 100.0 * ratio))) }
                        td { (counts.describe_others()) }
                    }
                }
            }
            (more(namespaces.len(), MOST_ROWS, "namespace"))
        }
    }
}

fn latency(percentiles: &[(&str, u64)]) -> Markup {
    let bar = |&(name, micros): &(&str, u64)| Bar {
        label: name.into(),
        amounts: vec![micros],
        figure: format!("{:?}", Duration::from_micros(micros)),
    };
    let bars: Vec<_> = percentiles.iter().map(bar).collect();
    html! { @if !bars.is_empty() { h2 { "Time to a reply" } (charts::bars("Time to a reply", &[], &bars)) } }
}

fn expiries(diagnosis: &Diagnosis) -> Markup {
    let rows = diagnosis.expiries.iter().filter(|row| row.values + row.versions > 0);
    let bars = rows.map(|row| Bar {
        label: row.when.into(),
        amounts: vec![row.values, row.versions],
        figure: format!(
            "{}, {}",
            counted(row.values, "value"),
            counted(row.versions, "version key")
        ),
    });
    let bars: Vec<_> = bars.collect();
    html! {
        @if !bars.is_empty() {
            h2 { "What expires when" }
            (charts::bars("What expires when", &["values", "version keys"], &bars))
        }
    }
}

fn hottest(diagnosis: &Diagnosis) -> Markup {
    html! {
        @if !diagnosis.hottest.is_empty() {
            h2 { "The hottest keys" }
            table {
                tr { th { "Namespace" } th { "Key" } th.number { "Reads" } }
                @for (reads, (namespace, key)) in diagnosis.hottest.iter().take(MOST_ROWS) {
                    tr {
                        td { (name_excerpt(namespace, LONGEST_NAME)) }
                        td { code { (excerpt(key, LONGEST_NAME)) } }
                        td.number { (reads) }
                    }
                }
            }
        }
    }
}
