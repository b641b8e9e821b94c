//! `--since 5m`: a time before the inputs' end, or before now if one of them is live.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::input::url::ServerUrl;
use crate::pipeline::{Filters, LogRecords, Needs, Outcome, Record, RedisEvent, Settings, Sink};
use crate::report::units::{parse_duration, parse_time};
use crate::sources::Reading;

/// The value of `--since` or `--until`.
#[derive(Clone, Copy)]
pub(super) enum TimeArgument {
    /// Unix nanoseconds.
    At(i128),
    BeforeEnd(Duration),
}

impl TimeArgument {
    pub fn parse(text: &str) -> Result<Self, String> {
        parse_time(text).map(Self::At).or_else(|expected| {
            // A bare number may be meant as a year, or as Unix seconds.
            let has_unit = text.trim().ends_with(char::is_alphabetic);
            let length = parse_duration(text).ok().filter(|_| has_unit);
            length.map(Self::BeforeEnd).ok_or(format!("{expected}, or a duration such as 5m"))
        })
    }

    /// In Unix nanoseconds.
    pub fn resolve(self, end: impl FnOnce() -> i128) -> i128 {
        match self {
            Self::At(time) => time,
            Self::BeforeEnd(length) => end() - length.as_nanos() as i128,
        }
    }
}

/// The latest time that the inputs tell, in Unix nanoseconds, which takes a pass over them. It is now
/// for an input that can be read only once, and for inputs without times.
pub(super) fn end_of(inputs: &[PathBuf], settings: &Settings) -> i128 {
    let standard_input = [PathBuf::from("-")];
    let inputs = if inputs.is_empty() { &standard_input } else { inputs };
    let recordings: Option<Vec<_>> = inputs.iter().map(|input| as_recording(input)).collect();
    let latest = recordings.and_then(|paths| {
        // A log gives its times only to a run that filters by them.
        let filters = Filters { since: Some(i128::MIN), ..Filters::default() };
        let mut settings = Settings { filters, record_limit: None, ..settings.clone() };
        settings.redis.version_inputs.clear();
        let mut clock = LatestTime(None);
        let mut reading = Reading::new(&settings, &mut clock);
        // The pass that follows reports what cannot be read.
        _ = reading.read(&paths);
        let last_packet = reading.last_packet_at;
        drop(reading);
        clock.0.max(last_packet)
    });
    latest.map_or_else(|| jiff::Timestamp::now().as_nanosecond(), i128::from)
}

/// The file or directory behind an input, if it can be read twice.
fn as_recording(input: &Path) -> Option<PathBuf> {
    let path = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    let real = path.canonicalize().ok().filter(|_| ServerUrl::in_argument(input).is_none())?;
    // Where a descriptor does not lead to its file, opening it again shares its position.
    let is_recording = (real.is_file() || real.is_dir()) && !real.starts_with("/dev/fd");
    is_recording.then(|| if path == input { input.into() } else { real })
}

/// Unix nanoseconds.
struct LatestTime(Option<i64>);

impl Sink for LatestTime {
    fn needs(&self) -> Needs {
        let log_records = LogRecords::EveryWriteUnjudged;
        Needs { records: true, redis_state: true, log_records, ..Needs::default() }
    }

    fn record(&mut self, record: &Record<'_>) -> Outcome {
        self.0 = self.0.max(record.content.described().time().or(record.origin.captured_at));
        Ok(())
    }

    fn redis(&mut self, event: RedisEvent<'_>) -> Outcome {
        if let RedisEvent::Change { origin, now, .. } = event {
            let by_clock = now.map(|millis| millis.saturating_mul(1_000_000));
            self.0 = self.0.max(origin.captured_at.or(by_clock));
        }
        Ok(())
    }
}
