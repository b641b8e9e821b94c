//! A recorded answer that the writes before it do not explain.

use anyhow::Result;

use super::position::{KeptFinding, SourcePosition, place_of};
use super::registers::Registers;
use super::stage::Stage;
use super::tally::Tally;
use crate::codec::Format;
use crate::codec::escape::{quoted, quoted_name};
use crate::engine::Store;
use crate::engine::history::HistoryLine;
use crate::report::Code;

pub(super) struct Divergence {
    pub position: SourcePosition,
    pub format: Format,
    pub namespace: Vec<u8>,
    pub key: Vec<u8>,
    /// The request: `get`, `compare_and_swap`.
    pub op: &'static str,
    pub expected: String,
    pub found: String,
}

impl Divergence {
    /// Adds it to its key's history, and has it reported.
    pub fn raise<S: Store + ?Sized + 'static>(
        self,
        stage: &mut Stage<S>,
        tally: &mut Tally,
    ) -> Result<()> {
        let Self { position, format, namespace, key, op, expected, found } = self;
        let event = HistoryLine::new(format, &namespace, &key, op);
        stage.record(&HistoryLine {
            outcome: "diverged",
            place: place_of(&position.origin()),
            ..event
        })?;
        let name = match format {
            Format::Cacheprog => quoted(&key),
            _ => format!("{} in {}", quoted(&key), quoted_name(&namespace)),
        };
        let message = format!(
            "{op} of {name} was answered with {found}, but the recorded writes lead to {expected}"
        );
        let finding = KeptFinding::new(Code::REPLAY_DIVERGED, position, message);
        tally.report(KeptFinding { expected_and_found: Some((expected, found)), ..finding });
        Ok(())
    }
}

/// Raises each suspicion that no write up to `now` has cleared.
pub(super) fn raise_due<S: Store + ?Sized + 'static>(
    registers: &mut Registers<Divergence>,
    now: i64,
    stage: &mut Stage<S>,
    tally: &mut Tally,
) -> Result<()> {
    tally.has_uncompared_answers |= registers.has_overflowed;
    std::iter::from_fn(|| registers.next_report(now)).try_for_each(|due| due.raise(stage, tally))
}
