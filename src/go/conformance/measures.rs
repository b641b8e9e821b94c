//! How fast a program was, and how much memory it took.

use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Default)]
pub(crate) struct Measures {
    /// Requests that were answered.
    pub answered: u64,
    /// Requests that were not sent: damaged ones, and commands that were not announced.
    pub skipped: u64,
    pub hits: u64,
    pub misses: u64,
    pub put_bytes: u64,
    pub hit_bytes: u64,
    /// From each start of the program to its end, with the time that the checks took.
    pub elapsed: Duration,
    /// Unknown where the system does not say.
    pub peak_memory: Option<u64>,
    pub latencies: BTreeMap<&'static str, Latencies>,
}

/// Microseconds, counted with three significant digits so that memory stays bounded.
#[derive(Default)]
pub(crate) struct Latencies(BTreeMap<u64, u64>);

impl Latencies {
    pub(super) fn add(&mut self, latency: Duration) {
        let micros = latency.as_micros() as u64;
        let step = 10u64.pow(micros.max(100).ilog10() - 2);
        *self.0.entry(micros / step * step).or_default() += 1;
    }

    pub fn count(&self) -> u64 {
        self.0.values().sum()
    }

    /// The latency that `percent` of the requests did not exceed.
    pub fn percentile(&self, percent: u64) -> Duration {
        let (rank, mut seen) = ((self.count() * percent).div_ceil(100), 0);
        let reached = self.0.iter().find(|&(_, count)| {
            seen += count;
            seen >= rank
        });
        Duration::from_micros(reached.map_or(0, |(&micros, _)| micros))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_keep_three_digits() {
        let mut latencies = Latencies::default();
        (1..=99).chain([123_456]).for_each(|micros| latencies.add(Duration::from_micros(micros)));
        let micros = [50, 99, 100].map(|percent| latencies.percentile(percent).as_micros());
        assert_eq!(micros, [50, 99, 123_000]);
    }
}
