//! The key's history: every event as JSON, and for people a table of the last ones.

use std::collections::{BTreeSet, VecDeque};

use anyhow::Result;

use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::commands::state::CacheState;
use crate::commands::store::history::{HEADINGS, cells, write_event};
use crate::engine::history::HistoryLine;
use crate::pipeline::Filters;
use crate::report::{Printer, Reason, terminal};

/// How many rows people are shown.
const MOST_ROWS: usize = 40;
/// Enough to name in a message.
const MOST_NAMESPACES: usize = 10;

/// What the answer needs to know of the history.
#[derive(Default)]
pub(super) struct HistoryOutline {
    pub namespaces: BTreeSet<Vec<u8>>,
    /// Whether the key has events outside Redis. They show that it is absent, if no entry holds it.
    pub has_other_formats: bool,
}

/// Events in a row that differ only in when and where they were seen.
struct Repeats {
    op: String,
    outcome: String,
    version: Option<Stamp>,
    size: Option<u64>,
    /// Those of the first.
    cells: Vec<String>,
    count: u64,
}

#[derive(Default)]
struct LastEvents {
    rows: VecDeque<Repeats>,
    earlier: u64,
    /// The offset of the latest flush in a log.
    flushed_at: Option<u64>,
}

impl LastEvents {
    fn add(&mut self, event: &HistoryLine<'_>) {
        let HistoryLine { op, outcome, version, size, place, .. } = *event;
        if op.starts_with("flush") && place.flow.is_empty() {
            self.flushed_at = place.offset;
        }
        if let Some(last) = self.rows.back_mut()
            && (&*last.op, &*last.outcome, last.version, last.size) == (op, outcome, version, size)
        {
            last.count += 1;
            return;
        }
        if self.rows.len() == MOST_ROWS {
            self.earlier += self.rows.pop_front().map_or(0, |dropped| dropped.count);
        }
        let (op, outcome) = (op.into(), outcome.into());
        self.rows.push_back(Repeats { op, outcome, version, size, cells: cells(event), count: 1 });
    }

    fn describe(self, paint: terminal::Paint) -> String {
        let mut text = String::new();
        if self.earlier > 0 {
            text += &format!(
                "{} not shown: --json has them all\n",
                counted(self.earlier, "earlier event")
            );
        }
        let op_column = HEADINGS.iter().position(|heading| *heading == "OP").unwrap_or(0);
        let rows = self.rows.into_iter().map(|Repeats { mut cells, count, .. }| {
            cells[op_column].extend((count > 1).then(|| format!(" ×{count}")));
            cells
        });
        text += &terminal::table(paint, HEADINGS, rows);
        if let Some(offset) = self.flushed_at {
            text +=
                &format!("`cachescope replay --until-offset {offset}` stops before the flush\n");
        }
        text + "\n"
    }
}

/// `--since` leaves out earlier events, though the state rests on them too.
pub(super) fn print(
    printer: &mut Printer,
    state: &mut CacheState,
    key: &[u8],
    filters: &Filters,
) -> Result<HistoryOutline> {
    let (mut outline, mut last, mut printed) =
        (HistoryOutline::default(), LastEvents::default(), Ok(()));
    let damaged_blocks = state.history.read(key, filters, |&(mut event)| {
        outline.has_other_formats |= event.format != Format::Casc;
        if let Some(namespace) = event.namespace.filter(|name| !outline.namespaces.contains(*name))
        {
            outline
                .namespaces
                .extend((outline.namespaces.len() < MOST_NAMESPACES).then(|| namespace.into()));
        }
        event.place.source = state.remarks.name_of(event.place.source);
        if !filters.selects_time(event.place.time) || printed.is_err() {
            return;
        } else if !printer.options.is_json {
            return last.add(&event);
        }
        let fields = |object: &mut Object<'_>| {
            event.namespace.map(|namespace| object.bytes("namespace", namespace));
            write_event(object.bytes("key", key), &event);
        };
        printed = printer.row("event", fields, |_| String::new());
    })?;
    printed?;
    state.totals.pass_over(Reason::DAMAGED_HISTORY, damaged_blocks);
    if !last.rows.is_empty() {
        printer.row("event", |_| {}, |paint| last.describe(paint))?;
    }
    Ok(outline)
}
