//! The entries whose verdict is still open. They are kept on disk once they are many.

use std::io::{self, Read};

use crate::codec::casc::{self, Frame, Item};
use crate::engine::verdict::Doubt;
use crate::input::Spool;
use crate::input::redis::Entry;
use crate::os::cores::{Background, BatchConsumer};

/// So many bytes go to the spool at a time.
const BATCH: usize = 120 * 1024;

/// What is kept of an entry's value.
#[derive(Clone, Copy)]
pub(super) enum Kept<'a> {
    /// A sound frame without its payloads: all that the version check needs.
    StampsOf(&'a Frame<'a>),
    SoundFrame,
    /// All of a value that is no sound frame.
    Unexamined,
}

/// Whether an entry is looked at again at the end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Review {
    HitUnlessReopened,
    Open,
    /// It is open, and its key may have been written again.
    Doubtful(Doubt),
}

/// Every entry with a sound frame, in case there is something to say about it at the end.
#[derive(Default)]
pub(super) struct WaitingEntries {
    spooled: Background<Spooled>,
    /// The entries that follow those in the spool.
    latest: Vec<u8>,
    /// One for each entry.
    reviews: Vec<Review>,
    spare: Vec<u8>,
}

#[derive(Default)]
struct Spooled {
    spool: Spool,
    /// It matters only if an entry has to be read back.
    fault: Option<io::Error>,
}

impl Spooled {
    fn push(&mut self, parts: &[&[u8]]) {
        if self.fault.is_none() {
            self.fault = self.spool.push(parts).err();
        }
    }
}

impl BatchConsumer for Spooled {
    type Batch = Vec<u8>;

    fn collect(&mut self, batch: &mut Vec<u8>) {
        self.push(&[batch]);
        batch.clear();
    }
}

/// An entry as it comes back.
pub(super) struct Parked {
    header: SpooledHeader,
    bytes: Vec<u8>,
    pub doubt: Option<Doubt>,
}

struct SpooledHeader {
    part: u16,
    db: u32,
    offset: u64,
    length: u32,
    expires_at: Option<i64>,
    is_verbatim: bool,
    has_payloads: bool,
    is_sound_frame: bool,
    is_string: bool,
    key_length: u32,
    kept_length: u32,
}

impl SpooledHeader {
    const WORDS: usize = 5;

    #[inline]
    fn encode(&self) -> [[u8; 8]; Self::WORDS] {
        let pair = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let flags = u32::from(self.is_verbatim)
            | u32::from(self.has_payloads) << 1
            | u32::from(self.expires_at.is_some()) << 2
            | u32::from(self.is_sound_frame) << 3
            | u32::from(self.is_string) << 4;
        [
            pair(self.db, u32::from(self.part) << 16 | flags),
            pair(self.key_length, self.kept_length),
            self.length.into(),
            self.offset,
            self.expires_at.unwrap_or(0) as u64,
        ]
        .map(u64::to_ne_bytes)
    }

    fn read(reader: &mut impl Read) -> io::Result<Self> {
        let mut words = [[0; 8]; Self::WORDS];
        reader.read_exact(words.as_flattened_mut())?;
        let [first, lengths, length, offset, expiry] = words.map(u64::from_ne_bytes);
        Ok(Self {
            part: (first >> 16) as u16,
            db: (first >> 32) as u32,
            offset,
            length: length as u32,
            expires_at: (first & 4 != 0).then_some(expiry as i64),
            is_verbatim: first & 1 != 0,
            has_payloads: first & 2 != 0,
            is_sound_frame: first & 8 != 0,
            is_string: first & 16 != 0,
            key_length: (lengths >> 32) as u32,
            kept_length: lengths as u32,
        })
    }
}

impl WaitingEntries {
    /// Gives the entry's number.
    #[inline(always)]
    pub fn push(
        &mut self,
        entry: &Entry<'_>,
        part: u16,
        what: Kept<'_>,
        review: Review,
    ) -> io::Result<usize> {
        let value = entry.value.unwrap_or_default();
        let kept = match what {
            Kept::StampsOf(frame) => without_payloads(frame, &mut self.spare),
            Kept::SoundFrame | Kept::Unexamined => value,
        };
        let length = |bytes: &[u8]| u32::try_from(bytes.len()).map_err(io::Error::other);
        let header = SpooledHeader {
            part,
            db: entry.db,
            offset: entry.offset,
            length: length(value)?,
            expires_at: entry.expires_at,
            is_verbatim: entry.is_verbatim,
            has_payloads: !matches!(what, Kept::StampsOf(_)),
            is_sound_frame: !matches!(what, Kept::Unexamined),
            is_string: entry.value.is_some(),
            key_length: length(entry.key)?,
            kept_length: length(kept)?,
        };
        let header = header.encode();
        let parts = [header.as_flattened(), entry.key, kept];
        let size: usize = parts.iter().map(|part| part.len()).sum();
        if self.latest.len() + size > BATCH {
            self.spooled.send(&mut self.latest);
        }
        if size > BATCH {
            self.spooled.wait().push(&parts);
        } else {
            parts.iter().for_each(|part| self.latest.extend_from_slice(part));
        }
        self.reviews.push(review);
        Ok(self.reviews.len() - 1)
    }

    pub fn reopen(&mut self, number: usize) {
        if self.reviews[number] == Review::HitUnlessReopened {
            self.reviews[number] = Review::Open;
        }
    }

    pub fn reopen_all(&mut self) {
        (0..self.reviews.len()).for_each(|number| self.reopen(number));
    }

    /// Frees what is no longer needed, and gives the number of hits: the entries that are not open.
    pub fn settle(&mut self) -> u64 {
        let is_hit = |review: &Review| *review == Review::HitUnlessReopened;
        let hits = self.reviews.iter().filter(|review| is_hit(review)).count();
        let last_open = self.reviews.iter().rposition(|review| !is_hit(review));
        self.reviews.truncate(last_open.map_or(0, |number| number + 1));
        if self.reviews.is_empty() {
            *self = Self::default();
        }
        hits as u64
    }

    /// The open entries, in the order in which they came.
    pub fn into_open(mut self) -> io::Result<impl Iterator<Item = io::Result<Parked>>> {
        let Spooled { spool, fault } = std::mem::take(&mut *self.spooled.wait());
        fault.map_or(Ok(()), Err)?;
        let mut reader = spool.into_reader()?.chain(io::Cursor::new(self.latest));
        let mut bytes = Vec::new();
        let mut read = move |review: Review| {
            let header = SpooledHeader::read(&mut reader)?;
            bytes.resize(header.key_length as usize + header.kept_length as usize, 0);
            reader.read_exact(&mut bytes)?;
            let doubt = match review {
                Review::HitUnlessReopened => return Ok(None),
                Review::Open => None,
                Review::Doubtful(doubt) => Some(doubt),
            };
            Ok(Some(Parked { header, bytes: std::mem::take(&mut bytes), doubt }))
        };
        Ok(self.reviews.into_iter().filter_map(move |review| read(review).transpose()))
    }
}

impl Parked {
    /// Its value lacks the payloads, unless [`Self::has_payloads`].
    pub fn entry(&self) -> Entry<'_> {
        let SpooledHeader { db, offset, expires_at, is_verbatim, key_length, .. } = self.header;
        let (key, value) = self.bytes.split_at(key_length as usize);
        let value = self.header.is_string.then_some(value);
        Entry { value, expires_at, offset, is_verbatim, ..Entry::new(db, key) }
    }

    pub fn has_payloads(&self) -> bool {
        self.header.has_payloads
    }

    pub fn is_sound_frame(&self) -> bool {
        self.header.is_sound_frame
    }

    /// The index of its file among those of its input.
    pub fn part(&self) -> u16 {
        self.header.part
    }

    /// The length of its whole value.
    pub fn length(&self) -> usize {
        self.header.length as usize
    }
}

/// The same frame with empty payloads.
#[inline]
fn without_payloads<'a>(frame: &Frame<'_>, spare: &'a mut Vec<u8>) -> &'a [u8] {
    spare.clear();
    match frame {
        Frame::Single(single) => _ = casc::append_single(spare, single.stamp, b""),
        Frame::Bulk(bulk) => {
            let items: Vec<_> =
                bulk.items().map(|item| Item::new(item.key, item.stamp, b"")).collect();
            spare.extend(casc::encode_bulk(frame.version(), &items).unwrap_or_default());
        }
    }
    spare
}
