//! Saving what is sound: repairing into a copy, and carving records out of any bytes.

use std::io;
use std::ops::ControlFlow;
use std::path::Path;

use super::filters::invalid;
use super::{
    Event, Finding, Reader, Record, Summary, as_io_error, every_record, only_findings, paths,
};
use crate::commands::carve::carving_settings;
use crate::commands::repair::{RepairOptions, repair_into_copy};
use crate::pipeline::Needs;
use crate::pipeline::carving::{Carving, Confidence};
use crate::report::Severity;
use crate::sources::Reading;

/// What [`Reader::repair`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repaired {
    /// What the input held.
    pub summary: Summary,
    /// False if nothing could be saved. The output is not created then.
    pub is_written: bool,
    /// The errors that no [`Finding::action`] has dealt with.
    pub errors_left: u64,
}

impl Reader {
    /// Does what `cachescope repair INPUT -o OUTPUT` does for files, and never changes `input`.
    ///
    /// A capture, an archive or a directory becomes a directory. A Redis dump or log becomes the
    /// commands that delete its corrupt entries. The output appears whole or not at all.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors), and if `output` is the input or cannot be written. A server
    /// or a Go cache is [`io::ErrorKind::InvalidInput`]: only the command repairs in place.
    pub fn repair(
        &self,
        input: impl AsRef<Path>,
        output: impl AsRef<Path>,
        mut report: impl FnMut(Finding<'_>),
    ) -> io::Result<Repaired> {
        let (input, output) = (input.as_ref().into(), Some(output.as_ref().into()));
        let (options, mut errors_left) = (RepairOptions { input, output, ..Default::default() }, 0);
        let count = only_findings(|finding| {
            let is_left = finding.severity() == Severity::Error && finding.action().is_none();
            errors_left += u64::from(is_left);
            report(finding);
        });
        let copied = self.run(Needs::default(), count, |settings, sink| {
            repair_into_copy(&options, settings, sink).map_err(as_io_error)
        })?;
        let summary = Summary::new(copied.totals, None);
        Ok(Repaired { summary, is_written: copied.is_written, errors_left })
    }

    /// Does what `cachescope carve` does: hands over each record inside any bytes whose confidence
    /// is at least `least`, until you break off.
    ///
    /// # Errors
    ///
    /// [As for any input](Self#errors), and if the [format](Self::format) has no magic to be found by.
    pub fn carve(
        &self,
        inputs: impl IntoIterator<Item: AsRef<Path>>,
        least: Confidence,
        mut visit: impl FnMut(Record<'_>) -> ControlFlow<()>,
    ) -> io::Result<Summary> {
        let (inputs, carving) = (paths(inputs)?, Carving { least, is_nested: self.is_nested });
        let settings = carving_settings(&self.settings, carving).map_err(invalid)?;
        let only_records = |event: Event<'_>| match event {
            Event::Record(record) => visit(record),
            _ => ControlFlow::Continue(()),
        };
        Self { settings, ..*self }.run(every_record(), only_records, |settings, sink| {
            Ok(Summary::new(Reading::over(&inputs, settings, sink)?, None))
        })
    }

    /// Has [`Self::carve`] look inside the records that it finds, too.
    pub fn nested(self) -> Self {
        Self { is_nested: true, ..self }
    }
}
