//! Invalidations whose result was read before their own reply came.
//!
//! cascache v2's script adds 1 to a generation, and does not answer with the sum. If another client
//! has read that sum meanwhile, adding 1 again would count it twice.

use hashbrown::{HashMap, HashSet};

use crate::commands::replay::registers::{RegisterId, Span};

/// Beyond this many keys, the earlier ones are forgotten.
const MOST_KEYS: usize = 200_000;

#[derive(Default)]
pub(super) struct EarlyIncrements {
    /// The generations that have been read as missing, and so are known to have been 0.
    seen_missing: HashSet<RegisterId>,
    /// How far a generation has been raised by answers, and when the last of them came.
    raised: HashMap<RegisterId, (u64, i64)>,
}

impl EarlyIncrements {
    /// A read of a generation was answered, while the replay had `held` for it.
    pub fn see_answer(
        &mut self,
        name: RegisterId,
        held: Option<u64>,
        answer: Option<u64>,
        span: Span,
    ) {
        if self.seen_missing.len() + self.raised.len() >= MOST_KEYS {
            *self = Self::default();
        }
        let Some(answer) = answer else {
            self.seen_missing.insert(name);
            return;
        };
        let known = held.or(self.seen_missing.remove(&name).then_some(0));
        if let Some(steps @ 1..) = known.and_then(|known| answer.checked_sub(known)) {
            let (count, answered_at) = self.raised.entry(name).or_default();
            (*count, *answered_at) = (count.saturating_add(steps), span.end);
        }
    }

    /// Whether an answer has already shown the effect of this increment.
    pub fn take(&mut self, name: RegisterId, span: Span) -> bool {
        let raised =
            self.raised.remove(&name).filter(|&(_, answered_at)| span.start <= answered_at);
        if let Some((count @ 2.., answered_at)) = raised {
            self.raised.insert(name, (count - 1, answered_at));
        }
        raised.is_some()
    }
}
