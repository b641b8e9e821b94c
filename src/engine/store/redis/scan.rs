//! Walks the keys of every primary.

use std::collections::BTreeMap;

use super::{MAP_PREFIX, RedisStore};
use crate::codec::keys::{Layout, Role, StorageKey};
use crate::codec::sha256;
use crate::engine::store::{Kind, Result, Row, Scan, now};
use crate::input::redis::client::{Pipeline, Reply};

const COUNT: &[u8] = b"1000";

impl RedisStore {
    pub(super) fn next_page(&mut self, scan: &mut Scan<'_>) -> Result<Option<Vec<Row>>> {
        let Some(mut keys) = self.next_keys(scan)? else { return Ok(None) };
        keys.retain(|key| {
            let is_wanted = kind_of(key).is_some_and(|(kind, name, _)| scan.wants(kind, name));
            is_wanted && scan.seen.insert(*sha256(key).first_chunk().expect("32 bytes hold 16"))
        });
        let (maps, strings): (Vec<_>, Vec<_>) =
            keys.into_iter().partition(|key| key.starts_with(MAP_PREFIX));
        let mut rows = self.read_strings(&strings)?;
        for key in maps {
            self.read_map(&key, &mut rows)?;
        }
        Ok(Some(rows))
    }

    pub(super) fn find_layout(&mut self, namespace: &[u8]) -> Result<Option<Layout>> {
        let roles = [Role::Single, Role::Bulk, Role::Version].map(Some);
        let mut scan = Scan::new(&roles, Some(namespace));
        while let Some(keys) = self.next_keys(&mut scan)? {
            let parsed = keys.iter().filter_map(|key| StorageKey::parse(key));
            let newest = parsed.filter(|key| key.namespace == namespace).map(|k| k.layout).max();
            if newest.is_some() {
                return Ok(newest);
            }
        }
        Ok(None)
    }

    fn next_keys(&mut self, scan: &mut Scan<'_>) -> Result<Option<Vec<Vec<u8>>>> {
        let Some(&primary) = self.client.primaries().get(scan.part as usize) else {
            return Ok(None);
        };
        let cursor = scan.position.take().unwrap_or(b"0".into());
        let words: [&[u8]; 6] = [b"SCAN", &cursor, b"MATCH", &pattern(scan), b"COUNT", COUNT];
        let (cursor, keys) = self.client.call_on(primary, &words)?.into_page();
        if cursor == b"0" {
            scan.next_part();
        } else {
            scan.position = Some(cursor);
        }
        Ok(Some(keys))
    }

    fn read_strings(&mut self, keys: &[Vec<u8>]) -> Result<Vec<Row>> {
        let mut pipeline = Pipeline::new();
        for key in keys {
            pipeline.command(&[b"GET", key]).command(&[b"PTTL", key]);
        }
        let now = now();
        let mut replies = self.client.run(&pipeline)?.into_iter();
        let mut rows = Vec::new();
        for (kind, namespace, key) in keys.iter().filter_map(|key| kind_of(key)) {
            let value = self.value_of(replies.next().unwrap_or(Reply::Nil))?;
            let left = replies.next().and_then(|reply| reply.as_integer()).filter(|ms| *ms >= 0);
            let expires_at = left.map(|left| now.saturating_add(left));
            let (namespace, key) = (namespace.into(), key.into());
            rows.extend(value.map(|value| Row { kind, namespace, key, value, expires_at }));
        }
        Ok(rows)
    }

    fn read_map(&mut self, map_key: &[u8], rows: &mut Vec<Row>) -> Result<()> {
        let (mut cursor, mut fields) = (b"0".to_vec(), BTreeMap::new());
        loop {
            let mut pipeline = Pipeline::new();
            pipeline.command(&[b"HSCAN", map_key, &cursor, b"COUNT", COUNT]);
            let reply = self.client.run_checked(&pipeline)?.pop().unwrap_or(Reply::Nil);
            let (next, elements) = reply.into_page();
            let mut elements = elements.into_iter();
            fields.extend(std::iter::from_fn(|| elements.next().zip(elements.next())));
            if next == b"0" {
                break;
            }
            cursor = next;
        }
        let name = &map_key[MAP_PREFIX.len()..];
        rows.extend(fields.into_iter().map(|(key, value)| Row {
            kind: Kind::Map,
            namespace: name.into(),
            key,
            value,
            expires_at: None,
        }));
        Ok(())
    }
}

/// The kind, namespace and key of a Redis key that a read would look under.
fn kind_of(redis_key: &[u8]) -> Option<(Kind, &[u8], &[u8])> {
    if let Some(name) = redis_key.strip_prefix(MAP_PREFIX) {
        return Some((Kind::Map, name, b""));
    }
    let parsed = StorageKey::parse(redis_key).filter(StorageKey::has_right_tag)?;
    Some((Kind::Casc(parsed.role, parsed.layout), parsed.namespace, parsed.key))
}

/// Lets the server pass over most keys that the scan does not want.
fn pattern(scan: &Scan<'_>) -> Vec<u8> {
    let literal = |name: &[u8]| name.iter().flat_map(|&byte| [b'\\', byte]).collect::<Vec<_>>();
    match (scan.roles, scan.namespace) {
        ([None], _) => [MAP_PREFIX, b"*"].concat(),
        (roles, _) if roles.contains(&None) => b"ca[sc]*".into(),
        (_, None) => b"cas:v*".into(),
        (_, Some(name)) => [&b"cas:v*:"[..], &literal(name), b":*"].concat(),
    }
}
