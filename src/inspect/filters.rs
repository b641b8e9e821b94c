//! Which records, findings and keys the user has asked for.

use globset::GlobSet;

use super::Record;
use crate::report::{Origin, Stored};

#[derive(Clone, Debug, Default)]
pub(crate) struct Filters {
    pub keys: Option<GlobSet>,
    pub namespaces: Vec<Vec<u8>>,
}

impl Filters {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.keys.is_none() && self.namespaces.is_empty()
    }

    pub fn selects(&self, record: &Record<'_>) -> bool {
        let mut has_key = self.keys.is_none() || self.selects_storage_key(&record.origin);
        if !has_key {
            record.for_each_key(|key| has_key |= self.names_key(key));
        }
        has_key && self.selects_namespace(record.namespace())
    }

    /// Whether the filters let a finding about this place through. They cannot exclude damage
    /// that has no key.
    pub fn selects_place(&self, origin: &Origin<'_>, member: Option<&[u8]>) -> bool {
        if origin.stored.is_none() || self.is_empty() {
            return true;
        }
        let (namespace, key) = origin.names();
        let has_key = self.keys.is_none()
            || self.selects_storage_key(origin)
            || key.or(member).is_some_and(|key| self.names_key(key));
        has_key && self.selects_namespace(namespace)
    }

    /// Whether a Redis key belongs to the state that the filters ask for. A bulk's members are not
    /// in its key, and a change without a key concerns all.
    pub fn selects_state(&self, db: u32, key: &[u8]) -> bool {
        let origin = Origin {
            stored: Some(Stored { db: Some(db), key, expires_at: None }),
            ..Origin::default()
        };
        self.is_empty() || key.is_empty() || self.selects_place(&origin, None)
    }

    fn selects_namespace(&self, namespace: Option<&[u8]>) -> bool {
        self.namespaces.is_empty()
            || self.namespaces.iter().any(|wanted| Some(&wanted[..]) == namespace)
    }

    fn selects_storage_key(&self, origin: &Origin<'_>) -> bool {
        origin.stored.is_some_and(|stored| self.names_key(stored.key))
    }

    /// Whether a `--key` is given that matches.
    pub fn names_key(&self, key: &[u8]) -> bool {
        self.keys
            .as_ref()
            .is_some_and(|globs| globs.is_match_candidate(&globset::Candidate::from_bytes(key)))
    }
}
