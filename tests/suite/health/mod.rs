//! A cache as a whole: its reads, its memory and its problems.

mod doctor;
mod memory;
mod reads;
mod reports;
mod service;
mod top;

use serde_json::Value;

use crate::support::{Ran, corpus};

fn lines_of(ran: &Ran, kind: &str) -> Vec<Value> {
    ran.json().into_iter().filter(|line| line["type"] == kind).collect()
}

/// A count, which is left out if it is 0.
fn count(line: &Value, name: &str) -> u64 {
    line[name].as_u64().unwrap_or(0)
}

fn incident(name: &str) -> std::path::PathBuf {
    corpus("incidents").join(name)
}

/// What was done in each incident, and what the service itself counted.
fn incident_notes() -> Value {
    serde_json::from_slice(&std::fs::read(incident("expected.json")).unwrap()).unwrap()
}
