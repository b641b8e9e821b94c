//! Copies a replay's final CASC state into Redis, which others may be using.
//!
//! Nothing is deleted, and nothing that the server's users may still be served is replaced.

use anyhow::Result;

use super::tally::{Skip, Tally, Unversioned};
use crate::codec::casc::{self, Item};
use crate::codec::keys::{Current, Layout, Role};
use crate::engine::store::{Address, Change, Expected, HistoryBlock, Kind, Row, Scan, Step};
use crate::engine::{Store, gate, survey};
use crate::os::now_millis;

/// The Redis, as it was when the replay began.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TargetServer {
    Empty,
    InUse,
}

type Values = Vec<Option<Vec<u8>>>;

pub(super) fn to_redis(
    state: &mut dyn Store,
    redis: &mut dyn Store,
    server: TargetServer,
    unversioned: &Unversioned,
    tally: &mut Tally,
) -> Result<()> {
    // Bulks are compared with the server's own singles, so they come before ours.
    for role in [Role::Version, Role::Bulk, Role::Single] {
        let roles = [Some(role)];
        let mut scan = Scan::new(&roles, None);
        while let Some(rows) = state.scan(&mut scan)? {
            let mut copier = Publisher { state, redis, server, unversioned };
            match role {
                Role::Version => copier.copy_versions(&rows)?,
                _ => copier.copy_values(&rows, role, tally)?,
            }
        }
    }
    for shard in 0..=u8::MAX {
        let blocks = state.read_history(shard)?.into_iter();
        redis.append_history(
            &blocks.map(|bytes| HistoryBlock { shard, bytes }).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

struct Publisher<'a> {
    state: &'a mut dyn Store,
    redis: &'a mut dyn Store,
    server: TargetServer,
    unversioned: &'a Unversioned,
}

/// A single or a bulk, with each key that it holds.
struct EntryToPublish<'a> {
    row: &'a Row,
    layout: Layout,
    items: Vec<Item<'a>>,
}

fn put(row: &Row) -> Change<'_> {
    Change::put(row.address(), &row.value).expiring(row.expires_at)
}

fn layout_of(row: &Row) -> Option<Layout> {
    if let Kind::Casc(_, layout) = row.kind { Some(layout) } else { None }
}

/// An empty version stands for one that the input does not show. A malformed fence would only keep
/// the service from writing its key, but without a malformed generation an old value could be served.
fn is_worth_copying(version: &Row) -> bool {
    let is_malformed_fence = layout_of(version).is_some_and(|layout| {
        !layout.has_generations()
            && matches!(Current::read(layout, Some(&version.value)), Current::Unreadable)
    });
    !version.value.is_empty() && !is_malformed_fence
}

/// Whether some release of cascache may serve these bytes.
fn may_be_served(bytes: &[u8]) -> bool {
    casc::decode(bytes).is_ok() || gate::unknown_wire(bytes).is_some()
}

/// For each key of each value, the address of its single or its version.
fn member_addresses<'a>(values: &[EntryToPublish<'a>], role: Role) -> Vec<Address<'a>> {
    let of_value = |&EntryToPublish { row, layout, ref items }: &EntryToPublish<'a>| {
        items
            .iter()
            .map(|item| Address::casc(role, layout, &row.namespace, item.key))
            .collect::<Vec<_>>()
    };
    values.iter().flat_map(of_value).collect()
}

impl Publisher<'_> {
    /// What the server had of its own.
    fn theirs(&mut self, addresses: &[Address<'_>]) -> Result<Values> {
        Ok(match self.server {
            TargetServer::Empty => vec![None; addresses.len()],
            TargetServer::InUse => self.redis.read(addresses)?,
        })
    }

    /// A version is written only where there is none, and no value that it would make stale.
    fn copy_versions(&mut self, rows: &[Row]) -> Result<()> {
        let rows: Vec<_> = rows.iter().filter(|row| is_worth_copying(row)).collect();
        let single_of = |row: &&'_ Row| Some(Kind::Casc(Role::Single, layout_of(row)?));
        let singles = rows
            .iter()
            .map(|row| Address { kind: single_of(row).unwrap_or(row.kind), ..row.address() });
        let singles = self.theirs(&singles.collect::<Vec<_>>())?;
        let free = rows
            .iter()
            .zip(singles)
            .filter(|(_, single)| !single.as_deref().is_some_and(may_be_served));
        let steps: Vec<_> = free.map(|(row, _)| Step::when(Expected::Absent, put(row))).collect();
        Ok(self.redis.commit(&steps).map(drop)?)
    }

    fn copy_values(&mut self, rows: &[Row], role: Role, tally: &mut Tally) -> Result<()> {
        let mut values = Vec::new();
        for (row, layout) in rows.iter().filter_map(|row| Some((row, layout_of(row)?))) {
            let items = survey::items_of(role, layout, &row.key, &row.value);
            values.extend(items.ok().map(|items| EntryToPublish { row, layout, items }));
        }
        let versions = member_addresses(&values, Role::Version);
        let (our_versions, their_versions) =
            (self.state.read(&versions)?, self.redis.read(&versions)?);
        let their_values =
            self.theirs(&values.iter().map(|value| value.row.address()).collect::<Vec<_>>())?;
        let their_singles = match role {
            Role::Bulk => self.theirs(&member_addresses(&values, Role::Single))?,
            _ => vec![None; versions.len()],
        };
        let (mut steps, mut end, now) = (Vec::new(), 0, now_millis());
        for (value, theirs) in values.iter().zip(&their_values) {
            let members = end..end + value.items.len();
            end = members.end;
            let their_versions = &their_versions[members.clone()];
            if !self.is_fresh(value, &our_versions[members.clone()])
                || !self.is_fresh(value, their_versions)
                || value.row.expires_at.is_some_and(|time| time <= now)
            {
                tally.skip(Skip::KeptOutOfRedis)?;
            } else if theirs.as_ref() == Some(&value.row.value) {
                continue;
            } else if theirs
                .as_deref()
                .is_some_and(|theirs| stays(theirs, value, role, their_versions))
                || has_newer_member(value, &their_singles[members])
            {
                tally.skip(Skip::AlreadyInRedis)?;
            } else {
                steps.push(Step::when(Expected::still(theirs.as_deref()), put(value.row)));
            }
        }
        if self.server == TargetServer::Empty {
            return Ok(self.redis.load(&mut steps.into_iter().flat_map(|step| step.changes))?);
        }
        let lost_races = self.redis.commit(&steps)?.into_iter().filter(|is_taken| !is_taken);
        lost_races.into_iter().try_for_each(|_| tally.skip(Skip::AlreadyInRedis))
    }

    /// Where a namespace keeps its versions elsewhere, an absent one counts against nothing.
    fn is_fresh(&self, value: &EntryToPublish<'_>, versions: &[Option<Vec<u8>>]) -> bool {
        value.items.iter().zip(versions).all(|(item, version)| {
            gate::fresh(value.layout, item.stamp, version.as_deref()).is_ok()
                || version.is_none()
                    && self.unversioned.contains(&(value.layout, value.row.namespace.clone()))
        })
    }
}

/// The server's value gives way only if it is corrupt, or if the server's own version outdates it.
fn stays(
    theirs: &[u8],
    ours: &EntryToPublish<'_>,
    role: Role,
    their_versions: &[Option<Vec<u8>>],
) -> bool {
    let is_outdated = |items: Vec<Item<'_>>| {
        items.iter().zip(their_versions).any(|(item, version)| {
            version.is_some() && gate::fresh(ours.layout, item.stamp, version.as_deref()).is_err()
        })
    };
    may_be_served(theirs)
        && !survey::items_of(role, ours.layout, &ours.row.key, theirs).is_ok_and(is_outdated)
}

/// Whether the server has another value of the same version for one of a bulk's keys.
fn has_newer_member(bulk: &EntryToPublish<'_>, their_singles: &[Option<Vec<u8>>]) -> bool {
    bulk.items.iter().zip(their_singles).any(|(item, single)| {
        let single = single.as_deref().and_then(|bytes| gate::single(bulk.layout, bytes).ok());
        single.is_some_and(|single| single.stamp == item.stamp && single.payload != item.payload)
    })
}
