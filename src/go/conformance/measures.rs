//! How fast a program was, and how much memory it took.

use std::collections::BTreeMap;
use std::time::Duration;

use hdrhistogram::Histogram;

use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::report::terminal::{Paint, table};
use crate::report::units::{show_duration, show_size};

#[derive(Default)]
pub(super) struct Measures {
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
    latencies: BTreeMap<&'static str, Latencies>,
}

/// In microseconds, with three significant digits.
type Latencies = Histogram<u64>;

const PERCENTILES: [(f64, &str); 3] = [(50.0, "p50_us"), (99.0, "p99_us"), (100.0, "max_us")];

impl Measures {
    pub fn add_latency(&mut self, command: &'static str, latency: Duration) {
        let new = || Latencies::new(3).expect("a histogram can have up to five digits");
        _ = self.latencies.entry(command).or_insert_with(new).record(latency.as_micros() as u64);
    }

    /// Requests and bytes a second.
    fn rates(&self) -> (u64, u64) {
        let rate = |count| (count as f64 / self.elapsed.as_secs_f64().max(1e-6)) as u64;
        (rate(self.answered), rate(self.put_bytes + self.hit_bytes))
    }

    pub fn write_json(&self, line: &mut Object<'_>) {
        let (requests, bytes) = self.rates();
        line.number("put_bytes", self.put_bytes).number("hit_bytes", self.hit_bytes);
        line.number("elapsed_us", self.elapsed.as_micros());
        line.number("requests_per_second", requests).number("bytes_per_second", bytes);
        self.peak_memory.map(|bytes| line.number("peak_memory_bytes", bytes));
        let mut by_command = Object::new(line.field("latency"));
        for (command, latencies) in &self.latencies {
            let mut object = Object::new(by_command.field(command));
            object.number("count", latencies.len());
            for (percent, name) in PERCENTILES {
                object.number(name, latencies.value_at_percentile(percent));
            }
            object.end();
        }
        by_command.end();
    }

    pub fn describe(&self, paint: Paint) -> String {
        if self.answered == 0 {
            return "\n".into();
        }
        let rows = self.latencies.iter().map(|(command, latencies)| {
            let time = |percent| Duration::from_micros(latencies.value_at_percentile(percent));
            let times = PERCENTILES.map(|(percent, _)| show_duration(time(percent)));
            [command.to_string(), latencies.len().to_string()].into_iter().chain(times).collect()
        });
        let table = table(paint, &["command", ">requests", ">median", ">99%", ">max"], rows);
        let (requests, bytes) = self.rates();
        format!(
            "\n{table}\n{} ({}, {}) in {}: {requests} a second, {}/s, peak memory {}\n",
            counted(self.answered, "request"),
            counted(self.hits, "hit"),
            counted(self.misses, "miss"),
            show_duration(self.elapsed),
            show_size(bytes),
            self.peak_memory.map_or("not known".into(), show_size),
        )
    }
}
