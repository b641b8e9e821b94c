//! Which releases of cascache use a namespace.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::codec::keys::{Layout, Role};

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub singles: u64,
    pub bulks: u64,
    pub versions: u64,
}

impl Counts {
    pub fn values(self) -> u64 {
        self.singles + self.bulks
    }
}

/// The keys of a namespace, by layout. A large namespace is sampled.
#[derive(Clone, Debug, Default)]
pub struct Census {
    counts: BTreeMap<Layout, Counts>,
    /// The layout that the namespace had when an invalidation added version keys in all the others.
    pub noted: Option<Layout>,
    /// Keys of a release that is newer than any known.
    pub unknown_keys: u64,
}

impl Census {
    /// The number of values after which counting may stop.
    pub(super) const SAMPLE: u64 = 1000;

    pub(super) fn add(&mut self, layout: Layout, role: Role, count: u64) {
        if count > 0 {
            let counts = self.counts.entry(layout).or_default();
            *match role {
                Role::Single => &mut counts.singles,
                Role::Bulk => &mut counts.bulks,
                Role::Version => &mut counts.versions,
            } += count;
        }
    }

    pub(super) fn has_sample(&self) -> bool {
        self.counts.values().map(|counts| counts.values()).sum::<u64>() >= Self::SAMPLE
    }

    pub fn of(&self, layout: Layout) -> Counts {
        self.counts.get(&layout).copied().unwrap_or_default()
    }

    /// Every layout that has keys, the likeliest first. Values tell more than version keys, which
    /// stay behind after an upgrade, and newer layouts come before older ones.
    pub fn layouts(&self) -> Vec<Layout> {
        let is_more_than_precaution = |layout: Layout| {
            self.noted.is_none_or(|noted| {
                layout == noted
                    || layout > noted && self.of(layout).versions > self.of(noted).versions
            })
        };
        let mut layouts: Vec<_> = self.counts.keys().copied().collect();
        layouts.sort_by_key(|&layout| {
            let has_values = self.of(layout).values() > 0;
            Reverse((has_values, has_values || is_more_than_precaution(layout), layout))
        });
        layouts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Layout::*;

    #[test]
    fn values_decide_and_then_the_version_keys_that_are_no_precaution() {
        let likeliest = |noted, values: &[Layout], versions: [u64; 4]| {
            let mut census = Census { noted, ..Census::default() };
            values.iter().for_each(|&layout| census.add(layout, Role::Bulk, 1));
            for (layout, count) in [V1, V2, V3, V4].into_iter().zip(versions) {
                census.add(layout, Role::Version, count);
            }
            census.layouts().first().copied()
        };
        assert_eq!(likeliest(None, &[], [0; 4]), None);
        assert_eq!(likeliest(None, &[V2], [0, 0, 9, 0]), Some(V2));
        assert_eq!(likeliest(Some(V2), &[V2, V3], [1; 4]), Some(V3));
        assert_eq!(likeliest(None, &[], [0, 50, 1, 0]), Some(V3));
        assert_eq!(likeliest(Some(V1), &[], [1; 4]), Some(V1));
        assert_eq!(likeliest(Some(V3), &[], [1, 50, 1, 1]), Some(V3));
        assert_eq!(likeliest(Some(V3), &[], [1, 1, 1, 7]), Some(V4));
    }
}
