//! One key, as the user names it, and which format and layout it has in a store.

use anyhow::{Context, Result, bail};

use super::keyspace::JoinedStores;
use super::location::Sources;
use crate::codec::Format;
use crate::codec::escape::quoted;
use crate::codec::gocache::{Id, parse_id};
use crate::codec::json::Object;
use crate::codec::keys::{Layout, Role};
use crate::engine::history::{HistoryLine, OperationSite, Recorder};
use crate::engine::store::{Address, Census, Extent};
use crate::engine::{RedisErrorKind, Store, StoreError, VersionedCache};
use crate::report::terminal;

/// The layout of a namespace that has no keys yet.
pub(super) const DEFAULT_LAYOUT: Layout = Layout::V3;

#[derive(Clone)]
pub(crate) struct Key {
    pub namespace: Vec<u8>,
    pub name: Vec<u8>,
    /// `None` leaves it to the store.
    pub format: Option<Format>,
    pub layout: Option<Layout>,
}

impl Key {
    /// The same key as an entry of one format. Go's actions have no namespace and no letter case.
    pub(super) fn in_format(&self, format: Format) -> Self {
        let mut key = Self { format: Some(format), ..self.clone() };
        if format == Format::Cacheprog {
            key.namespace.clear();
            key.name.make_ascii_lowercase();
        }
        key
    }

    pub(super) fn format(&self) -> Format {
        self.format.unwrap_or(Format::Casc)
    }

    pub(super) fn action_id(&self) -> Result<Id> {
        parse_id(&self.name).with_context(|| {
            format!("{} is no action ID: expected 64 hex digits", quoted(&self.name))
        })
    }

    pub(super) fn address(&self, role: Role, layout: Layout) -> Address<'_> {
        Address::casc(role, layout, &self.namespace, &self.name)
    }

    /// The layout that the user has named, or else all of them, newest first.
    pub(super) fn possible_layouts(&self) -> Vec<Layout> {
        self.layout.map_or(Layout::NEWEST_FIRST.into(), |layout| vec![layout])
    }

    /// The formats besides CASC in which the key has a value, unless the user has named one.
    pub(super) fn other_formats(
        &self,
        sources: &Sources,
        keyspace: &mut JoinedStores,
    ) -> Result<Vec<Format>> {
        let mut formats = Vec::new();
        if self.format.is_some() || self.layout.is_some() {
            return Ok(formats);
        }
        // A user who is limited to cascache's keys is refused, and has no maps.
        let address = Address::map(&self.namespace, &self.name);
        if keyspace.parts.iter_mut().any(|part| matches!(part.read_one(address), Ok(Some(_)))) {
            formats.push(Format::Loom);
        }
        if self.namespace.is_empty()
            && let Ok(action_id) = self.in_format(Format::Cacheprog).action_id()
            && let Some(cache) = sources.build_caches()?.first()
            && cache.entry(&action_id)?.is_some()
        {
            formats.push(Format::Cacheprog);
        }
        Ok(formats)
    }

    /// The layouts in which the key has a single, newest first.
    pub(super) fn layouts_of_singles(&self, keyspace: &mut JoinedStores) -> Result<Vec<Layout>> {
        let singles = Layout::NEWEST_FIRST.map(|layout| self.address(Role::Single, layout));
        let mut layouts = Vec::new();
        for part in &mut keyspace.parts {
            let starts = Layout::NEWEST_FIRST.into_iter().zip(part.read_starts(&singles)?);
            layouts.extend(starts.filter(|(_, start)| !start.is_empty()).map(|(layout, _)| layout));
        }
        layouts.sort_by(|a, b| b.cmp(a));
        Ok(layouts)
    }

    /// The keys of the namespace, in the first store that has any.
    pub(super) fn census(&self, keyspace: &mut JoinedStores) -> Result<Census> {
        let mut census = Census::default();
        for store in keyspace.parts.iter_mut().chain(&mut keyspace.version_stores) {
            if census.layouts().is_empty() {
                let noted = census.noted;
                census = store.census(&self.namespace)?;
                census.noted = noted.or(census.noted);
            }
        }
        Ok(census)
    }

    /// The layout that the user has named, else that of the key's single, else its namespace's.
    /// The census is there if it was needed.
    pub(super) fn find_layout(
        &self,
        keyspace: &mut JoinedStores,
    ) -> Result<(Layout, Option<Census>)> {
        const UNKNOWN: &str = "cannot tell which release of cascache uses the key: give --layout";
        if let Some(layout) = self.layout {
            return Ok((layout, None));
        }
        if let Some(&layout) = self.layouts_of_singles(keyspace).context(UNKNOWN)?.first() {
            return Ok((layout, None));
        }
        match self.census(keyspace) {
            Ok(census) if census.unknown_keys > 0 && census.layouts().is_empty() => {
                bail!("only a later release of cascache uses this namespace: upgrade cachescope")
            }
            Ok(census) => Ok((*census.layouts().first().unwrap_or(&DEFAULT_LAYOUT), Some(census))),
            // Where a scan is refused, the key's own version will do if it has only one.
            Err(error) => {
                let versions =
                    Layout::NEWEST_FIRST.map(|layout| self.address(Role::Version, layout));
                let found =
                    Layout::NEWEST_FIRST.into_iter().zip(keyspace.read_versions(&versions)?);
                match &found.filter(|(_, found)| !found.is_empty()).collect::<Vec<_>>()[..] {
                    [(layout, _)] => Ok((*layout, None)),
                    _ if is_behind_proxy(&error) => Ok((self.guess_layout(keyspace)?, None)),
                    _ => Err(error.context(UNKNOWN)),
                }
            }
        }
    }

    /// For a proxy, where no grant of rights would make a scan possible.
    fn guess_layout(&self, keyspace: &mut JoinedStores) -> Result<Layout> {
        let layout = keyspace.parts[0].noted_layout(&self.namespace)?.unwrap_or(DEFAULT_LAYOUT);
        terminal::print_warning(format_args!(
            "a proxy does not show which release of cascache uses the namespace, so {} is assumed: \
             give --layout",
            layout.name()
        ));
        Ok(layout)
    }

    /// The key's namespace in the one store that may be changed.
    pub(super) fn cache<'s>(
        &self,
        keyspace: &'s mut JoinedStores,
        layout: Layout,
    ) -> VersionedCache<'s> {
        let versions =
            keyspace.version_stores.first_mut().map(|store| &mut **store as &mut dyn Store);
        VersionedCache::new(&mut *keyspace.parts[0], &self.namespace, layout)
            .with_versions_in(versions)
    }

    /// The first fields of a line of JSON about the key.
    pub(super) fn write_json<'o, 'b>(&self, object: &'o mut Object<'b>) -> &'o mut Object<'b> {
        object.word("format", self.format().name()).bytes("namespace", &self.namespace);
        object.bytes("key", &self.name)
    }

    /// An event that happens now, by this command.
    pub(super) fn event<'b>(&'b self, op: &'b str, outcome: &'b str) -> HistoryLine<'b> {
        let time = jiff::Timestamp::now().as_nanosecond().try_into().ok();
        let place = OperationSite { time, source: "cachescope store", ..OperationSite::default() };
        HistoryLine {
            outcome,
            place,
            ..HistoryLine::new(self.format(), &self.namespace, &self.name, op)
        }
    }
}

/// Whether a scan has failed because the server has none to offer.
pub(super) fn is_behind_proxy(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref();
    matches!(cause, Some(StoreError::Server(cause)) if cause.kind() == RedisErrorKind::Unsupported)
}

/// Whether other keys of a namespace have values that need fences, and not one has a fence. Its
/// service keeps them elsewhere, and a fence here would only make those values look unservable.
pub(super) fn has_fences_elsewhere(
    keyspace: &JoinedStores,
    census: &Census,
    layout: Layout,
    has_own_single: bool,
) -> bool {
    let counts = census.of(layout);
    layout >= Layout::V3
        && keyspace.parts[0].extent() != Extent::Everything
        && keyspace.version_stores.is_empty()
        && counts.versions == 0
        && counts.values() > has_own_single.into()
}

pub(super) fn add_to_history(store: &mut dyn Store, event: &HistoryLine<'_>) {
    add_all_to_history(store, std::slice::from_ref(event));
}

/// The operations have happened, so a history that cannot be written does not make them fail.
pub(super) fn add_all_to_history(store: &mut dyn Store, events: &[HistoryLine<'_>]) {
    let mut recorder = Recorder::new();
    events.iter().for_each(|event| recorder.record(event));
    recorder.flush();
    if let Err(error) = store.append_history(&recorder.take_blocks()) {
        terminal::print_warning(format_args!("not added to the history: {error}"));
    }
}
