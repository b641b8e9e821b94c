//! After damage in a stream of CAS payloads: is the next text an old value, or a new one?
//!
//! Nothing on the wire says so, and a wrong answer would invent swaps that nobody sent.

use super::texts::texts;
use crate::codec::cas::Swap;

/// How many texts are looked at.
const SAMPLE: usize = 64;
/// The natural logarithms of the odds that count as evidence, and as proof.
const TELLING_ODDS: f64 = 2.5;
const DECISIVE_ODDS: f64 = 14.0;
/// What has been learned stops changing here, so that a sound stream costs nothing more.
const MOST_SAMPLES: u32 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SwapRole {
    Old,
    New,
}

/// How often old and new values have had each first, second and last byte, and each length.
pub(crate) struct SwapPairing {
    counts: Box<[[[u32; 256]; 4]; 2]>,
    samples: u32,
    /// Nothing is learned from pairs that may be wrong, or one mistake would confirm itself.
    is_in_doubt: bool,
    /// Whether the pairs since the last damage rest on how the texts look, and not on their count.
    pub is_assumed: bool,
}

impl Default for SwapPairing {
    fn default() -> Self {
        Self {
            counts: Box::new([[[0; 256]; 4]; 2]),
            samples: 0,
            is_in_doubt: false,
            is_assumed: false,
        }
    }
}

fn traits(text: &[u8]) -> [usize; 4] {
    let byte = |byte: Option<&u8>| byte.map_or(0, |&byte| byte.into());
    [byte(text.first()), byte(text.get(1)), byte(text.last()), text.len().min(255)]
}

impl SwapPairing {
    pub fn learn(&mut self, swap: Swap<'_>) {
        if self.is_in_doubt || self.samples == MOST_SAMPLES {
            return;
        }
        // A pair of NULs may be the length of a swallowed text, which shifts every pair after it.
        if swap.old.contains("\0\0") || swap.new.contains("\0\0") {
            self.is_in_doubt = true;
            return self.learn_start_of_old(swap.old.as_bytes());
        }
        self.samples += 1;
        for (counts, text) in self.counts.iter_mut().zip([swap.old, swap.new]) {
            counts
                .iter_mut()
                .zip(traits(text.as_bytes()))
                .for_each(|(seen, value)| seen[value] += 1);
        }
    }

    /// If a stream's first payload is damaged, the start of its old value is all there is to go by.
    pub fn learn_start_of_old(&mut self, text: &[u8]) {
        if let (0, &[first @ 1..=255, second @ 1..=255, ..]) = (self.samples, text) {
            let [old, _] = &mut *self.counts;
            old[0][usize::from(first)] += 1;
            old[1][usize::from(second)] += 1;
        }
    }

    /// The role of the first text of `chain`, which follows `damaged`. `hint` is what the start of
    /// the damage has shown.
    pub fn role_of_first(
        &mut self,
        chain: &[u8],
        is_all: bool,
        damaged: &[u8],
        hint: Option<SwapRole>,
    ) -> Option<SwapRole> {
        let (count, length) =
            texts(chain).fold((0, 0), |(n, length), text| (n + 1, length + 4 + text.len()));
        self.is_assumed = !(is_all && length == chain.len());
        let proven = if !self.is_assumed {
            Some(if count % 2 == 0 { SwapRole::Old } else { SwapRole::New })
        } else {
            self.by_likeness(chain)
        };
        // The hint is wrong when the damage reaches beyond the payload in which it starts.
        self.is_in_doubt = proven.is_none() && hint.is_some();
        proven.or(hint).or_else(|| by_shape(damaged))
    }

    /// Whether the second half of `swap` is the old value of the next, so that one text is missing.
    /// `chain` starts with that half.
    pub fn is_out_of_step(&self, swap: Swap<'_>, chain: &[u8]) -> bool {
        self.odds_of_old(swap.new.as_bytes()) > 0.0
            && self.by_likeness(chain) == Some(SwapRole::Old)
    }

    /// Only a trait that has been seen far more often on one side is evidence.
    fn odds_of_old(&self, text: &[u8]) -> f64 {
        // While there are few samples, all of them must agree.
        let telling = TELLING_ODDS.min((f64::from(self.samples) + 0.9).ln());
        let evidence = traits(text).into_iter().enumerate().map(|(which, value)| {
            let [old, new] =
                self.counts.each_ref().map(|counts| f64::from(counts[which][value] + 1));
            Some((old / new).ln()).filter(|odds| odds.abs() >= telling).unwrap_or(0.0)
        });
        evidence.sum()
    }

    fn by_likeness(&self, chain: &[u8]) -> Option<SwapRole> {
        let mut odds = 0.0;
        for (text, sign) in texts(chain).take(SAMPLE).zip([1.0, -1.0].into_iter().cycle()) {
            odds += sign * self.odds_of_old(text);
            if odds.abs() >= DECISIVE_ODDS {
                return Some(if odds > 0.0 { SwapRole::Old } else { SwapRole::New });
            }
        }
        None
    }
}

/// Too few bytes for a text, or no text at all, is garbage between two payloads. Text behind a
/// length that is none is an old value whose length was overwritten.
fn by_shape(damaged: &[u8]) -> Option<SwapRole> {
    let is_text = |bytes: &[u8]| !bytes.contains(&0) && std::str::from_utf8(bytes).is_ok();
    match damaged.split_at_checked(4) {
        None => Some(SwapRole::Old),
        Some(([0, 0, ..], _)) => None,
        Some((_, text)) if text.len() >= 8 && is_text(text) => Some(SwapRole::New),
        Some((_, text)) if text.len() >= 8 && !is_text(&text[text.len() - 8..]) => {
            Some(SwapRole::Old)
        }
        Some(_) => None,
    }
}
