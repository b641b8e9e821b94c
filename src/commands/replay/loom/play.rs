//! One operation: what it does to its map, and what its answer says about the key.
//!
//! Where the answer is recorded, it decides whether a write lands. Otherwise the engine does.

use anyhow::Result;

use super::LoomReplay;
use super::queue::{MapRequest, RecordedAnswer};
use crate::codec::escape::quoted;
use crate::codec::loom::{Operation, StatusMeaning};
use crate::codec::{Format, cas};
use crate::commands::replay::divergence::Divergence;
use crate::commands::replay::position::place_of;
use crate::commands::replay::registers::{ClaimFit, OPEN, Span, ValueClaim, ValueHash};
use crate::commands::replay::tally::{Skip, Tally};
use crate::engine::history::HistoryLine;
use crate::engine::store::{Address, Change};
use crate::report::{Origin, Reason};

/// An operation on one key.
#[derive(Clone, Copy)]
enum MapCall<'a> {
    Get,
    Delete,
    Put(&'a [u8]),
    PutIfAbsent(&'a [u8]),
    Swap { old: &'a [u8], new: &'a [u8] },
}

impl<'a> MapCall<'a> {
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
    fn outcome(self, current: Option<&[u8]>) -> StatusMeaning {
        match (self, current) {
            (Self::Get | Self::Delete | Self::Swap { .. }, None) => StatusMeaning::NotFound,
            (Self::PutIfAbsent(_), Some(_)) => StatusMeaning::Refused,
            (Self::Swap { old, .. }, Some(current)) if old != current => StatusMeaning::Refused,
            _ => StatusMeaning::Ok,
        }
    }

    /// The value that the key had (`true`) or did not have (`false`), going by an answer.
    fn evidence(
        self,
        outcome: StatusMeaning,
        answered: &'a [u8],
    ) -> Option<(bool, Option<&'a [u8]>)> {
        match (self, outcome) {
            (Self::Get, StatusMeaning::Ok) => Some((true, Some(answered))),
            (Self::Get | Self::Delete | Self::Swap { .. }, StatusMeaning::NotFound) => {
                Some((true, None))
            }
            (Self::PutIfAbsent(_), StatusMeaning::Ok) => Some((true, None)),
            (Self::PutIfAbsent(_), StatusMeaning::Refused) => Some((false, None)),
            (Self::Swap { old, .. }, StatusMeaning::Ok) => Some((true, Some(old))),
            (Self::Swap { old, .. }, StatusMeaning::Refused) => Some((false, Some(old))),
            _ => None,
        }
    }

    fn describe(self, outcome: StatusMeaning, value: Option<&[u8]>) -> String {
        match (self, outcome) {
            (Self::Get, StatusMeaning::Ok) => quoted(value.unwrap_or_default()),
            (_, StatusMeaning::Ok) => "success".into(),
            (_, StatusMeaning::NotFound) => "a miss".into(),
            (_, StatusMeaning::Refused) => "a refusal".into(),
        }
    }
}

impl LoomReplay<'_> {
    /// `exchange` is there if answers can be judged.
    pub(super) fn play(
        &mut self,
        request: MapRequest<'_>,
        origin: &Origin<'_>,
        exchange: Option<(Span, Option<&RecordedAnswer>)>,
        tally: &mut Tally,
    ) -> Result<()> {
        let MapRequest { operation, map, key, value, is_selected } = request;
        let (span, answer) = (exchange.map(|e| e.0), exchange.and_then(|e| e.1));
        let recorded = answer.and_then(|answer| answer.outcome);
        let event = HistoryLine {
            place: place_of(origin),
            ..HistoryLine::new(Format::Loom, map, key, "clear")
        };
        let is_turned_away = answer.is_some_and(|answer| answer.is_turned_away);
        let is_unconfirmed = self.has_seen_response && recorded.is_none() && !is_turned_away;
        if is_unconfirmed && is_selected && operation != Operation::Get {
            tally.coverage.pass_over(Reason::UNCONFIRMED_WRITES, 1);
        }
        let recorded = recorded.or(is_turned_away.then_some(StatusMeaning::Refused));
        let call = match operation {
            Operation::Get => MapCall::Get,
            Operation::Delete => MapCall::Delete,
            Operation::Put => MapCall::Put(value),
            Operation::PutIfAbsent => MapCall::PutIfAbsent(value),
            Operation::ReplaceCas => match cas::read_either_form(value) {
                Some(swap) => MapCall::Swap { old: swap.old.as_bytes(), new: swap.new.as_bytes() },
                None if recorded.is_some_and(|outcome| outcome != StatusMeaning::Ok) => {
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
            MapCall::Put(_) => None,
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
            let claim = if had { ValueClaim::Is(hash) } else { ValueClaim::IsNot(hash) };
            match self.registers.judge(name, claim, span) {
                ClaimFit::Unseen | ClaimFit::Decides if had && value != current.as_deref() => {
                    self.stage.apply(Change { address, value, expires_at: None })?;
                }
                ClaimFit::Suspect if self.cut_at.is_none_or(|cut| span.end < cut) => {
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
        if !matches!(call, MapCall::Get) && outcome == StatusMeaning::Ok {
            self.stage.apply(Change {
                address,
                value: new.filter(|_| is_selected),
                expires_at: None,
            })?;
        }
        if let Some(span) = span.filter(|_| !matches!(call, MapCall::Get)) {
            match (recorded, answer) {
                (Some(StatusMeaning::Refused | StatusMeaning::NotFound), _) => {}
                // Without an answer the span never ends, so the write may have landed or not.
                (Some(StatusMeaning::Ok), _) | (None, None) => {
                    self.registers.write(name, self.registers.value(new), span);
                }
                (None, Some(_)) => self.registers.write(name, ValueHash::UNKNOWN, span),
            }
        }
        if let Some((claim, end, report)) = suspicion {
            self.registers.suspect(name, claim, end, report);
        }

        let (outcome, sized) = match (call, outcome) {
            _ if !is_selected => return Ok(()),
            (MapCall::Get, _) => {
                tally.read(own == StatusMeaning::Ok);
                let served = answer.filter(|_| recorded.is_some()).map(|answer| &answer.value[..]);
                match outcome {
                    StatusMeaning::Ok => ("hit", served.or(current.as_deref())),
                    StatusMeaning::NotFound => ("miss", None),
                    StatusMeaning::Refused => ("refused", None),
                }
            }
            (MapCall::Delete, StatusMeaning::Ok | StatusMeaning::NotFound) => {
                tally.applied += 1;
                (if outcome == StatusMeaning::Ok { "deleted" } else { "absent" }, None)
            }
            _ => (tally.write(outcome == StatusMeaning::Ok), new),
        };
        let size = sized.map(|value| value.len() as u64);
        Ok(self.stage.record(&HistoryLine { op: call.name(), outcome, size, ..event })?)
    }

    /// A request may have changed this key, or any key if it names none. The next answer tells.
    fn doubt(&mut self, map: &[u8], key: &[u8], span: Option<Span>) {
        match span {
            Some(span) if key.is_empty() => {
                self.registers.forget();
                self.gap_at =
                    self.gap_at.max(Some(if span.end == OPEN { self.moment } else { span.end }));
            }
            Some(span) => {
                self.registers.write(self.registers.name(map, key), ValueHash::UNKNOWN, span)
            }
            None => {}
        }
    }

    fn clear(
        &mut self,
        event: HistoryLine<'_>,
        span: Option<Span>,
        recorded: Option<StatusMeaning>,
        tally: &mut Tally,
    ) -> Result<()> {
        let map = event.namespace.unwrap_or_default();
        if recorded == Some(StatusMeaning::Refused) {
            tally.refused += 1;
            return Ok(());
        }
        tally.applied += 1;
        self.stage.clear_map(map)?;
        match span {
            Some(span) if recorded.is_some() => self.registers.clear(map, span),
            _ => self.registers.forget(),
        }
        Ok(self.stage.record(&HistoryLine { key: None, outcome: "deleted", ..event })?)
    }
}
