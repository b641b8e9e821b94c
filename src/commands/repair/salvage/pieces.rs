//! The keys of a damaged dump, kept aside until it is known which of them can be trusted.

use std::hash::BuildHasher;
use std::io::{self, BufReader, Read, Write};
use std::ops::Range;

use foldhash::quality::RandomState;
use hashbrown::HashSet;

use super::databases::{DatabaseNumber, Stretches};
use crate::codec::casc::{self, Frame, WireVersion};
use crate::codec::damage::zero_run;
use crate::codec::keys::{Role, StorageKey};
use crate::input::Spool;
use crate::input::redis::rdb::{DumpContext, DumpHeader, Hole, RdbWriter, is_readable_name};

/// Redis compresses so many zeros, so in a damaged dump they are taken for a hole.
const ZEROS: usize = 64;
/// How many keys in a row chance bytes may pass for.
const MOST_CHANCE_KEYS: usize = 4;
/// Chance bytes often make a readable name that is shorter than this.
const SURE_NAME: u32 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DropReason {
    BesideHole,
    UnknownExpiry,
    UnknownDatabase,
    Zeros,
    BadFrame,
    OddName,
    LostGeneration,
    DifferentTwin,
    SameTwin,
    OtherServersType,
}

impl DropReason {
    pub fn reason(self) -> &'static str {
        match self {
            Self::BesideHole => "the damage that follows may reach into it",
            Self::UnknownExpiry => "it may have had an expiry, in the damage before it",
            Self::UnknownDatabase => "the number of its database was in a hole",
            Self::Zeros => "it holds a run of zeros, which may be a hole",
            Self::BadFrame => "its frame is damaged",
            Self::OddName => "its name is no text, unlike nearly all others, and may be damage",
            Self::LostGeneration => "its generation may be lost, so it may have been invalidated",
            Self::DifferentTwin => "it is there twice, and the two differ",
            Self::SameTwin => "it is there twice, and the first is kept",
            Self::OtherServersType => "only Dragonfly has its type",
        }
    }
}

/// A key, or something else that a server loads, such as a function.
pub(super) struct DumpPiece {
    /// Where it is in the dump.
    pub range: Range<u64>,
    /// The spool has its name here, and then its bytes.
    spooled_at: u64,
    name_length: u32,
    length: u64,
    first_byte: u8,
    /// `None` if it is no key.
    stretch: Option<u32>,
    expires_at: Option<i64>,
    name_hash: u64,
    /// Its part of [`DumpPieces::generations`].
    generations: Range<u32>,
    role: PieceRole,
    is_readable: bool,
    /// Why it is left out if the dump turns out to be damaged.
    suspicion: Option<DropReason>,
    pub left_out: Option<DropReason>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PieceRole {
    HoldsGeneration,
    FrameWithGenerations,
    FrameWithFences,
    Other,
}

pub(super) struct FoundKey<'a> {
    pub name: &'a [u8],
    /// Only of a string that may be cascache's.
    pub value: Option<&'a [u8]>,
    pub expires_at: Option<i64>,
}

#[derive(Default)]
pub(super) struct DumpPieces {
    pub all: Vec<DumpPiece>,
    pub stretches: Stretches,
    spool: Spool,
    seed: RandomState,
    /// A hash for each generation that a piece holds or needs.
    generations: Vec<u64>,
    /// The index of the first piece behind the latest hole.
    first_behind_hole: usize,
    hides_next_expiry: bool,
    noted: Option<DumpPiece>,
}

impl DumpPieces {
    /// Notes what a key is. [`Self::add`] must follow with its bytes.
    pub fn note_key(&mut self, key: &FoundKey<'_>) -> io::Result<()> {
        let first = self.generations.len() as u32;
        let (role, suspicion) = self.note_generations(key);
        let hides_expiry = std::mem::take(&mut self.hides_next_expiry);
        self.noted = Some(DumpPiece {
            spooled_at: self.spool.push(&[key.name])?,
            name_length: key.name.len() as u32,
            stretch: Some(0),
            expires_at: key.expires_at,
            name_hash: self.seed.hash_one(key.name),
            generations: first..self.generations.len() as u32,
            role,
            is_readable: is_readable_name(key.name),
            suspicion,
            left_out: hides_expiry.then_some(DropReason::UnknownExpiry),
            ..DumpPiece::nameless(0)
        });
        Ok(())
    }

    fn note_generations(&mut self, found: &FoundKey<'_>) -> (PieceRole, Option<DropReason>) {
        let Some(value) = found.value else { return (PieceRole::Other, None) };
        let key = StorageKey::parse(found.name);
        let mut note = |member: &[u8]| {
            // The name of a key that is not parsed stands for a generation that cannot be found.
            let scope = key.map(|key| (key.layout, key.namespace));
            self.generations.push(self.seed.hash_one((scope, member)));
        };
        if let Some(key) = key.filter(|key| key.role == Role::Version) {
            let is_read = key.layout.has_generations() && key.has_right_tag();
            is_read.then(|| note(key.key));
            return (PieceRole::HoldsGeneration, None);
        }
        match casc::decode(value) {
            Ok(frame) if frame.version() != WireVersion::V1 => {
                return (PieceRole::FrameWithFences, None);
            }
            Ok(Frame::Bulk(bulk)) => bulk.items().for_each(|item| note(item.key)),
            Ok(_) => note(key.map_or(found.name, |key| key.key)),
            Err(_) => return (PieceRole::Other, key.map(|_| DropReason::BadFrame)),
        }
        (PieceRole::FrameWithGenerations, None)
    }

    /// Keeps the bytes of the key that was noted last, or else of something that is no key.
    pub fn add(
        &mut self,
        bytes: &[u8],
        range: Range<u64>,
        context: &DumpContext,
    ) -> io::Result<()> {
        let mut piece = self.noted.take().unwrap_or(DumpPiece::nameless(self.spool.len()));
        self.spool.push(&[bytes])?;
        if zero_run(bytes, ZEROS).is_some() {
            piece.suspicion = Some(DropReason::Zeros);
        }
        let stretch = piece.stretch.map(|_| self.stretches.add_key(range.start, context) as u32);
        let (length, first_byte) = (bytes.len() as u64, bytes.first().copied().unwrap_or(0));
        self.all.push(DumpPiece { range, length, first_byte, stretch, ..piece });
        Ok(())
    }

    pub fn add_hole(&mut self, hole: &Hole) {
        let recent = &mut self.all[self.first_behind_hole..];
        let mut doubted =
            recent.iter().rev().take_while(|piece| piece.range.end > hole.start).count();
        if !hole.has_known_start {
            let by_chance = recent
                .iter()
                .rev()
                .take_while(|piece| !piece.is_readable || piece.name_length < SURE_NAME);
            doubted = doubted.max(1 + by_chance.take(MOST_CHANCE_KEYS).count());
        }
        for piece in recent.iter_mut().rev().take(doubted) {
            piece.left_out = Some(DropReason::BesideHole);
        }
        (self.first_behind_hole, self.hides_next_expiry) = (self.all.len(), hole.hides_expiry);
        if !hole.is_one_key {
            self.stretches.add_hole(hole.end - hole.start);
        }
    }

    /// Leaves out the pieces that look damaged. Returns whether any shows damage clearly.
    pub fn leave_out_suspects(&mut self) -> bool {
        // Garbage that starts in a name can have a length that leads just to a later key.
        let is_odd = |piece: &DumpPiece| !piece.is_readable && piece.left_out.is_none();
        if self.all.iter().filter(|piece| is_odd(piece)).count() * 100 <= self.all.len() {
            for index in 0..self.all.len() {
                if is_odd(&self.all[index]) {
                    self.all[index].left_out = Some(DropReason::OddName);
                    self.all[index.saturating_sub(1)]
                        .left_out
                        .get_or_insert(DropReason::BesideHole);
                }
            }
        }
        self.all.iter_mut().for_each(|piece| piece.left_out = piece.left_out.or(piece.suspicion));
        self.all.iter().any(|piece| piece.suspicion.is_some())
    }

    /// Leaves out what cannot be loaded, or cannot be put in its place.
    pub fn leave_out_unloadable(
        &mut self,
        header: DumpHeader,
        databases: &[DatabaseNumber],
    ) -> io::Result<()> {
        let mut names = Vec::new();
        for (index, piece) in self.all.iter_mut().enumerate() {
            if header.oldest_for(piece.first_byte).is_none() {
                piece.left_out = Some(DropReason::OtherServersType);
            } else if let Some(db) = piece.db(databases) {
                let name = self.seed.hash_one((db, piece.name_hash));
                names.extend(piece.left_out.is_none().then_some((name, index)));
            } else if piece.stretch.is_some() {
                piece.left_out.get_or_insert(DropReason::UnknownDatabase);
            }
        }
        names.sort_unstable();
        for twins in names.chunk_by(|one, next| one.0 == next.0) {
            let first = twins[0].1;
            for &(_, later) in &twins[1..] {
                if self.content(first)? == self.content(later)? {
                    self.all[later].left_out = Some(DropReason::SameTwin);
                } else {
                    self.all[first].left_out = Some(DropReason::DifferentTwin);
                    self.all[later].left_out = Some(DropReason::DifferentTwin);
                }
            }
        }
        Ok(())
    }

    /// A generation that is not there counts as 0, and then starts again. So an entry that had been
    /// invalidated would be served again, at once or after the next invalidations.
    pub fn leave_out_those_without_generations(&mut self, databases: &[DatabaseNumber]) {
        let generations = |piece: &DumpPiece| {
            let (db, range) = (piece.db(databases), &piece.generations);
            self.generations[range.start as usize..range.end as usize]
                .iter()
                .map(move |&hash| (db, hash))
        };
        let is_kept = |piece: &DumpPiece, role| piece.role == role && piece.left_out.is_none();
        let holders = self.all.iter().filter(|piece| is_kept(piece, PieceRole::HoldsGeneration));
        let held: HashSet<_> = holders.flat_map(generations).collect();
        for piece in
            self.all.iter_mut().filter(|piece| is_kept(piece, PieceRole::FrameWithGenerations))
        {
            if !generations(piece).all(|generation| held.contains(&generation)) {
                piece.left_out = Some(DropReason::LostGeneration);
            }
        }
    }

    /// `None` for a piece that is no key.
    pub fn name(&mut self, index: usize) -> io::Result<Option<Vec<u8>>> {
        let (piece, mut name) = (&self.all[index], Vec::new());
        self.spool.read(piece.spooled_at, piece.name_length as usize, &mut name)?;
        Ok(piece.stretch.map(|_| name))
    }

    fn content(&mut self, index: usize) -> io::Result<(Vec<u8>, Option<i64>)> {
        let (piece, mut bytes) = (&self.all[index], Vec::new());
        let start = piece.spooled_at + u64::from(piece.name_length);
        self.spool.read(start, piece.length as usize, &mut bytes)?;
        Ok((bytes, piece.expires_at))
    }

    pub fn saved_keys(&self) -> u64 {
        self.all.iter().filter(|piece| piece.stretch.is_some() && piece.left_out.is_none()).count()
            as u64
    }

    pub fn saved_frames(&self) -> u64 {
        use PieceRole::{FrameWithFences, FrameWithGenerations};
        let saved = self.all.iter().filter(|piece| piece.left_out.is_none());
        saved.filter(|piece| matches!(piece.role, FrameWithFences | FrameWithGenerations)).count()
            as u64
    }

    /// Writes those that are not left out, under the oldest header that they allow.
    pub fn write<W: Write>(
        self,
        out: W,
        (header, made_at): (DumpHeader, Option<i64>),
        databases: &[DatabaseNumber],
    ) -> io::Result<W> {
        let kept = self.all.iter().filter(|piece| piece.left_out.is_none());
        let headers = kept.filter_map(|piece| header.oldest_for(piece.first_byte));
        let newest = headers.max_by_key(|header| header.version).unwrap_or(DumpHeader::OLDEST);
        let mut writer = RdbWriter::new(out, newest, made_at)?;
        let mut spool = BufReader::with_capacity(1 << 18, self.spool.into_reader()?);
        for piece in &self.all {
            let unwanted =
                u64::from(piece.name_length) + piece.left_out.map_or(0, |_| piece.length);
            io::copy(&mut (&mut spool).take(unwanted), &mut io::sink())?;
            if piece.left_out.is_none() {
                piece.db(databases).map(|db| writer.begin_key(db, piece.expires_at)).transpose()?;
                io::copy(&mut (&mut spool).take(piece.length), &mut writer)?;
            }
        }
        writer.finish()
    }
}

impl DumpPiece {
    fn nameless(spooled_at: u64) -> Self {
        Self {
            range: 0..0,
            spooled_at,
            name_length: 0,
            length: 0,
            first_byte: 0,
            stretch: None,
            expires_at: None,
            name_hash: 0,
            generations: 0..0,
            role: PieceRole::Other,
            is_readable: true,
            suspicion: None,
            left_out: None,
        }
    }

    pub fn db(&self, databases: &[DatabaseNumber]) -> Option<u32> {
        match databases[self.stretch? as usize] {
            DatabaseNumber::Known(db) | DatabaseNumber::Assumed(db) => Some(db),
            DatabaseNumber::Unknown => None,
        }
    }
}
