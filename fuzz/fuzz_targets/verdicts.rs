//! The model test of `tests/suite/model`, with the fuzzer making its choices. It runs the program that
//! `cargo build` has left in `target/debug`.
#![no_main]

use std::path::Path;

#[allow(dead_code)]
#[path = "../../tests/suite/model/mod.rs"]
mod model;

#[allow(dead_code)]
#[path = "../../tests/suite/support"]
mod support {
    pub mod cascache;
    pub mod packets;
    pub mod rdb;
    pub mod recording;
}

use model::evidence::{CAPTURES, LOGS, SNAPSHOTS};

const PROGRAM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/debug/cachescope");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&first, bytes)) = bytes.split_first() else { return };
    let forms = [&SNAPSHOTS[..], &LOGS, &CAPTURES].concat();
    let form = forms[usize::from(first) % forms.len()];
    model::try_form(Path::new(PROGRAM), form, format!("{form:?}"), bytes, |trial, choices| {
        trial.check_files(choices);
    });
});
