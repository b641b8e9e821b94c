//! What has happened to a whole file, and the file as it was.
//!
//! A file is read once more for this, and only after it has shown damage.

mod dump_bit;
mod go_outputs;
mod rereading;
mod restoring;
mod whole_file;

pub(super) use self::dump_bit::explain_dump_checksum;
pub(super) use self::go_outputs::explain_output;
use self::rereading::{Rereadable, read_silently};
use self::whole_file::{Effort, FileDamage, examine};
use super::unwrap::{Inner, try_unwrap, unrecognised};
use super::{Container, Reading};
use crate::codec::Format;
use crate::codec::damage::{DamageCause, Explanation, PAGE, SECTOR, zero_run};
use crate::input::{SLICE, Tail, Window};
use crate::pipeline::causes::FileCauses;
use crate::pipeline::scan::lookahead::ZERO_RUN;
use crate::pipeline::{Outcome, Settings};
use crate::report::{Code, Finding, Origin, Severity};

/// The most of a pipe that is kept, in case it has to be looked at again.
const LONGEST_KEPT_PIPE: usize = 1 << 20;
/// A reader notices zeros this soon before they start, as when they are in the middle of a header.
const ZEROS_AHEAD: usize = 64;
/// How much of a damaged range is searched for zeros.
const LONGEST_SEARCHED: usize = 64 << 10;

/// Whether a code is about the structure of a dump, a log or a capture.
fn is_about_container(code: Code) -> bool {
    let is_capture =
        [Code::CAPTURE_CORRUPT.name, Code::CAPTURE_TRUNCATED.name].contains(&code.name);
    is_capture || code.severity == Severity::Error && matches!(family(code), "rdb" | "aof")
}

/// Whether a code says that a container, or a wrapping around it, is not as it was written.
pub(crate) fn is_file_damage(code: Code) -> bool {
    is_about_container(code) || [Code::INPUT_TRUNCATED, Code::INPUT_CORRUPT].contains(&code)
}

fn family(code: Code) -> &'static str {
    code.name.split('.').next().unwrap_or_default()
}

/// The file that is being read.
struct CurrentFile {
    source: String,
    again: Rereadable,
    /// `None` until it has been looked for.
    damage: Option<Option<FileDamage>>,
    /// Follows the findings through the file, to see what stands at each.
    follower: Option<Window>,
}

impl Reading<'_> {
    /// Takes the wrappings off an input, and finds out what it is. `None` if that has dealt with
    /// it: it was restored whole, or it is so altered that only the cause can be told.
    pub(super) fn open_input(
        &mut self,
        source: &str,
        window: Window,
    ) -> Outcome<Option<(Window, Inner)>> {
        let settings = self.settings;
        let (mut window, inner) = try_unwrap(settings, window, settings.format, false)?;
        self.totals.add_unwrapped(window.taken_off());
        self.file_causes = None;
        if settings.weakest_restored.is_some()
            && restoring::restore_file(self, source, &mut window)?
        {
            return Ok(None);
        }
        let inner =
            inner.or_else(|| format_of_damaged_record(&window, settings).map(Inner::Records));
        if let Some(inner) = inner {
            self.offer_for_causes(source, &window);
            return Ok(Some((window, inner)));
        }
        let head = || window.at_hand()[..window.at_hand().len().min(LONGEST_KEPT_PIPE)].into();
        let file = Rereadable::file_under(&window).unwrap_or_else(|| Rereadable::Bytes(head()));
        match examine(&file, None, Effort::Quick, settings) {
            Some(damage) => self.report(damage.finding(source)).map(|()| None),
            None => Err(unrecognised(settings, &mut window)),
        }
    }

    /// Lets findings about `source` name what has happened to all of it. `window` is at its start.
    pub(crate) fn offer_for_causes(&mut self, source: &str, window: &Window) {
        let is_short = window.tail() == Tail::End && window.at_hand().len() <= LONGEST_KEPT_PIPE;
        let again = Rereadable::file_under(window)
            .or_else(|| is_short.then(|| Rereadable::Bytes(window.at_hand().into())));
        self.run.file_causes = again.map(|again| {
            let file = CurrentFile { source: source.into(), again, damage: None, follower: None };
            Box::new(file) as Box<dyn FileCauses>
        });
    }
}

impl FileCauses for CurrentFile {
    fn explain(&mut self, finding: &Finding<'_>, settings: &Settings) -> Option<Explanation> {
        let Finding { code, origin, .. } = finding;
        let is_in_stream = finding.damaged.is_some() && origin.flow.is_none();
        let is_asked = origin.stored.is_none() && (is_in_stream || is_about_container(*code));
        if !is_asked || origin.source != self.source {
            return None;
        }
        let located = finding.cause.as_deref().filter(|_| *code == Code::RDB_CHECKSUM);
        let damage = (self.damage)
            .get_or_insert_with(|| examine(&self.again, located, Effort::Quick, settings));
        // Of dumps that were joined, each has its own checksum.
        let is_other_bit = |damage: &FileDamage| {
            located.is_some_and(|own| own.flipped_bit != damage.explanation.flipped_bit)
        };
        match damage {
            Some(damage) if is_other_bit(damage) => None,
            Some(damage) => Some(damage.explanation.clone()),
            None if is_in_stream || finding.cause.as_ref().is_some_and(|c| c.is_proved) => None,
            None => self
                .has_zeros_at(finding, settings)?
                .then(|| Explanation::assumed(DamageCause::Zeroed)),
        }
    }
}

impl CurrentFile {
    fn has_zeros_at(&mut self, finding: &Finding<'_>, settings: &Settings) -> Option<bool> {
        if finding.code == Code::RDB_CHECKSUM {
            return Some(has_zero_page(self.again.open(settings)?, finding.origin.offset));
        } else if self.follower.is_none() {
            self.follower = self.again.open(settings);
        }
        let (window, offset) = (self.follower.as_mut()?, finding.origin.offset);
        let start = offset.saturating_sub(SECTOR as u64);
        while window.offset() < start && !window.wait_for(1).is_empty() {
            let behind = usize::try_from(start - window.offset()).unwrap_or(SLICE);
            window.consume(behind.min(window.at_hand().len()).min(SLICE));
        }
        let at = usize::try_from(offset.checked_sub(window.offset())?).ok()?;
        let span = (finding.origin.length as usize).min(LONGEST_SEARCHED) + SECTOR;
        let near = window.wait_for(at + span);
        let has_run = |range: std::ops::Range<usize>, least| {
            let bytes = near.get(range.start..range.end.min(near.len()));
            bytes.is_some_and(|bytes| zero_run(bytes, least).is_some())
        };
        Some(has_run(at..at + ZEROS_AHEAD + ZERO_RUN, ZERO_RUN) || has_run(0..at + span, SECTOR))
    }
}

/// Redis compresses what it can, so a page of zeros before `end` is none of its work.
fn has_zero_page(mut window: Window, end: u64) -> bool {
    while window.offset() < end {
        let bytes = window.wait_for(SLICE);
        let piece = &bytes[..bytes.len().min(SLICE)];
        if zero_run(piece, PAGE).is_some() {
            return true;
        } else if piece.len() < SLICE {
            break;
        }
        window.consume(SLICE - PAGE);
    }
    false
}

/// The format of one record that is too damaged to be known by its start.
pub(super) fn format_of_damaged_record(window: &Window, settings: &Settings) -> Option<Format> {
    let bytes = Some(window.at_hand()).filter(|_| window.tail() == Tail::End)?;
    // Almost any bytes can pass for the remains that these leave.
    let is_telling = |found: Explanation| {
        !matches!(found.cause, DamageCause::Cut | DamageCause::Zeroed | DamageCause::NulTerminated)
    };
    let is_explained =
        |format: &Format| settings.explain_record(*format, bytes).is_some_and(is_telling);
    Format::ALL.into_iter().filter(|_| bytes.len() <= super::detect::HEAD).find(is_explained)
}

impl FileDamage {
    fn finding<'a>(&self, source: &'a str) -> Finding<'a> {
        let is_named = |container: &Container, name| container.names[0] == name;
        let (code, what) = match self.was {
            Inner::Container(found) if is_named(found, "rdb") => {
                (Code::RDB_CORRUPT, "a Redis dump")
            }
            Inner::Container(found) if is_named(found, "aof") => (Code::AOF_CORRUPT, "a Redis log"),
            Inner::Container(found) if is_named(found, "pcap") => {
                (Code::CAPTURE_CORRUPT, "a capture")
            }
            _ => (Code::INPUT_ALTERED, "a file of records"),
        };
        let message = format!("this was {what}, but is no longer as it was written");
        Finding::new(code, Origin::of(source), message).caused_by(Some(self.explanation.clone()))
    }
}
