//! `repair --restore` for a whole file, which is handed to the sink as it was before its damage.

use std::io;

use super::dump_bit::{self, flipped_back, has_right_checksum};
use super::whole_file::{TotalsOnly, is_intact};
use super::{Effort, Rereadable, examine, read_silently};
use crate::codec::Format;
use crate::codec::casc::{self, Frame, WireVersion};
use crate::codec::damage::{DamageCause, Explanation, Original, explain_wrapped_payload};
use crate::codec::escape::counted;
use crate::input::{SLICE, Window};
use crate::pipeline::{Outcome, Settings, Sink, SourceKind, Stop};
use crate::report::{Action, Code, Finding, Origin, Severity, Totals};
use crate::sources::Reading;
use crate::sources::unwrap::Inner;

/// Keeps the flipped bit that the first wrong checksum of a dump has located.
#[derive(Default)]
struct ChecksumFinder(Option<Box<Explanation>>);

impl Sink for ChecksumFinder {
    fn finding(&mut self, finding: &Finding<'_>) -> Outcome {
        self.0 =
            self.0.take().or(finding.cause.clone().filter(|_| finding.code == Code::RDB_CHECKSUM));
        Ok(())
    }
}

/// Returns whether the file has been dealt with. If not, `input` is still to be read.
pub(super) fn restore_file(
    reading: &mut Reading<'_>,
    source: &str,
    input: &mut Window,
) -> Outcome<bool> {
    let settings = reading.settings;
    let file = match Rereadable::file_under(input) {
        Some(file) => file,
        None => {
            let bytes = input.wait_for(usize::MAX);
            let copy = Rereadable::written(bytes.len(), |out| out.write_all(bytes))?;
            // What was unpacked from a broken wrapping is not the whole file.
            if input.has_fault() {
                return Ok(false);
            }
            copy
        }
    };
    let open = |file: &Rereadable| {
        file.open(settings).ok_or_else(|| Stop::Input("it cannot be read a second time".into()))
    };
    // Where the checksum alone has proved the damage, the dump need not be audited as it is.
    let mut checksum = ChecksumFinder(dump_bit::locate(&file, settings).map(Box::new));
    let as_it_is = match checksum.0 {
        Some(_) => None,
        None => read_silently(open(&file)?, settings, &mut checksum),
    };
    let is_sound = |(inner, totals): &(Inner, Totals)| match inner {
        Inner::Container(_) => is_intact(*inner, totals),
        _ => totals.count(Severity::Error) == 0,
    };
    if let Some((inner, totals)) = as_it_is.filter(is_sound) {
        return restore_intact(reading, source, input, (inner, &totals), || open(&file));
    }
    let Some(damage) = examine(&file, checksum.0.as_deref(), Effort::Full, settings) else {
        return Ok(false);
    };
    let finding = damage.finding(source);
    if !settings.restores(&finding) {
        return Ok(false);
    }
    let original = || match (&damage.converted_back, damage.explanation.flipped_bit) {
        (Some(original), _) => open(original),
        (_, flipped) => {
            flipped.into_iter().try_fold(open(&file)?, flipped_back).map_err(Stop::from)
        }
    };
    let (_, totals) = read_silently(original()?, settings, &mut TotalsOnly).unzip();
    hand_over(reading, Some(finding), source, original()?, &totals.unwrap_or_default())?;
    Ok(true)
}

/// Nothing is wrong with the file but, perhaps, a wrapping around it or around its one payload.
fn restore_intact(
    reading: &mut Reading<'_>,
    source: &str,
    input: &mut Window,
    (inner, totals): (Inner, &Totals),
    open: impl Fn() -> Outcome<Window>,
) -> Outcome<bool> {
    let settings = reading.settings;
    if inner == Inner::Records(Format::Casc)
        && totals.records == 1
        && let Some(finding) = wrapped_payload(input.wait_for(usize::MAX), source, settings)
        && let Some(Original::Record(frame)) = finding.cause.as_ref().map(|found| &found.original)
    {
        let frame = Window::over(frame.clone());
        return hand_over(reading, Some(finding), source, frame, totals).map(|()| true);
    }
    let name = if let Inner::Container(container) = inner { container.names[0] } else { "" };
    let has_checksum = match name {
        "rdb" => has_right_checksum(open()?),
        _ => casc::decode(input.at_hand()).is_ok_and(|f| f.version() == WireVersion::V4),
    };
    let wrapped =
        wrapping(input.taken_off(), has_checksum, source).filter(|f| settings.restores(f));
    // The bad values of an intact dump or log are restored by commands.
    let is_redis_without_fault =
        matches!(name, "rdb" | "aof") && totals.count(Severity::Error) == 0;
    let is_file_wanted = wrapped.is_some() && matches!(name, "rdb" | "aof" | "pcap");
    if is_file_wanted || is_redis_without_fault {
        return hand_over(reading, wrapped, source, open()?, totals).map(|()| true);
    }
    // A stream comes out unwrapped in any case.
    if let Some(finding) = wrapped.filter(|_| name.is_empty()) {
        reading.report(finding.repaired(Action::Restored, &Origin::of(source)))?;
    }
    Ok(false)
}

/// Whoever asks for one sound value to be restored means the wrapping of its payload.
fn wrapped_payload<'a>(bytes: &[u8], source: &'a str, settings: &Settings) -> Option<Finding<'a>> {
    let Ok(Frame::Single(single)) = casc::decode(bytes) else { return None };
    let explanation = explain_wrapped_payload(&single, settings.payload_rules(None));
    let message = "the frame is sound, but its payload has a wrapping";
    let finding = Finding::new(Code::INPUT_WRAPPED, Origin::of(source), message);
    Some(finding.caused_by(explanation)).filter(|finding| settings.restores(finding))
}

fn wrapping<'a>(taken_off: &[&str], has_checksum: bool, source: &'a str) -> Option<Finding<'a>> {
    let cause = taken_off.iter().find_map(|name| match *name {
        "base64" => Some(DamageCause::Base64),
        "gzip" | "zstd" | "lz4" => Some(DamageCause::Compressed),
        _ => None,
    })?;
    // gzip always has a checksum of its own.
    let is_proved = has_checksum || taken_off.last() == Some(&"gzip");
    let explanation =
        Explanation { is_proved, original: Original::WholeFile, ..Explanation::assumed(cause) };
    let message = format!("the file is wrapped in {}", taken_off.join(" around "));
    Some(
        Finding::new(Code::INPUT_WRAPPED, Origin::of(source), message).caused_by(Some(explanation)),
    )
}

/// `totals` are those of `original`.
fn hand_over(
    reading: &mut Reading<'_>,
    finding: Option<Finding<'_>>,
    source: &str,
    mut original: Window,
    totals: &Totals,
) -> Outcome {
    reading.begin(source, SourceKind::Stream)?;
    while let length @ 1.. = original.wait_for(1).len().min(SLICE) {
        let origin = Origin::of(source).at(original.offset(), length);
        reading.sink.kept(&origin, &original.at_hand()[..length])?;
        original.consume(length);
    }
    original.take_fault().map_or(Ok(()), Err::<(), io::Error>)?;
    reading.totals.records += totals.records;
    totals.keys.inspect(|&keys| reading.totals.add_keys(keys));
    if let Some(finding) = finding {
        // Restored, it hides nothing.
        let code = Code { hides: None, ..finding.code };
        let whole = Origin { length: original.offset(), ..Origin::of(source) };
        reading.report(Finding { code, ..finding }.repaired(Action::Restored, &whole))?;
    }
    match totals.count(Severity::Error) {
        0 => Ok(()),
        errors => {
            let message = format!("the restored file has {} of its own", counted(errors, "error"));
            reading.report(Finding::new(Code::REPAIR_ERRORS_LEFT, Origin::of(source), message))
        }
    }
}
