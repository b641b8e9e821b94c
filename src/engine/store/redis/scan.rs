//! Walks the keys of every primary.

use super::{MAP_PREFIX, RedisBackend};
use crate::codec::keys::{Role, StorageKey, is_of_unknown_release};
use crate::codec::sha256;
use crate::engine::store::scan::{MapPosition, ServerPosition};
use crate::engine::store::{Census, Kind, Result, Row, Scan, WRONG_TYPE};
use crate::input::redis::client::{
    ExpiryReading, Fetch, Fetched, OwnedReply, Walk, WalkOptions, Want,
};

/// A reply counts against the server's memory, so that of a map aims at this size.
const MAP_PAGE_BYTES: usize = 256 << 10;
const MAP_PAGE_FIELDS: usize = 1000;

impl RedisBackend {
    pub(super) fn next_page(&mut self, scan: &mut Scan<'_>) -> Result<Option<Vec<Row>>> {
        let mut position = match scan.server.take() {
            Some(position) => position,
            None => ServerPosition { walk: self.walk(scan)?, strings: None, maps: Vec::new() },
        };
        let rows = self.advance(scan, &mut position);
        scan.server = Some(position);
        rows
    }

    fn advance(
        &mut self,
        scan: &mut Scan<'_>,
        at: &mut ServerPosition,
    ) -> Result<Option<Vec<Row>>> {
        loop {
            if let Some(strings) = &mut at.strings
                && let Some(batch) = strings.next_batch(&mut self.client)?
            {
                return Ok(Some(batch.into_iter().filter_map(string_row).collect()));
            }
            if let Some(mut map) = at.maps.pop() {
                let rows = self.next_fields(&mut map)?;
                at.maps.extend(Some(map).filter(|map| map.cursor != b"0"));
                return Ok(Some(rows));
            }
            let Some(page) = at.walk.next_page(&mut self.client)? else { return Ok(None) };
            let mut strings = Vec::new();
            for key in page.keys {
                if let Some(name) = key.strip_prefix(MAP_PREFIX) {
                    if scan.wants(None, name) {
                        let (cursor, seen) = (b"0".into(), Default::default());
                        at.maps.push(MapPosition { key, cursor, count: 1, seen });
                    }
                } else if let Some(StorageKey { role, namespace, key: name, .. }) = parse(&key) {
                    let is_wanted = role == Role::Bulk || scan.keys.is_none_or(|wants| wants(name));
                    if is_wanted && scan.wants(Some(role), namespace) {
                        let want = if role == Role::Version { Want::Short } else { Want::Whole };
                        strings.push((key, want));
                    }
                } else if key.starts_with(b"cas:v") && scan.roles.contains(&Some(Role::Single)) {
                    let is_unknown = is_of_unknown_release(&key);
                    *if is_unknown { &mut scan.unknown_keys } else { &mut scan.stray_keys } += 1;
                }
            }
            // Nothing that scans a server for versions alone needs their expiry.
            let is_versions = scan.roles == [Some(Role::Version)];
            let expiries = if is_versions { ExpiryReading::Skip } else { ExpiryReading::Read };
            at.strings = Some(Fetch::new(strings, expiries));
        }
    }

    pub(super) fn count_keys(&mut self, namespace: &[u8]) -> Result<Census> {
        let mut walk = self.walk(&Scan::new(&[], Some(namespace)))?;
        let mut census = Census::default();
        while !census.has_sample()
            && let Some(page) = walk.next_page(&mut self.client)?
        {
            for key in &page.keys {
                census.unknown_keys += u64::from(is_of_unknown_release(key));
                if let Some(key) = parse(key).filter(|key| key.namespace == namespace) {
                    census.add(key.layout, key.role, 1);
                }
            }
        }
        Ok(census)
    }

    fn walk(&mut self, scan: &Scan<'_>) -> Result<Walk> {
        let pattern = Some(pattern(scan));
        let options =
            WalkOptions { pattern, every_database: false, keys_per_second: scan.keys_per_second };
        Ok(Walk::start(&mut self.client, options)?)
    }

    fn next_fields(&mut self, map: &mut MapPosition) -> Result<Vec<Row>> {
        let count = map.count.to_string();
        let reply = self.call(&[b"HSCAN", &map.key, &map.cursor, b"COUNT", count.as_bytes()])?;
        let Some((cursor, elements)) = reply.into_scan_page() else {
            return Err(self.client.unexpected_reply("HSCAN", OwnedReply::Nil).into());
        };
        map.cursor = cursor;
        let bytes: usize = elements.iter().map(Vec::len).sum();
        let fitting = MAP_PAGE_BYTES * (elements.len() / 2).max(1) / bytes.max(1);
        map.count = fitting.clamp(1, MAP_PAGE_FIELDS.min(map.count * 2));

        let (mut elements, mut rows) = (elements.into_iter(), Vec::new());
        while let (Some(key), Some(value)) = (elements.next(), elements.next()) {
            if map.seen.insert(*sha256(&key).first_chunk().expect("32 bytes hold 16")) {
                let namespace = map.key[MAP_PREFIX.len()..].into();
                rows.push(Row { kind: Kind::Map, namespace, key, value, expires_at: None });
            }
        }
        Ok(rows)
    }
}

/// A key that cascache would look under.
fn parse(redis_key: &[u8]) -> Option<StorageKey<'_>> {
    StorageKey::parse(redis_key).filter(StorageKey::has_right_tag)
}

fn string_row(fetched: Fetched) -> Option<Row> {
    let StorageKey { role, layout, namespace, key, .. } = StorageKey::parse(&fetched.key)?;
    Some(Row {
        kind: Kind::Casc(role, layout),
        namespace: namespace.into(),
        key: key.into(),
        value: fetched.value.unwrap_or_else(|| WRONG_TYPE.into()),
        expires_at: fetched.expires_at,
    })
}

/// Lets the server pass over most keys that the scan does not want.
fn pattern(scan: &Scan<'_>) -> Vec<u8> {
    let literal = |name: &[u8]| name.iter().flat_map(|&byte| [b'\\', byte]).collect::<Vec<_>>();
    match (scan.roles, scan.namespace) {
        ([None], _) => [MAP_PREFIX, b"*"].concat(),
        (roles, _) if roles.contains(&None) => b"ca[sc]*".into(),
        ([Some(Role::Bulk)], Some(name)) => [&b"cas:v*:b:*:"[..], &literal(name), b":*"].concat(),
        (_, Some(name)) => [&b"cas:v*:"[..], &literal(name), b":*"].concat(),
        (_, None) => b"cas:v*".into(),
    }
}
