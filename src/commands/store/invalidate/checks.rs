//! Slips that would make `store invalidate` succeed and leave the entry served: a namespace that is
//! missing or misspelt, and a pattern in place of a key.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};

use crate::codec::escape::{quoted, quoted_name};
use crate::codec::keys::Role;
use crate::commands::store::key::Key;
use crate::commands::store::keyspace::JoinedStores;
use crate::engine::store::{Census, Scan};
use crate::engine::{Layout, survey};
use crate::report::terminal;

const MOST_NAMED_NAMESPACES: usize = 10;

/// For a key that was given without `--namespace`, and has no single in the empty namespace. Fails
/// if only other namespaces hold it.
pub(super) fn refuse_missing_namespace(keyspace: &mut JoinedStores, key: &Key) -> Result<()> {
    let holding = match namespaces_holding(keyspace, &key.name) {
        Ok(holding) => holding,
        Err(error) => {
            terminal::print_warning(format_args!(
                "no --namespace is given, and the key could not be looked for in others: {error:#}"
            ));
            return Ok(());
        }
    };
    let mut names: Vec<_> =
        holding.iter().take(MOST_NAMED_NAMESPACES).map(|n| quoted_name(n)).collect();
    let others = holding.len() - names.len();
    names.extend((others > 0).then(|| format!("{others} more")));
    ensure!(
        holding.is_empty() || holding.contains(&key.namespace),
        "nothing was invalidated: the key {} is not in the empty namespace, but in {}. Give \
         --namespace",
        quoted(&key.name),
        names.join(", ")
    );
    Ok(())
}

fn namespaces_holding(keyspace: &mut JoinedStores, name: &[u8]) -> Result<BTreeSet<Vec<u8>>> {
    const ROLES: &[Option<Role>] = &[Some(Role::Single), Some(Role::Bulk), Some(Role::Version)];
    let (mut holding, is_it) = (BTreeSet::new(), |key: &[u8]| key == name);
    for store in keyspace.parts.iter_mut().chain(&mut keyspace.version_stores) {
        let mut scan = Scan::new(ROLES, None).of_keys(&is_it);
        while let Some(rows) = store.scan(&mut scan)? {
            let held = rows.into_iter().filter(|row| match row.kind.role() {
                Some(Role::Bulk) => {
                    survey::content(row).is_ok_and(|members| members.iter().any(|m| is_it(m.key)))
                }
                // An earlier slip may have left a version key in the empty namespace.
                Some(Role::Version) => is_it(&row.key) && !row.namespace.is_empty(),
                _ => is_it(&row.key),
            });
            holding.extend(held.map(|row| row.namespace));
        }
    }
    Ok(holding)
}

/// Warns if nothing but our own invalidations has ever used the namespace.
pub(super) fn warn_of_unknown_namespace(namespace: &[u8], census: &Census) {
    let counts = Layout::NEWEST_FIRST.map(|layout| census.of(layout));
    // An invalidation leaves a version key in every layout, and generations do not expire.
    let left_by_us = census.of(Layout::V1).versions.min(census.of(Layout::V2).versions);
    let is_used = counts.iter().any(|count| count.values() > 0 || count.versions > left_by_us);
    if !is_used && census.unknown_keys == 0 {
        terminal::print_warning(format_args!(
            "the server has no entry in the namespace {}: check --namespace, and the database",
            quoted_name(namespace)
        ));
    }
}

/// For a key that has no single.
pub(super) fn warn_of_pattern(key: &Key) {
    if key.name.iter().any(|byte| b"*?[".contains(byte)) {
        terminal::print_warning(format_args!(
            "the key {} looks like a pattern, but is taken as it is: for a pattern, give --matching",
            quoted(&key.name)
        ));
    }
}
