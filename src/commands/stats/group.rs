//! Records and bytes by name, such as by namespace, in bounded memory.

use hashbrown::HashMap;

/// Further names are counted together, as [`OTHERS`].
const MOST_NAMES: usize = 10_000;
const OTHERS: &[u8] = b"(others)";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Amount {
    pub records: u64,
    pub bytes: u64,
}

impl Amount {
    #[inline]
    pub(super) fn add(&mut self, bytes: u64) {
        self.records += 1;
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

#[derive(Default)]
pub(super) struct Group {
    pub rows: Vec<(Vec<u8>, Amount)>,
    places: HashMap<Vec<u8>, usize, foldhash::fast::RandomState>,
    /// The row of the latest record, which is likely to be that of the next.
    latest: usize,
}

impl Group {
    #[inline]
    pub fn add(&mut self, name: &[u8], size: u64) {
        if self.rows.get(self.latest).is_none_or(|(latest, _)| latest != name) {
            self.latest = self.place_of(name);
        }
        self.rows[self.latest].1.add(size);
    }

    fn place_of(&mut self, name: &[u8]) -> usize {
        let has_room = self.rows.len() < MOST_NAMES || self.places.contains_key(name);
        let name = if has_room { name } else { OTHERS };
        *self.places.entry_ref(name).or_insert_with(|| {
            self.rows.push((name.into(), Amount::default()));
            self.rows.len() - 1
        })
    }
}
