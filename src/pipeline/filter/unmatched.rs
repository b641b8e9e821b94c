//! Filters that have matched nothing. A misspelt one would otherwise look like a clean result.

use globset::Candidate;

use crate::codec::escape::{quoted, quoted_name};
use crate::pipeline::{Record, Settings};
use crate::report::Origin;

/// What has not been seen so far.
#[derive(Default)]
pub(crate) struct Unmatched {
    lacks_any: bool,
    /// Places in `key_patterns`.
    keys: Vec<usize>,
    namespaces: Vec<Vec<u8>>,
    codec_namespaces: Vec<Vec<u8>>,
}

impl Unmatched {
    pub fn new(settings: &Settings) -> Self {
        let filters = &settings.filters;
        Self {
            lacks_any: !filters.is_empty(),
            keys: (0..filters.key_patterns.len()).collect(),
            namespaces: filters.namespaces.clone(),
            codec_namespaces: settings
                .codec_choices
                .iter()
                .filter_map(|(namespace, _)| namespace.clone())
                .collect(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        !self.lacks_any
            && self.keys.is_empty()
            && self.namespaces.is_empty()
            && self.codec_namespaces.is_empty()
    }

    /// Notes a record, whether or not the filters together have let it through.
    pub fn see_record(&mut self, record: &Record<'_>, is_selected: bool, settings: &Settings) {
        self.see_place(&record.origin, is_selected, settings);
        self.see_namespace(record.namespace());
        if !self.keys.is_empty() {
            record.for_each_key(|key| self.see_key(key, settings));
        }
    }

    /// Whether [`Self::see_record`] may change anything, for a record that is not from Redis.
    pub fn is_news(&self, record: &Record<'_>, is_selected: bool, settings: &Settings) -> bool {
        let mut namespaces = self.namespaces.iter().chain(&self.codec_namespaces);
        let mut is_news = self.lacks_any && is_selected
            || namespaces.any(|wanted| Some(&wanted[..]) == record.namespace());
        if !self.keys.is_empty() {
            record.for_each_key(|key| is_news |= settings.filters.names_key(key));
        }
        is_news
    }

    /// Notes a Redis key, such as that of a value which is no frame.
    pub fn see_place(&mut self, origin: &Origin<'_>, is_selected: bool, settings: &Settings) {
        self.lacks_any &= !is_selected;
        let (namespace, key) = origin.names();
        self.see_namespace(namespace);
        for key in [key, origin.stored.map(|stored| stored.key)].into_iter().flatten() {
            self.see_key(key, settings);
        }
    }

    fn see_namespace(&mut self, namespace: Option<&[u8]>) {
        self.namespaces.retain(|wanted| Some(&wanted[..]) != namespace);
        self.codec_namespaces.retain(|wanted| Some(&wanted[..]) != namespace);
    }

    fn see_key(&mut self, key: &[u8], settings: &Settings) {
        if let Some(globs) = settings.filters.keys.as_ref().filter(|_| !self.keys.is_empty()) {
            let matched = globs.matches_candidate(&Candidate::from_bytes(key));
            self.keys.retain(|place| !matched.contains(place));
        }
    }

    /// One message for each.
    pub fn messages(&self, settings: &Settings) -> Vec<String> {
        if self.lacks_any {
            return vec!["no record matches the filters".into()];
        }
        let patterns =
            self.keys.iter().map(|&place| settings.filters.key_patterns[place].as_bytes());
        let keys = patterns.map(|pattern| format!("no key matches --key {}", quoted(pattern)));
        let namespaces = self
            .namespaces
            .iter()
            .map(|name| format!("no record matches --namespace {}", quoted_name(name)));
        // A filter may have kept that namespace from being read.
        let codecs =
            self.codec_namespaces.iter().filter(|_| settings.filters.is_empty()).map(|name| {
                format!(
                    "no record is in the namespace {}, so its --codec has checked nothing",
                    quoted_name(name)
                )
            });
        keys.chain(namespaces).chain(codecs).collect()
    }
}
