//! What the user has asked of a replay.

use super::tally::Tally;
use crate::codec::keys::Layout;
use crate::pipeline::filter::Filters;
use crate::pipeline::{Record, Settings};
use crate::report::Reason;

#[derive(Clone, Debug)]
pub(crate) struct ReplayOptions {
    pub settings: Settings,
    /// The key for bare singles, whose frames hold none.
    pub as_key: Option<Vec<u8>>,
    /// The release for bare frames, in place of their namespace's.
    pub layout: Option<Layout>,
    pub keeps_history: bool,
    /// Without this, Redis keys stay in their keyspaces, and the store gets only their history.
    pub stores_redis_keys: bool,
    /// Whether the store may be one that others use: `--apply`.
    pub applies: bool,
}

impl ReplayOptions {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            as_key: None,
            layout: None,
            keeps_history: true,
            stores_redis_keys: true,
            applies: false,
        }
    }
}

/// The filters. A replay applies them itself, to the values that get in and the reads that count:
/// whatever removes or outdates a value does so all the same.
pub(super) struct ReplayFilters<'a> {
    pub options: &'a ReplayOptions,
    /// Without `--until`, which ends the replay of everything.
    filters: Filters,
    is_selective: bool,
}

impl<'a> ReplayFilters<'a> {
    pub fn new(options: &'a ReplayOptions) -> Self {
        let filters = &options.settings.filters;
        let is_selective = !filters.is_empty();
        Self { options, filters: Filters { until: None, ..filters.clone() }, is_selective }
    }

    pub fn is_selective(&self) -> bool {
        self.is_selective
    }

    pub fn has_namespace(&self, namespace: &[u8]) -> bool {
        let wanted = &self.filters.namespaces;
        wanted.is_empty() || wanted.iter().any(|name| name == namespace)
    }

    pub fn has_key(&self, key: &[u8]) -> bool {
        self.filters.keys.is_none() || self.filters.names_key(key)
    }

    /// Whether the filters let a record through, given the answer of `--key` and `--namespace`.
    /// Counts it if they do not.
    #[inline]
    pub fn takes(&self, record: &Record<'_>, is_named: bool, tally: &mut Tally) -> bool {
        if !self.is_selective {
            return true;
        }
        let settings = &self.options.settings;
        let checked = match is_named {
            true => self.filters.check_content(record, settings),
            false => Err(Reason::FILTERED_RECORDS),
        };
        if let Err(reason) = checked {
            tally.coverage.pass_over(reason, 1);
        }
        if !tally.unmatched.is_empty() {
            tally.unmatched.see_record(record, checked.is_ok(), settings);
        }
        checked.is_ok()
    }
}
