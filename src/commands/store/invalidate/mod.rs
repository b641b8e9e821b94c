//! `store version` and `store invalidate`
//!
//! A store does not always show which releases of cascache use a namespace: a write in flight has
//! left no key yet. So unless the user names a layout, the key's version advances in all of them.

mod checks;
pub(crate) mod matching;

use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};

use super::key::{DEFAULT_LAYOUT, Key, add_to_history, has_fences_elsewhere};
use super::keyspace::{JoinedStores, has_stamp_of};
use super::location::Sources;
use super::{holders, print};
use crate::codec::Format;
use crate::codec::escape::counted;
use crate::codec::json::Object;
use crate::codec::keys::Role;
use crate::engine::history::HistoryLine;
use crate::engine::store::{Census, Change, Step};
use crate::engine::{Layout, Map, Version, gate};
use crate::report::{Printer, ReportOptions, Status, terminal};

/// The lifetime of a fence in a layout that nothing seems to use. It outlasts any write in flight.
const PRECAUTION_TTL: Duration = Duration::from_secs(24 * 3600);

pub(crate) fn show_version(sources: &Sources, key: &Key, report: &ReportOptions) -> Result<Status> {
    ensure!(key.format() == Format::Casc, "only CASC keys have versions: leave out --format");
    sources.require_one_shard()?;
    let keyspace = &mut sources.open(Some(&key.namespace), report)?;
    let (layout, _) = key.find_layout(keyspace)?;
    let version = key.cache(keyspace, layout).snapshot(&key.name)?;
    let mut printer = Printer::stdout(report)?;
    print_version(&mut printer, key, layout, version)?;
    printer.close()?;
    Ok(Status::Clean)
}

pub(crate) struct InvalidateOptions {
    /// Zero is for ever.
    pub version_ttl: Option<Duration>,
    /// Without `--namespace`, the empty one may be a slip.
    pub names_namespace: bool,
}

pub(crate) fn run(
    sources: &Sources,
    key: &Key,
    options: &InvalidateOptions,
    report: &ReportOptions,
) -> Result<Status> {
    for directory in sources.missing() {
        let name = directory.display();
        report.note(format_args!("this makes a new store at {name}: for a server, give --store"));
    }
    let keyspace = &mut sources.create(&key.namespace)?;
    let mut printer = Printer::stdout(report)?.outliving_reader();
    let mut formats = key.other_formats(sources, keyspace)?;
    let is_map = key.format.is_none()
        && key.layout.is_none()
        && keyspace.parts[0].has_map(&key.namespace).unwrap_or(false);
    let is_only_other = (is_map || !formats.is_empty())
        && key.census(keyspace).is_ok_and(|census| census.layouts().is_empty());
    if !is_only_other {
        formats.insert(0, key.format());
    } else if formats.is_empty() {
        formats.push(Format::Loom);
    }
    for format in formats {
        let key = &key.in_format(format);
        let was_there = match format {
            Format::Loom => Map::new(&mut *keyspace.parts[0], &key.namespace).delete(&key.name)?,
            Format::Cacheprog => sources.required_build_cache()?.remove(&key.action_id()?)?,
            _ => {
                Invalidation::new(keyspace, key, options).run(&mut printer)?;
                continue;
            }
        };
        let outcome = if was_there { "deleted" } else { "absent" };
        add_to_history(&mut *keyspace.parts[0], &key.event("delete", outcome));
        let fields = |object: &mut Object<'_>| {
            key.write_json(object).boolean("deleted", was_there);
        };
        print::line(&mut printer, fields, |_| Ok(()))?;
        if !was_there {
            printer.hint("the key had no value");
        }
    }
    printer.close()?;
    Ok(Status::Clean)
}

/// What a key has in one layout.
#[derive(Default)]
struct KeyPresence {
    /// The start of its single. Empty if it has none.
    single: Vec<u8>,
    version: Option<Vec<u8>>,
}

/// The invalidation of one CASC key.
struct Invalidation<'a> {
    keyspace: &'a mut JoinedStores,
    key: &'a Key,
    options: &'a InvalidateOptions,
    /// `None` until it is needed, since on Redis it is a scan.
    census: Option<Result<Census>>,
}

impl<'a> Invalidation<'a> {
    fn new(keyspace: &'a mut JoinedStores, key: &'a Key, options: &'a InvalidateOptions) -> Self {
        Self { keyspace, key, options, census: None }
    }

    fn run(mut self, printer: &mut Printer) -> Result<()> {
        // A layout that cannot be read cannot be advanced either, and is reported then.
        let layouts = self.key.possible_layouts().into_iter();
        let traces: Vec<_> = layouts.map(|l| (l, self.trace(l).unwrap_or_default())).collect();
        if traces.iter().all(|(_, trace)| trace.single.is_empty()) {
            self.check_for_slips()?;
        }
        let in_use = self.layouts_in_use(&traces);
        let unguarded = self.layouts_with_unguarded_bulks(&traces);

        let (mut failures, mut has_precautions) = (Vec::new(), false);
        for (layout, trace) in &traces {
            let is_in_use = in_use.contains(layout);
            match self.advance(*layout, trace, is_in_use) {
                Ok(version) if is_in_use => print_version(printer, self.key, *layout, version)?,
                Ok(_) => has_precautions = true,
                Err(error) => failures.push((*layout, error)),
            }
        }
        if has_precautions {
            // Without the note, a namespace that has no values is taken for the newest layout's.
            _ = self.keyspace.parts[0].note_layout(&self.key.namespace, in_use[0]);
        }
        self.remove_bulks(&unguarded, printer)?;
        for (layout, error) in failures {
            let name = layout.name();
            let is_unused = self.census().is_some_and(|census| census.of(layout).values() == 0);
            if in_use.contains(&layout) || !is_unused {
                return Err(error.context(format!("cascache {name} may still serve the key")));
            }
            terminal::print_warning(format_args!(
                "the version of cascache {name}, which has no values here, stays: {error:#}"
            ));
        }
        match self.census {
            Some(Ok(census)) if census.unknown_keys > 0 && self.key.layout.is_none() => {
                Err(anyhow!(
                    "a later release of cascache uses this namespace too, and may still serve the key: \
                 upgrade cachescope"
                ))
            }
            Some(Err(error)) => {
                printer.note(format_args!(
                    "if the service keeps its versions elsewhere, its bulks still serve the key, as \
                     they could not be looked for: {error:#}"
                ));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// For a key that has no single. A service writes to a server, so only there is an empty
    /// namespace a sign of a slip.
    fn check_for_slips(&mut self) -> Result<()> {
        let key = self.key;
        if !self.keyspace.is_embedded() {
            if !self.options.names_namespace {
                checks::refuse_missing_namespace(self.keyspace, key)?;
            }
            if let Some(census) = self.census() {
                checks::warn_of_unknown_namespace(&key.namespace, census);
            }
        }
        checks::warn_of_pattern(key);
        Ok(())
    }

    fn trace(&mut self, layout: Layout) -> Result<KeyPresence> {
        let [single, version] =
            [Role::Single, Role::Version].map(|r| [self.key.address(r, layout)]);
        Ok(KeyPresence {
            single: self.keyspace.parts[0].read_starts(&single)?.remove(0),
            version: self.keyspace.read_versions(&version)?.remove(0).pop(),
        })
    }

    /// `None` if the server refuses the scan.
    fn census(&mut self) -> Option<&Census> {
        self.census.get_or_insert_with(|| self.key.census(self.keyspace)).as_ref().ok()
    }

    /// The layouts that a service seems to read the key in, newest first. There is at least one.
    fn layouts_in_use(&mut self, traces: &[(Layout, KeyPresence)]) -> Vec<Layout> {
        let with =
            |has: fn(&KeyPresence) -> bool| traces.iter().filter(move |t| has(&t.1)).map(|t| t.0);
        let mut layouts: Vec<_> = with(|trace| !trace.single.is_empty()).collect();
        if let Some(layout) = self.key.layout {
            return vec![layout];
        }
        if layouts.is_empty() {
            layouts = match self.census() {
                Some(census) => {
                    let ranked = census.layouts().into_iter().enumerate();
                    let used = ranked.filter(|&(rank, l)| rank == 0 || census.of(l).values() > 0);
                    used.map(|(_, layout)| layout).collect()
                }
                None => with(|trace| trace.version.is_some()).collect(),
            };
        }
        if layouts.is_empty() { vec![DEFAULT_LAYOUT] } else { layouts }
    }

    /// The layouts whose bulks a new version here may not make stale, since nothing shows that the
    /// service reads its versions here.
    fn layouts_with_unguarded_bulks(&mut self, traces: &[(Layout, KeyPresence)]) -> Vec<Layout> {
        let singles = || traces.iter().filter(|(_, trace)| !trace.single.is_empty());
        let is_fresh = |(layout, trace): &(Layout, KeyPresence)| {
            trace
                .version
                .as_ref()
                .is_some_and(|version| has_stamp_of(*layout, &trace.single, version))
        };
        let mut layouts = Vec::new();
        if singles().count() > 0 && singles().all(is_fresh) {
            return layouts;
        }
        for &(layout, _) in traces {
            if self.census().is_some_and(|census| census.of(layout).bulks > 0)
                && !self.keyspace.keeps_versions(layout, &self.key.namespace).unwrap_or(false)
            {
                layouts.push(layout);
            }
        }
        layouts
    }

    /// Gives the key a new version in one layout, and deletes its single.
    fn advance(&mut self, layout: Layout, trace: &KeyPresence, is_in_use: bool) -> Result<Version> {
        let (key, has_single) = (self.key, !trace.single.is_empty());
        if let Some(Ok(census)) = &self.census
            && has_fences_elsewhere(self.keyspace, census, layout, has_single)
        {
            if has_single && gate::unknown_wire(&trace.single).is_none() {
                let delete = Step::always(Change::delete(key.address(Role::Single, layout)));
                self.keyspace.parts[0].commit_one(delete)?;
                add_to_history(&mut *self.keyspace.parts[0], &key.event("delete", "deleted"));
            }
            warn_of_missing_fences(layout);
            return Ok(Version::Missing);
        }
        let mut cache = key.cache(self.keyspace, layout);
        // A generation must never expire unasked: a missing one counts as 0 again.
        if !is_in_use && trace.version.is_none() && layout >= Layout::V3 {
            cache = cache.with_version_ttl(Some(PRECAUTION_TTL));
        } else if let Some(ttl) = self.options.version_ttl.filter(|_| is_in_use) {
            cache = cache.with_version_ttl(Some(ttl).filter(|ttl| !ttl.is_zero()));
        }
        let stamp = cache.invalidate(&key.name)?;
        if is_in_use {
            let event = HistoryLine { version: Some(stamp), ..key.event("invalidate", "advanced") };
            add_to_history(&mut *self.keyspace.parts[0], &event);
        }
        Ok(Version::At(stamp))
    }

    fn remove_bulks(&mut self, layouts: &[Layout], printer: &mut Printer) -> Result<()> {
        let mut count = 0;
        for &layout in layouts {
            let key = Key { layout: Some(layout), ..self.key.clone() };
            holders::for_each_bulk(self.keyspace, &key, |keyspace, bulk| {
                keyspace.parts[0].commit_one(Step::always(Change::delete(bulk.row.address())))?;
                count += 1;
                Ok(())
            })
            .with_context(|| {
                format!("the bulks of cascache {} may still serve the key", layout.name())
            })?;
        }
        if count > 0 {
            add_to_history(&mut *self.keyspace.parts[0], &self.key.event("delete_bulk", "deleted"));
            printer.note(format_args!(
                "deleted {} with the key too, as the service may keep its versions elsewhere",
                counted(count, "bulk")
            ));
        }
        Ok(())
    }
}

fn warn_of_missing_fences(layout: Layout) {
    terminal::print_warning(format_args!(
        "the namespace has no fences of cascache {} here, so only values are deleted, and a write in \
         flight may still land: if a server holds the fences, name it with --versions",
        layout.name()
    ));
}

fn print_version(printer: &mut Printer, key: &Key, layout: Layout, version: Version) -> Result<()> {
    let stamp = if let Version::At(stamp) = version { Some(stamp) } else { None };
    Ok(print::line(
        printer,
        |object| {
            key.write_json(object).word("layout", layout.name());
            print::write_stamp(object.word("version", &version.to_string()), stamp);
        },
        |printer| printer.write(format!("{version}\n").as_bytes()),
    )?)
}
