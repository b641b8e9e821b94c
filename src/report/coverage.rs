//! What was not read, judged or replayed.
//!
//! A reader never drops anything in silence: it counts it here, under a [`Reason`].

use std::collections::BTreeMap;

use crate::codec::json::Object;

/// Whether a result can still be complete when something is passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// It could hold our data.
    Incomplete,
    /// It is plainly someone else's, or the user has asked to leave it out.
    Harmless,
}

/// Why something is passed over. Each area declares its own with [`reasons!`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Reason {
    pub effect: Effect,
    /// The field of `passed_over`. It stays the same in every release.
    pub name: &'static str,
    /// What is counted, with `(s)` where the plural has an s.
    pub words: &'static str,
}

/// Declares constants of [`Reason`]. The comment on each is its meaning in the manual.
macro_rules! reasons {
    ($($(#[doc = $meaning:literal])+ $constant:ident = $effect:ident $name:literal, $words:literal;)*) => {
        impl $crate::report::Reason {$(
            $(#[doc = $meaning])+
            pub const $constant: Self =
                Self { effect: $crate::report::Effect::$effect, name: $name, words: $words };
        )*}

        #[cfg(test)]
        pub(crate) const REASONS: &[($crate::report::Reason, &str)] =
            &[$(($crate::report::Reason::$constant, concat!($($meaning),+))),*];
    };
}
pub(crate) use reasons;

/// How much was passed over, for each reason.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coverage(BTreeMap<Reason, u64>);

impl Coverage {
    pub fn pass_over(&mut self, reason: Reason, count: u64) {
        if count > 0 {
            let total = self.0.entry(reason).or_default();
            *total = total.saturating_add(count);
        }
    }

    pub fn count_of(&self, reason: Reason) -> u64 {
        self.0.get(&reason).copied().unwrap_or(0)
    }

    pub fn counts(&self) -> impl Iterator<Item = (Reason, u64)> {
        self.0.iter().map(|(&reason, &count)| (reason, count))
    }

    pub fn is_complete(&self) -> bool {
        self.0.keys().all(|reason| reason.effect == Effect::Harmless)
    }

    /// Adds `complete` and `passed_over` to a summary.
    pub fn write_json(&self, summary: &mut Object<'_>) {
        summary.boolean("complete", self.is_complete());
        if !self.0.is_empty() {
            let mut counts = Object::new(summary.field("passed_over"));
            for (reason, count) in self.counts() {
                counts.number(reason.name, count);
            }
            counts.end();
        }
    }

    /// `complete`, or such as `not complete: 2 TLS flows; passed over: 310 other packets`
    pub fn describe(&self) -> String {
        let list = |effect| {
            let counts = self.counts().filter(|(reason, _)| reason.effect == effect);
            let phrases = counts.map(|(reason, count)| {
                format!(
                    "{count} {}",
                    reason.words.replace("(s)", if count == 1 { "" } else { "s" })
                )
            });
            Some(phrases.collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty())
        };
        let state = match list(Effect::Incomplete) {
            Some(unseen) => format!("not complete: {unseen}"),
            None => "complete".into(),
        };
        match list(Effect::Harmless) {
            Some(others) => format!("{state}; passed over: {others}"),
            None => state,
        }
    }
}
