//! The model test. A plain model of a service runs, its history is written in each form of evidence,
//! whole and partial, and every command's answers are held against the model and each other.
//!
//! The fuzz target `verdicts` includes this folder, so it uses little else of the suite.

pub mod checks;
pub mod evidence;
pub mod service;

use std::path::Path;

use self::checks::Trial;
use self::evidence::Form;
use self::service::World;

/// Every choice comes from these bytes, so that a fuzzer can make them. They are 0 once they run out.
#[derive(Clone)]
pub struct Choices<'a>(pub std::slice::Iter<'a, u8>);

impl Choices<'_> {
    pub fn below(&mut self, end: usize) -> usize {
        let count = if end > 64 { 2 } else { 1 };
        self.0.by_ref().take(count).fold(0, |number, &byte| number << 8 | usize::from(byte)) % end
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }
}

/// Runs the service, and then `check`. The files of a trial that fails are kept.
pub fn try_form(
    program: &Path,
    form: Form,
    name: String,
    bytes: &[u8],
    check: impl FnOnce(&Trial<'_>, &mut Choices<'_>),
) {
    let choices = &mut Choices(bytes.iter());
    let world = &World::run(choices, !form.names_the_versions());
    let directory = &tempfile::tempdir().unwrap().keep();
    check(&Trial { program, directory, world, live: world.live(), form, name }, choices);
    std::fs::remove_dir_all(directory).unwrap();
}
