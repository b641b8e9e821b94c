//! The lines of the `store` commands. Unlike those of other commands, their JSON has no `type`.

use std::io;

use super::judged::UNJUDGED_ADVICE;
use crate::codec::casc::Stamp;
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::report::{self, Printer, Reason, Totals, terminal};

/// The rows of one table. A longer listing is several, so that it can start at once.
const TABLE_ROWS: usize = 10_000;

/// Prints `fields` as a line of JSON, or else runs `for_people`.
pub(super) fn line(
    printer: &mut Printer,
    fields: impl FnOnce(&mut Object<'_>),
    for_people: impl FnOnce(&mut Printer) -> io::Result<()>,
) -> io::Result<()> {
    if !printer.options.is_json {
        return for_people(printer);
    }
    let mut line = Vec::new();
    let mut object = Object::new(&mut line);
    fields(&mut object);
    object.end_line();
    printer.write(&line)
}

/// Adds `gen` or `fence`.
pub(super) fn write_stamp(object: &mut Object<'_>, stamp: Option<Stamp>) {
    if let Some(stamp) = stamp {
        report::write_stamp(object, "", stamp);
    }
}

/// Lines of JSON, or a table for people.
pub(super) struct RowPrinter<'a> {
    printer: &'a mut Printer,
    headings: &'static [&'static str],
    rows: Vec<Vec<String>>,
}

impl<'a> RowPrinter<'a> {
    pub fn new(printer: &'a mut Printer, headings: &'static [&'static str]) -> Self {
        Self { printer, headings, rows: Vec::new() }
    }

    pub fn push(
        &mut self,
        fields: impl FnOnce(&mut Object<'_>),
        cells: impl FnOnce() -> Vec<String>,
    ) -> io::Result<()> {
        line(self.printer, fields, |_| {
            self.rows.push(cells());
            Ok(())
        })?;
        if self.rows.len() == TABLE_ROWS { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        let text = terminal::table(self.printer.paint, self.headings, self.rows.drain(..));
        self.printer.write(text.as_bytes())
    }
}

/// Says what to do about entries whose verdict is assumed or lacking, if there are any.
pub(super) fn advise(printer: &mut Printer, totals: &Totals) {
    for (assumption, count) in &totals.assumed {
        printer.hint(format_args!("{} only assumed, as {assumption}", counted(*count, "verdict")));
    }
    for (reason, _) in totals.coverage().counts() {
        if reason == Reason::UNJUDGED_ENTRIES {
            printer.hint(format_args!("some version keys are not here: {UNJUDGED_ADVICE}"));
        } else if reason == Reason::UNKNOWN_VERSIONS {
            printer.hint("a later release of cascache may use this store: upgrade cachescope");
        }
    }
}
