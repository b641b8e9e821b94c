//! Finds out how the namespaces of a server look, with as little reading as will do.

use anyhow::Result;
use hashbrown::HashMap;

use super::judged::Judged;
use super::keyspace::{JoinedStores, has_stamp_of};
use crate::codec::keys::{Current, Layout, Role, StorageKey};
use crate::engine::gate::seen_in;
use crate::engine::store::{Address, Row, Scan};
use crate::engine::verdict::{
    Doubt, NamespaceEvidence, Placement, Seen, Survey, Surveyor, VersionKeys, compare_namespaces,
};
use crate::engine::{RedisErrorKind, StoreError};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// Version keys are compared with their singles, until enough of them match.
    Sample,
    /// Every entry is read, or [`Survey::SAMPLE`] of them for a command on one key.
    Whole,
}

#[derive(Default)]
struct NamespaceSurvey {
    survey: Survey,
    /// How many of its version keys are in the stores of `--versions`.
    named_keys: u64,
    surveyor: Surveyor,
}

#[derive(Default)]
pub(super) struct Surveys {
    namespaces: HashMap<Vec<u8>, HashMap<Layout, NamespaceSurvey>>,
    has_all_version_keys: bool,
    has_all_entries: bool,
    is_refused: bool,
    version_keys_read: usize,
}

impl Surveys {
    fn get(&self, layout: Layout, namespace: &[u8]) -> Option<&NamespaceSurvey> {
        self.namespaces.get(namespace)?.get(&layout)
    }

    fn get_mut(&mut self, layout: Layout, namespace: &[u8]) -> &mut NamespaceSurvey {
        self.namespaces.entry_ref(namespace).or_default().entry(layout).or_default()
    }

    /// The counts so far, and whether `--versions` is known to speak for the namespace. It does,
    /// unless the namespace's version keys are all beside its values.
    pub fn of(&self, layout: Layout, namespace: &[u8], has_named_stores: bool) -> (Survey, bool) {
        let found = self.get(layout, namespace).map(|found| (found.survey, found.named_keys));
        let (survey, named_keys) = found.unwrap_or_default();
        let has_none = self.has_all_version_keys && survey.version_keys == 0;
        (survey, named_keys > 0 || has_named_stores && has_none)
    }

    /// Where the version key of `member` belongs, in the namespace of `key`.
    pub fn placement(&self, key: &StorageKey<'_>, member: &[u8]) -> Placement {
        let found = self.get(key.layout, key.namespace);
        found.map_or(Placement::AnyShard, |found| found.surveyor.placement(member))
    }
}

impl JoinedStores {
    /// Whether some value of the namespace has the stamp that its version key holds. A version key
    /// alone would not do: it may be a stray one, or the work of `store invalidate`.
    pub fn keeps_versions(&mut self, layout: Layout, namespace: &[u8]) -> Result<bool> {
        self.survey(Depth::Sample, layout, namespace)?;
        Ok(self.is_embedded() || self.evidence(layout, namespace).survey.matched > 0)
    }

    /// Whether the rest of a namespace could change the verdict on an entry, after a sample.
    pub fn needs_whole_survey(
        &self,
        key: &StorageKey<'_>,
        doubt: Doubt,
        lacks_a_key: bool,
    ) -> bool {
        let evidence = self.evidence(key.layout, key.namespace);
        let may_be_on_another_shard = lacks_a_key
            && evidence.facts.version_keys == VersionKeys::NotKnown
            && Placement::of(key.layout, key.role) == Placement::AnyShard;
        match evidence.facts.version_keys {
            VersionKeys::All => false,
            _ if evidence.has_no_version_key() => doubt == Doubt::NeverInvalidated,
            _ => may_be_on_another_shard || !evidence.survey.is_convincing(),
        }
    }

    /// Like [`Self::survey`], but a server that may not be scanned, such as a proxy, is left
    /// unsurveyed. That proves less, and still lets a command on one key answer.
    pub fn survey_if_allowed(
        &mut self,
        depth: Depth,
        layout: Layout,
        namespace: &[u8],
    ) -> Result<()> {
        if self.surveys.is_refused {
            return Ok(());
        }
        let outcome = self.survey(depth, layout, namespace);
        let is_refusal = |error: &anyhow::Error| match error.downcast_ref() {
            Some(StoreError::Server(error)) => {
                matches!(error.kind(), RedisErrorKind::Unsupported | RedisErrorKind::Forbidden)
            }
            _ => false,
        };
        if outcome.as_ref().is_err_and(is_refusal) {
            self.surveys = Surveys { is_refused: true, ..Surveys::default() };
            return Ok(());
        }
        outcome
    }

    pub fn survey(&mut self, depth: Depth, layout: Layout, namespace: &[u8]) -> Result<()> {
        match depth {
            _ if self.is_embedded() || self.surveys.has_all_entries => Ok(()),
            Depth::Sample => {
                self.survey_versions(|all| all.evidence(layout, namespace).survey.is_convincing())
            }
            Depth::Whole => {
                self.survey_versions(|_| false)?;
                self.survey_entries()
            }
        }
    }

    fn has_sampled(&self, count: usize) -> bool {
        self.is_for_one_key && count >= Survey::SAMPLE
    }

    fn survey_versions(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<()> {
        if self.surveys.has_all_version_keys
            || self.has_sampled(self.surveys.version_keys_read)
            || is_enough(self)
        {
            return Ok(());
        }
        self.surveys = Surveys::default();
        let (scope, named_stores) = (self.scope.clone(), self.version_stores.len());
        for index in 0..named_stores + self.parts.len() {
            let mut scan = Scan::new(&[Some(Role::Version)], scope.as_deref());
            while let Some(store) = self.version_stores.iter_mut().chain(&mut self.parts).nth(index)
                && let Some(versions) = store.scan(&mut scan)?
            {
                self.count_version_keys(versions, index < named_stores)?;
                // With many namespaces, one whole pass is cheaper than a part of one for each.
                if scope.is_some() && is_enough(self)
                    || self.has_sampled(self.surveys.version_keys_read)
                {
                    return Ok(());
                }
            }
        }
        self.surveys.has_all_version_keys = true;
        Ok(())
    }

    fn count_version_keys(&mut self, rows: Vec<Row>, are_named: bool) -> Result<()> {
        let mut to_match = Vec::new();
        self.surveys.version_keys_read += rows.len();
        for row in &rows {
            let Some(layout) = row.kind.layout() else { continue };
            let namespace = self.surveys.get_mut(layout, &row.namespace);
            namespace.survey.version_keys += 1;
            namespace.named_keys += u64::from(are_named);
            to_match.extend((!namespace.survey.is_convincing()).then_some((layout, row)));
        }
        let singles: Vec<_> = (to_match.iter())
            .map(|&(layout, row)| Address::casc(Role::Single, layout, &row.namespace, &row.key))
            .collect();
        for part in &mut self.parts {
            for (&(layout, row), start) in to_match.iter().zip(part.read_starts(&singles)?) {
                let is_match = has_stamp_of(layout, &start, &row.value);
                self.surveys.get_mut(layout, &row.namespace).survey.matched += u64::from(is_match);
            }
        }
        Ok(())
    }

    fn survey_entries(&mut self) -> Result<()> {
        let (scope, mut read) = (self.scope.clone(), 0);
        for part in 0..self.parts.len() {
            let mut scan = Scan::new(&[Some(Role::Single), Some(Role::Bulk)], scope.as_deref());
            while !self.has_sampled(read)
                && let Some(rows) = self.parts[part].scan(&mut scan)?
            {
                read += rows.len();
                self.note_entries(&rows)?;
            }
        }
        let (facts, mut looks) = (self.facts, Vec::new());
        let mut namespaces: Vec<_> =
            self.surveys.namespaces.values_mut().flat_map(HashMap::values_mut).collect();
        for namespace in &namespaces {
            let survey = namespace.surveyor.survey(namespace.survey.version_keys);
            looks.push(NamespaceEvidence { facts, survey });
        }
        compare_namespaces(looks.iter_mut());
        namespaces
            .iter_mut()
            .zip(looks)
            .for_each(|(namespace, look)| namespace.survey = look.survey);
        self.surveys.has_all_entries = true;
        Ok(())
    }

    fn note_entries(&mut self, rows: &[Row]) -> Result<()> {
        let page: Vec<_> = rows.iter().map(Judged::by_frame).collect();
        let addresses: Vec<_> = page.iter().flat_map(Judged::version_addresses).collect();
        // A surveyor asks for the members in the order of their addresses.
        let mut versions = self.read_versions(&addresses)?.into_iter();
        for (key, frame) in page.iter().filter_map(|entry| entry.frame) {
            let version_of = |_: &[u8]| match seen_in(key.layout, versions.next()?.first()?) {
                Seen::Holding(current) => Some(current),
                _ => Some(Current::Missing),
            };
            self.surveys.get_mut(key.layout, key.namespace).surveyor.note(&key, &frame, version_of);
        }
        Ok(())
    }
}
