//! One operation: what it does to its map, and what its answer says about the key.
//!
//! Where the answer is recorded, it decides whether a write lands. Otherwise the engine does.

use anyhow::Result;

use super::Loom;
use super::queue::{Answer, Request};
use crate::codec::escape::quoted;
use crate::codec::loom::{Operation, Outcome};
use crate::codec::{Format, cas};
use crate::commands::replay::divergence::Divergence;
use crate::commands::replay::position::place_of;
use crate::commands::replay::registers::{Claim, Fit, OPEN, Span, Value};
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::history::Event;
use crate::engine::store::{Address, Change};
use crate::report::{Origin, Reason};

/// An operation on one key.
#[derive(Clone, Copy)]
enum Call<'a> {
    Get,
    Delete,
    Put(&'a [u8]),
    PutIfAbsent(&'a [u8]),
    Swap { old: &'a [u8], new: &'a [u8] },
}

impl<'a> Call<'a> {
    fn name(self) -> &'static str {
        match self {
            Self::Get => "get",
            Self::Delete => "delete",
            Self::Put(_) => "put",
            Self::PutIfAbsent(_) => "put_if_absent",
            Self::Swap { .. } => "compare_and_swap",
        }
    }

    fn new_value(self) -> Option<&'a [u8]> {
        match self {
            Self::Get | Self::Delete => None,
            Self::Put(new) | Self::PutIfAbsent(new) | Self::Swap { new, .. } => Some(new),
        }
    }

    /// The engine's answer.
    fn outcome(self, current: Option<&[u8]>) -> Outcome {
        match (self, current) {
            (Self::Get | Self::Delete | Self::Swap { .. }, None) => Outcome::NotFound,
            (Self::PutIfAbsent(_), Some(_)) => Outcome::Refused,
            (Self::Swap { old, .. }, Some(current)) if old != current => Outcome::Refused,
            _ => Outcome::Ok,
        }
    }

    /// The value that the key had (`true`) or did not have (`false`), going by an answer.
    fn evidence(self, outcome: Outcome, answered: &'a [u8]) -> Option<(bool, Option<&'a [u8]>)> {
        match (self, outcome) {
            (Self::Get, Outcome::Ok) => Some((true, Some(answered))),
            (Self::Get | Self::Delete | Self::Swap { .. }, Outcome::NotFound) => Some((true, None)),
            (Self::PutIfAbsent(_), Outcome::Ok) => Some((true, None)),
            (Self::PutIfAbsent(_), Outcome::Refused) => Some((false, None)),
            (Self::Swap { old, .. }, Outcome::Ok) => Some((true, Some(old))),
            (Self::Swap { old, .. }, Outcome::Refused) => Some((false, Some(old))),
            _ => None,
        }
    }

    fn describe(self, outcome: Outcome, value: Option<&[u8]>) -> String {
        match (self, outcome) {
            (Self::Get, Outcome::Ok) => quoted(value.unwrap_or_default()),
            (_, Outcome::Ok) => "success".into(),
            (_, Outcome::NotFound) => "a miss".into(),
            (_, Outcome::Refused) => "a refusal".into(),
        }
    }
}

impl Loom<'_> {
    /// `exchange` is there if answers can be judged.
    pub(super) fn play(
        &mut self,
        request: Request<'_>,
        origin: &Origin<'_>,
        exchange: Option<(Span, Option<&Answer>)>,
        tally: &mut Tally,
    ) -> Result<()> {
        let Request { operation, map, key, value, is_selected } = request;
        let (span, answer) = (exchange.map(|e| e.0), exchange.and_then(|e| e.1));
        let recorded = answer.and_then(|answer| answer.outcome);
        let event =
            Event { place: place_of(origin), ..Event::new(Format::Loom, map, key, "clear") };
        let is_turned_away = answer.is_some_and(|answer| answer.is_turned_away);
        let is_unconfirmed = self.has_seen_response && recorded.is_none() && !is_turned_away;
        if is_unconfirmed && is_selected && operation != Operation::Get {
            tally.coverage.pass_over(Reason::UNCONFIRMED_WRITES, 1);
        }
        let recorded = recorded.or(is_turned_away.then_some(Outcome::Refused));
        let call = match operation {
            Operation::Get => Call::Get,
            Operation::Delete => Call::Delete,
            Operation::Put => Call::Put(value),
            Operation::PutIfAbsent => Call::PutIfAbsent(value),
            Operation::ReplaceCas => match cas::read_either_form(value) {
                Some(swap) => Call::Swap { old: swap.old.as_bytes(), new: swap.new.as_bytes() },
                None if recorded.is_some_and(|outcome| outcome != Outcome::Ok) => {
                    return tally.skip(Skip::Damaged);
                }
                None => {
                    self.doubt(map, key, span);
                    return tally.skip(Skip::UnreadWrite);
                }
            },
            Operation::Clear => return self.clear(event, span, recorded, tally),
            _ => {
                self.doubt(map, key, span.filter(|_| !is_turned_away));
                return Ok(());
            }
        };
        let address = Address::map(map, key);
        let current = match call {
            Call::Put(_) => None,
            _ => self.stage.read(address)?,
        };
        let own = call.outcome(current.as_deref());
        let outcome = recorded.unwrap_or(own);

        let name = self.registers.name(map, key);
        let mut suspicion = None;
        if let (Some(span), Some(answer), Some(recorded)) = (span, answer, recorded)
            && is_selected
            && !is_turned_away
            && let Some((had, value)) = call.evidence(recorded, &answer.value)
        {
            let hash = self.registers.value(value);
            let claim = if had { Claim::Is(hash) } else { Claim::IsNot(hash) };
            match self.registers.judge(name, claim, span) {
                Fit::Unseen | Fit::Decides if had && value != current.as_deref() => {
                    self.stage.apply(Change { address, value, expires_at: None })?;
                }
                Fit::Suspect if self.cut_at.is_none_or(|cut| span.end < cut) => {
                    let report = Divergence {
                        position: answer.position.clone(),
                        format: Format::Loom,
                        namespace: map.into(),
                        key: key.into(),
                        op: call.name(),
                        expected: call.describe(own, current.as_deref()),
                        found: call.describe(recorded, value),
                    };
                    suspicion = Some((claim, span.end, report));
                }
                _ => {}
            }
        }

        let new = call.new_value();
        if !matches!(call, Call::Get) && outcome == Outcome::Ok {
            self.stage.apply(Change {
                address,
                value: new.filter(|_| is_selected),
                expires_at: None,
            })?;
        }
        if let Some(span) = span.filter(|_| !matches!(call, Call::Get)) {
            match (recorded, answer) {
                (Some(Outcome::Refused | Outcome::NotFound), _) => {}
                // Without an answer the span never ends, so the write may have landed or not.
                (Some(Outcome::Ok), _) | (None, None) => {
                    self.registers.write(name, self.registers.value(new), span);
                }
                (None, Some(_)) => self.registers.write(name, Value::UNKNOWN, span),
            }
        }
        if let Some((claim, end, report)) = suspicion {
            self.registers.suspect(name, claim, end, report);
        }

        let (outcome, sized) = match (call, outcome) {
            _ if !is_selected => return Ok(()),
            (Call::Get, _) => {
                tally.read(own == Outcome::Ok);
                let served = answer.filter(|_| recorded.is_some()).map(|answer| &answer.value[..]);
                match outcome {
                    Outcome::Ok => ("hit", served.or(current.as_deref())),
                    Outcome::NotFound => ("miss", None),
                    Outcome::Refused => ("refused", None),
                }
            }
            (Call::Delete, Outcome::Ok | Outcome::NotFound) => {
                tally.applied += 1;
                (if outcome == Outcome::Ok { "deleted" } else { "absent" }, None)
            }
            _ => (tally.write(outcome == Outcome::Ok), new),
        };
        let size = sized.map(|value| value.len() as u64);
        Ok(self.stage.record(&Event { op: call.name(), outcome, size, ..event })?)
    }

    /// A request may have changed this key, or any key if it names none. The next answer tells.
    fn doubt(&mut self, map: &[u8], key: &[u8], span: Option<Span>) {
        match span {
            Some(span) if key.is_empty() => {
                self.registers.forget();
                self.gap_at =
                    self.gap_at.max(Some(if span.end == OPEN { self.moment } else { span.end }));
            }
            Some(span) => self.registers.write(self.registers.name(map, key), Value::UNKNOWN, span),
            None => {}
        }
    }

    fn clear(
        &mut self,
        event: Event<'_>,
        span: Option<Span>,
        recorded: Option<Outcome>,
        tally: &mut Tally,
    ) -> Result<()> {
        let map = event.namespace.unwrap_or_default();
        if recorded == Some(Outcome::Refused) {
            tally.refused += 1;
            return Ok(());
        }
        tally.applied += 1;
        self.stage.clear_map(map)?;
        match span {
            Some(span) if recorded.is_some() => self.registers.clear(map, span),
            _ => self.registers.forget(),
        }
        Ok(self.stage.record(&Event { key: None, outcome: "deleted", ..event })?)
    }
}
