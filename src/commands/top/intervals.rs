//! Cuts the input's time into intervals of equal length.

use std::time::{Duration, Instant};

/// An access is told up to this long after its command, so silence proves nothing before then.
const TELLING_DELAY: Duration = Duration::from_millis(1500);

/// The number of an interval since the Unix epoch. Without times, since the first access.
pub(super) type IntervalNumber = i64;

pub(super) struct IntervalClock {
    length: Duration,
    /// The interval that accesses are counted in.
    current: Option<IntervalNumber>,
    has_times: bool,
    /// The interval of the latest access, and about when that access came.
    latest_access: Option<(IntervalNumber, Instant)>,
    has_new_access: bool,
}

impl IntervalClock {
    pub fn new(length: Duration) -> Self {
        Self { length, current: None, has_times: false, latest_access: None, has_new_access: false }
    }

    fn nanos(&self) -> i64 {
        self.length.as_nanos() as i64
    }

    pub fn current(&self) -> Option<IntervalNumber> {
        self.current
    }

    /// When an interval starts, in Unix nanoseconds. `None` for an input without times.
    pub fn start_of(&self, interval: IntervalNumber) -> Option<i64> {
        self.has_times.then(|| interval.saturating_mul(self.nanos()))
    }

    /// Takes the time of an access. Returns the interval that has ended by then, if one has.
    #[inline]
    pub fn advance_to(&mut self, time: Option<i64>) -> Option<IntervalNumber> {
        self.has_new_access = true;
        let (Some(time), current) = (time, self.current) else {
            self.current.get_or_insert(0);
            return None;
        };
        let interval = time.div_euclid(self.nanos());
        // Commands overlap, so one may have been sent a little before the one that was told before
        // it. Only a long step back is another input, or a clock that was set.
        let steps_back = current.map_or(0, |current| current.saturating_sub(interval));
        let is_late = steps_back.saturating_sub(1).saturating_mul(self.nanos()) < 5_000_000_000;
        if current.is_some_and(|current| interval <= current) && is_late {
            return None;
        }
        let ended = self.current.replace(interval).filter(|_| self.has_times);
        self.has_times = true;
        ended
    }

    /// For a live input, whose clock goes on while it is silent. `now` is our own clock. Returns the
    /// interval that has ended, if one has.
    pub fn advance_in_silence(&mut self, now: Instant) -> Option<IntervalNumber> {
        let current = self.current?;
        if std::mem::take(&mut self.has_new_access) && self.has_times
            || self.latest_access.is_none()
        {
            self.latest_access = Some((current, now));
        }
        let (interval, came_at) = self.latest_access?;
        let delay = if self.has_times { TELLING_DELAY } else { Duration::ZERO };
        let passed =
            now.duration_since(came_at).saturating_sub(delay).div_duration_f64(self.length);
        let reached = interval.saturating_add(passed as i64);
        (reached > current).then(|| {
            self.current = Some(reached);
            current
        })
    }
}
