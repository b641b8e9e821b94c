//! CAS payloads, alone and in a stream. They have no magic, so damage ends where texts chain again.

use super::one::{emit, read_one};
use super::pairing::{SwapPairing, SwapRole};
use super::texts::{likely_text, starts_chain, texts};
use crate::codec::cas::{self, Swap};
use crate::codec::escape::counted;
use crate::codec::{DecodeError, Format};
use crate::formats::codes_of;
use crate::input::{SLICE, ScanStep, Tail};
use crate::pipeline::Outcome;
use crate::pipeline::content::SwapRecord;
use crate::pipeline::scan::damage::{AddedBytes, Damage, FollowingBytes, Symptom};
use crate::pipeline::scan::lookahead::ZERO_RUN;
use crate::pipeline::scan::{Context, Scanner};
use crate::report::{Code, Finding};

const LOOKAHEAD: usize = 2 << 20;
/// Places inside one payload that are tried as the start of another.
const MOST_TRIES: usize = 64;

/// Whether a payload stands at `at`, or the bytes end there. One that is no longer than `longest`
/// is waited for: the error is the number of bytes that it needs.
fn goes_on(bytes: &[u8], at: usize, longest: Option<usize>) -> Result<bool, usize> {
    match cas::decode_prefix(&bytes[at..]) {
        Ok(_) => Ok(true),
        Err(_) if at == bytes.len() => Ok(true),
        Err(error) => match error.needed().zip(longest) {
            Some((needed, longest)) if needed <= longest => Err(at + needed),
            _ => Ok(false),
        },
    }
}

/// Where texts chain again after `from`, or else where the bytes end. `from` if neither is near.
fn next_chain(bytes: &[u8], from: usize, is_all: bool) -> usize {
    let until = bytes.len().min(from + LOOKAHEAD / 2);
    let found = (from..until).find(|&at| bytes[at] == 0 && starts_chain(&bytes[at..], is_all));
    found.unwrap_or(if is_all && until == bytes.len() { until } else { from })
}

#[derive(Default)]
pub(crate) struct Swaps {
    pairing: SwapPairing,
    has_seen_damage: bool,
    believed_zeros_end: u64,
    search: Option<(Damage, Option<SwapRole>)>,
    /// The first offset that the search has not passed over.
    from: u64,
    /// What was added to the last payload.
    added: Option<AddedBytes>,
}

impl Swaps {
    /// Whether `swap`, which starts `bytes`, ends in a zeroed range. Zeros also read as empty
    /// payloads, and are believed if they are whole ones with a sound payload or the end after them.
    /// An error is the number of bytes that must be at hand first.
    fn is_zeroed(
        &mut self,
        swap: Swap<'_>,
        bytes: &[u8],
        place: u64,
        longest: Option<usize>,
    ) -> Result<bool, usize> {
        let (record, after) = bytes.split_at(8 + swap.old.len() + swap.new.len());
        if record.last() != Some(&0) || place < self.believed_zeros_end {
            return Ok(false);
        }
        let run = after.iter().take(LOOKAHEAD).take_while(|byte| **byte == 0).count();
        let end = record.len() + run / 8 * 8;
        let has_blanked_text =
            self.has_seen_damage && [swap.old, swap.new].iter().any(|text| text.ends_with('\0'));
        let is_zeroed = run >= ZERO_RUN
            && (has_blanked_text || run < LOOKAHEAD && !goes_on(bytes, end, longest)?);
        self.believed_zeros_end = if is_zeroed { 0 } else { place + end as u64 };
        Ok(is_zeroed)
    }

    /// Where another payload's text starts inside `swap`, which starts `bytes`, if it is a splice.
    /// A stream that has shown no damage is taken at its word.
    fn splice_at(
        &self,
        swap: Swap<'_>,
        bytes: &[u8],
        is_followed: bool,
        is_all: bool,
    ) -> Option<usize> {
        if is_followed && !self.has_seen_damage {
            return None;
        }
        let (new_start, length) = (4 + swap.old.len(), 8 + swap.old.len() + swap.new.len());
        let is_neighbour = |&inner: &usize| {
            let mut ends = texts(&bytes[inner..]).scan(inner, |end, text| {
                *end += 4 + text.len();
                Some(*end)
            });
            starts_chain(&bytes[inner..], is_all) && ends.any(|end| end >= length)
        };
        let zeros = memchr::memchr_iter(0, &bytes[..length.min(LOOKAHEAD / 2)]);
        let inside = zeros.filter(|&at| at != 0 && at != new_start);
        (inside.take(MOST_TRIES).find(is_neighbour))
            .or_else(|| self.pairing.is_out_of_step(swap, &bytes[new_start..]).then_some(new_start))
    }

    fn begin_damage(&mut self, bytes: &[u8], error: DecodeError, place: u64) {
        self.has_seen_damage = true;
        // If the old value is whole and a length follows it, the next text is an old value too.
        let after_old = likely_text(bytes).map(|old| &bytes[4 + old.len()..]);
        let is_in_new = after_old.is_some_and(|rest| rest.starts_with(&[0, 0]));
        let is_junk = place > 0 && matches!(bytes, b"\n" | b"\r\n");
        let symptom = if is_junk { Symptom::Junk(error) } else { Symptom::Fault(error) };
        let mut damage = Damage::new(symptom, place);
        damage.added = self.added.take();
        self.search = Some((damage, is_in_new.then_some(SwapRole::Old)));
        self.from = place + 1;
    }

    /// Returns how much of `bytes` is damage, and whether that ends there.
    fn seek(
        &mut self,
        bytes: &[u8],
        offset: u64,
        is_all: bool,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let Some((mut damage, hint)) = self.search.take() else { return Ok(0) };
        let until = bytes.len().min(LOOKAHEAD / 2);
        let from = self.from.saturating_sub(offset) as usize;
        let found = (from..until).find(|&at| bytes[at] == 0 && starts_chain(&bytes[at..], is_all));
        let mut end = found.unwrap_or(until);
        damage.extend(&bytes[..end], context)?;
        if found.is_none() && !(is_all && end == bytes.len()) {
            self.search = Some((damage, hint));
            return Ok(end);
        }
        let alone = damage.whole().and_then(|bytes| cas::decode_prefix(bytes).err());
        if let (0, [0, 0, _, _, old @ ..]) = (damage.start, &damage.head[..]) {
            self.pairing.learn_start_of_old(old);
        }
        let chain = &bytes[end..];
        let role = found.map_or(Some(SwapRole::Old), |_| {
            self.pairing.role_of_first(chain, is_all, &damage.head, hint)
        });
        if role == Some(SwapRole::New) {
            let orphan = likely_text(chain).map_or(0, |text| 4 + text.len());
            damage.extend(&chain[..orphan], context)?;
            end += orphan;
        }
        damage.count_as_unread(context);
        let settings = context.run.settings;
        let cause = damage.explain(Format::Cas, context.run);
        if let Some(finding) =
            damage.finding(codes_of(Format::Cas), alone, &damage.head, end == bytes.len(), context)
        {
            let mut finding = finding.caused_by(cause);
            let original = settings.restore(&mut finding).unwrap_or_default();
            context.run.finding(finding)?;
            if let Ok(swap) = cas::decode(&original) {
                emit(SwapRecord::new(swap), &original, damage.start, context)?;
            }
        }
        damage.show_rest(codes_of(Format::Cas), context)?;
        if role.is_some() && found.is_some() && self.pairing.is_assumed {
            let message = "the payloads from here on are paired by how their texts look";
            let origin = context.origin.at(offset + end as u64, 0);
            context.run.finding(Finding::new(Code::CAS_PAIRING_ASSUMED, origin, message))?;
        } else if role.is_none() {
            let length =
                texts(&chain[..chain.len().min(LOOKAHEAD / 2)]).map(|text| 4 + text.len()).sum();
            let origin = context.origin.at(offset + end as u64, length);
            let message = format!(
                "{} of sound texts follow damage, but nothing tells which are old values and which new",
                counted(length as u64, "byte")
            );
            context.run.reject(
                Finding::new(Code::CAS_PAIRING, origin, message).in_damage(
                    Format::Cas,
                    &origin,
                    &chain[..length],
                ),
                &origin,
                &chain[..length],
            )?;
            end += length;
            let error = DecodeError::check_end(b"?", 0).err();
            let symptom = cas::decode_prefix(&bytes[end..])
                .err()
                .or(error)
                .map_or(Symptom::Gap, Symptom::Fault);
            (self.search, self.from) =
                (Some((Damage::new(symptom, offset + end as u64), None)), offset + end as u64);
        }
        Ok(end)
    }
}

impl Scanner for Swaps {
    fn scan(
        &mut self,
        bytes: &[u8],
        offset: u64,
        tail: Tail,
        context: &mut Context<'_, '_>,
    ) -> Outcome<ScanStep> {
        if offset == 0 && bytes.first().is_some_and(|&byte| byte != 0) {
            if tail != Tail::End && bytes.len() < LOOKAHEAD {
                return Ok(ScanStep { consumed: 0, needed: LOOKAHEAD });
            } else if tail == Tail::End && cas::legacy_readings(bytes).next().is_some() {
                return read_one(bytes, context)
                    .map(|()| ScanStep { consumed: bytes.len(), needed: 0 });
            }
        }
        let (mut at, is_all) = (0, tail == Tail::End);
        while at < SLICE && (at < bytes.len() || is_all && self.search.is_some()) {
            let (rest, place) = (&bytes[at..], offset + at as u64);
            let wait = |needed| Ok(ScanStep { consumed: at, needed });
            let sees_enough = is_all || rest.len() >= LOOKAHEAD;
            if self.search.is_some() {
                if !sees_enough {
                    return wait(LOOKAHEAD);
                }
                at += self.seek(rest, place, is_all, context)?;
                continue;
            }
            let (swap, length) = match cas::decode_prefix(rest) {
                Ok(decoded) => decoded,
                Err(error) => {
                    match error
                        .needed()
                        .filter(|&needed| !is_all && needed <= context.run.settings.limits.record)
                    {
                        Some(needed) => return wait(needed),
                        None => self.begin_damage(rest, error, place),
                    }
                    continue;
                }
            };
            let longest = (!is_all).then_some(context.run.settings.limits.record);
            let judged = goes_on(rest, length, longest).and_then(|is_followed| {
                let needed = if is_followed { length + 2 * ZERO_RUN } else { length + LOOKAHEAD };
                if tail == Tail::More && rest.len() < needed {
                    return Err(needed);
                }
                Ok((is_followed, self.is_zeroed(swap, rest, place, longest)?))
            });
            let (is_followed, is_zeroed) = match judged {
                Ok(judged) => judged,
                Err(needed) => return wait(needed),
            };
            if is_zeroed {
                self.search = Some((Damage::new(Symptom::Zeroed(length), place), None));
                (self.from, self.has_seen_damage) = (place + length as u64, true);
                continue;
            }
            if let Some(inner) = self.splice_at(swap, rest, is_followed, is_all)
                && let Err(error) = cas::decode_prefix(&rest[..inner])
            {
                self.begin_damage(&rest[..inner], error, place);
                self.from = place + inner as u64;
                continue;
            }
            if !is_followed {
                let extent = next_chain(rest, length, is_all);
                match FollowingBytes::of(Format::Cas, &rest[..extent], length, context.run.settings)
                {
                    FollowingBytes::PartOfRecord(error) => {
                        self.begin_damage(&rest[..extent], error, place);
                        self.from = place + extent as u64;
                        continue;
                    }
                    FollowingBytes::Addition(added) => self.added = Some(added),
                    FollowingBytes::Unknown => {}
                }
            }
            self.pairing.learn(swap);
            let is_pairing_assumed = self.pairing.is_assumed;
            let record = SwapRecord { is_pairing_assumed, ..SwapRecord::new(swap) };
            emit(record, &rest[..length], place, context)?;
            if !is_followed && self.added.is_none() {
                context.suspect(place, length)?;
            }
            at += length;
        }
        Ok(ScanStep { consumed: at, needed: 0 })
    }
}
