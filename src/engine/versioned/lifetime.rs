//! When a value and its version key expire. Times are Unix milliseconds, and `None` is never.
//!
//! cascache renews a version key to a lifetime that the service has configured. The store does not
//! show that setting, so unless it is given, the key's present expiry is all there is to go by.

use std::time::Duration;

use crate::codec::keys::Layout;

/// How long cascache v4 keeps a fence, unless the service says otherwise.
const V4_FENCE: Duration = Duration::from_secs(24 * 3600);

/// The least that an expiring version key is renewed to, so that it outlasts writes in flight.
const LEAST_RENEWAL: Duration = Duration::from_secs(600);

#[derive(Clone, Copy)]
pub(super) enum VersionLifetime {
    /// An expiry stays or moves later, and a version key that has none gets none.
    AsFound,
    /// The service's own setting.
    Given(Option<Duration>),
}

/// A version key as it was before the write.
#[derive(Clone, Copy)]
pub(super) enum EarlierVersionKey {
    Missing,
    Lasting,
    Expiring(i64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Expiries {
    pub value: Option<i64>,
    pub version: Option<i64>,
}

#[derive(Clone, Copy)]
pub(super) struct Lifetimes {
    pub layout: Layout,
    pub value: Option<Duration>,
    pub version: VersionLifetime,
}

impl Lifetimes {
    /// The expiry of a version key that is written at `now`.
    pub fn renewed(self, found: EarlierVersionKey, now: i64) -> Option<i64> {
        let is_v4 = self.layout == Layout::V4;
        match (self.version, found) {
            (VersionLifetime::Given(lifetime), _) => lifetime.map(|length| after(now, length)),
            (_, EarlierVersionKey::Lasting) => None,
            (_, EarlierVersionKey::Missing) => is_v4.then(|| after(now, V4_FENCE)),
            (_, EarlierVersionKey::Expiring(time)) => {
                Some(time.max(after(now, if is_v4 { V4_FENCE } else { LEAST_RENEWAL })))
            }
        }
    }

    pub fn of_value(self, now: i64) -> Option<i64> {
        self.value.map(|length| after(now, length))
    }

    /// The expiries of a write. The version key never dies before the value.
    pub fn of_write(self, found: EarlierVersionKey, now: i64) -> Expiries {
        let value = self.of_value(now);
        let Some(version) = self.renewed(found, now) else {
            return Expiries { value, version: None };
        };
        // v4 cuts a value's life short at its fence's.
        let is_given = matches!(self.version, VersionLifetime::Given(_));
        if self.layout == Layout::V4 && (is_given || value.is_none()) {
            let value = value.map_or(version, |value| value.min(version));
            return Expiries { value: Some(value), version: Some(version) };
        }
        Expiries { value, version: value.map(|value| value.max(version)) }
    }
}

fn after(now: i64, length: Duration) -> i64 {
    // Capped far in the future, where Redis still accepts it.
    now + length.as_millis().min(1 << 47) as i64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_key_outlives_its_value_and_keeps_an_expiry() {
        const HOUR: i64 = 3_600_000;
        let hours = |count: u64| Some(Duration::from_secs(count * 3600));
        let (as_found, two_hours) = (VersionLifetime::AsFound, VersionLifetime::Given(hours(2)));
        for (layout, value, version, found, expected) in [
            (Layout::V3, hours(1), as_found, EarlierVersionKey::Missing, (Some(1), None)),
            (Layout::V3, hours(3), as_found, EarlierVersionKey::Expiring(HOUR), (Some(3), Some(3))),
            (
                Layout::V3,
                hours(1),
                as_found,
                EarlierVersionKey::Expiring(5 * HOUR),
                (Some(1), Some(5)),
            ),
            (Layout::V3, None, as_found, EarlierVersionKey::Expiring(HOUR), (None, None)),
            (Layout::V3, hours(1), two_hours, EarlierVersionKey::Lasting, (Some(1), Some(2))),
            (Layout::V4, hours(1), as_found, EarlierVersionKey::Missing, (Some(1), Some(24))),
            (
                Layout::V4,
                hours(48),
                as_found,
                EarlierVersionKey::Expiring(HOUR),
                (Some(48), Some(48)),
            ),
            (Layout::V4, None, as_found, EarlierVersionKey::Missing, (Some(24), Some(24))),
            (Layout::V4, None, as_found, EarlierVersionKey::Lasting, (None, None)),
            (Layout::V4, hours(3), two_hours, EarlierVersionKey::Missing, (Some(2), Some(2))),
        ] {
            let Expiries { value, version } =
                Lifetimes { layout, value, version }.of_write(found, 0);
            let in_hours = |time: Option<i64>| time.map(|time| time / HOUR);
            assert_eq!((in_hours(value), in_hours(version)), expected);
        }
    }
}
