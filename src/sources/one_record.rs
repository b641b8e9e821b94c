//! An input that holds exactly one record, sound or not.

use std::path::Path;

use super::Reading;
use super::causes::format_of_damaged_record;
use super::unwrap::{Inner, try_unwrap};
use crate::codec::Format;
use crate::input::Window;
use crate::pipeline::{Filters, Outcome, Settings, Sink, SourceKind, Stop};

pub(crate) struct OneRecord {
    /// `None` for bytes that are too damaged to tell.
    pub format: Option<Format>,
    pub bytes: Vec<u8>,
}

/// Reads bare records, and nothing else.
struct StreamProbe;

impl Sink for StreamProbe {
    fn begin(&mut self, _: &str, kind: SourceKind) -> Outcome {
        if kind == SourceKind::Stream { Ok(()) } else { Err(Stop::Input("it is no stream".into())) }
    }
}

/// Whether a regular file has one record and no second. It is read no further than to that.
pub(crate) fn holds_one_record(path: &Path, settings: &Settings) -> bool {
    let settings =
        Settings { record_limit: Some(2), filters: Filters::default(), ..settings.clone() };
    let totals = path.is_file().then(|| Reading::over(&[path.into()], &settings, &mut StreamProbe));
    totals.and_then(Result::ok).is_some_and(|totals| {
        let is_empty = totals.records == 0 && totals.findings.is_empty();
        totals.failures == 0 && totals.records <= 1 && !is_empty
    })
}

impl OneRecord {
    /// All of an input without its wrappings. `None` for a container, and beyond `--max-record`.
    pub fn read(path: &Path, settings: &Settings) -> Outcome<Option<Self>> {
        let window = Window::open(path, settings.may_map)?;
        let (mut window, inner) = try_unwrap(settings, window, settings.format, false)?;
        let most = settings.limits.record;
        let format = match inner {
            Some(Inner::Container(_)) => return Ok(None),
            _ if window.wait_for(most.saturating_add(1)).len() > most => return Ok(None),
            Some(Inner::Records(format)) => Some(format),
            _ => format_of_damaged_record(&window, settings),
        };
        window.take_fault().map_or(Ok(()), Err)?;
        Ok(Some(Self { format, bytes: window.at_hand().into() }))
    }
}
