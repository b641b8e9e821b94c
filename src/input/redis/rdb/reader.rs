//! The keys of a dump, one after another.

use crc_fast::CrcAlgorithm;

use super::header::{self, DumpHeader, HEADER_LENGTH, Maker};
use super::input::{CHECKSUM_PIECE, RdbInput, RdbProblem, Result, StringEncoding, plain_string};
use super::resume::is_readable_name;
use super::values::{self, Templates};
use crate::codec::escape::{excerpt, quoted};
use crate::codec::parse_ascii;
use crate::input::redis::memory::MemoryModel;
use crate::input::redis::{Entry, is_of_interest, lzf};
use crate::input::{InputLimits, Window, mapping};

const STRING: u8 = 0;
const COMPRESSED: u8 = 0xc3;

/// What stands where a key's type could.
pub(super) mod opcode {
    pub const END: u8 = 255;
    pub const SELECT_DB: u8 = 254;
    pub const EXPIRY_SECONDS: u8 = 253;
    pub const EXPIRY_MILLIS: u8 = 252;
    pub const RESIZE_DB: u8 = 251;
    pub const AUX: u8 = 250;
    /// Dragonfly compresses many keys together.
    pub const ZSTD_BLOB: u8 = 201;
    pub const LZ4_BLOB: u8 = 202;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DumpEnd {
    ChecksumHolds,
    /// Old dumps have none, and `rdbchecksum no` writes zero.
    NoChecksum,
    ChecksumDiffers {
        stored: u64,
        computed: u64,
    },
}

impl DumpEnd {
    /// Of the bytes of a dump, from its header to its checksum.
    pub(super) fn of_whole(dump: &[u8]) -> Self {
        let Some((bytes, stored)) = dump.split_last_chunk() else { return Self::NoChecksum };
        Self::of(u64::from_le_bytes(*stored), crc_fast::checksum(CrcAlgorithm::Crc64Redis, bytes))
    }

    fn of(stored: u64, computed: u64) -> Self {
        match stored {
            0 => Self::NoChecksum,
            _ if stored == computed => Self::ChecksumHolds,
            _ => Self::ChecksumDiffers { stored, computed },
        }
    }
}

/// What the dump has said so far, apart from its keys.
#[derive(Clone, Copy, Default)]
pub(crate) struct DumpContext {
    pub db: u32,
    /// How often a database has been selected.
    pub selections: u64,
    /// How many keys the selected database has.
    pub announced_keys: Option<u64>,
    pub(super) has_expiries: bool,
    pub(super) has_blobs: bool,
    /// When the dump was made, in Unix milliseconds.
    pub made_at: Option<i64>,
    /// Whether it has told the size of a Cluster slot.
    pub is_cluster_node: bool,
}

pub(crate) enum DumpItem<'a> {
    /// Its value is there only if it is a string of interest.
    Key(Entry<'a>),
    End(DumpEnd),
}

pub(crate) struct RdbReader<'a> {
    pub(super) input: RdbInput<'a>,
    pub header: Option<DumpHeader>,
    pub context: DumpContext,
    templates: Templates,
    pub(super) key: Vec<u8>,
    pub(super) last_key: Vec<u8>,
    spare: Vec<u8>,
    most_unpacked: usize,
    pub(super) is_in_value: bool,
    /// Where the item being read starts, or the compressed blob that holds it.
    pub item_offset: u64,
    /// Where the latest value starts, and the one before it.
    pub(super) value_offset: u64,
    pub(super) earlier_value_offset: u64,
    /// Whether each entry comes with its [`Entry::memory`].
    pub measures_memory: bool,
    /// If this is set, [`Self::encoded_key`] works, and this collects whatever else a server needs
    /// in order to load the keys: functions, modules' data and templates, each with its offset.
    pub extras: Option<Vec<(u64, Vec<u8>)>>,
}

impl<'a> RdbReader<'a> {
    pub fn new(window: &'a mut Window, limits: InputLimits) -> Self {
        let start = window.offset();
        Self {
            input: RdbInput::new(window, limits),
            header: None,
            context: DumpContext::default(),
            templates: Templates::new(),
            key: Vec::new(),
            last_key: Vec::new(),
            spare: Vec::new(),
            most_unpacked: limits.unpacked,
            is_in_value: false,
            item_offset: start,
            value_offset: start,
            earlier_value_offset: start,
            measures_memory: false,
            extras: None,
        }
    }

    /// The type, name and value of the key that has just been read, as the dump has them.
    pub fn encoded_key(&self) -> &[u8] {
        self.input.kept_from.map_or(&[], |start| self.input.bytes_since(start))
    }

    /// Where that key is in the dump. One in a compressed blob has only the blob's start.
    pub fn item_range(&self) -> std::ops::Range<u64> {
        self.item_offset..if self.input.is_in_blob() {
            self.item_offset
        } else {
            self.input.offset()
        }
    }

    /// How many strings in collections were too long to be checked.
    pub fn unchecked_strings(&self) -> u64 {
        self.input.unchecked
    }

    pub fn progress(&self) -> (u64, Option<u64>) {
        self.input.progress()
    }

    /// Whether the next key may be long in coming.
    #[inline(always)]
    pub fn is_paused(&mut self) -> bool {
        self.input.is_paused()
    }

    /// What was being read when a problem came up.
    pub fn place(&self) -> String {
        match self.header {
            None => "the header".into(),
            Some(_) if self.is_in_value => format!("the value of {}", quoted(&self.key)),
            Some(_) if self.key.is_empty() => "what comes before the first key".into(),
            Some(_) => format!("what follows the key {}", quoted(&self.key)),
        }
    }

    /// A short cut for the keys that most of a cache's dump consists of. Visits the strings that
    /// come next, and leaves whatever needs more care to [`Self::next_header`].
    #[inline(always)]
    pub fn usual_strings<E>(
        &mut self,
        mut visit: impl FnMut(&Entry<'_>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let (start, all) = (self.input.offset(), self.input.unread());
        let (mut rest, mut last_key) = (all, None);
        let model = self.measures_memory.then_some(self.input.memory_model);
        while self.header.is_some()
            && !self.input.is_in_blob()
            && all.len() - rest.len() < CHECKSUM_PIECE
            && let Some((entry, stored_size, after)) =
                usual_string(rest, self.most_unpacked, model, &mut self.spare)
        {
            mapping::prefetch(rest, 0);
            let (key, end) = (entry.key, all.len() - after.len());
            let offset = start + (end - stored_size) as u64;
            visit(&Entry { db: self.context.db, offset, ..entry })?;
            // The entry borrows its value from `spare`, so its key is kept as a range.
            let key_start = key.as_ptr().addr() - all.as_ptr().addr();
            (rest, last_key) = (after, Some(key_start..key_start + key.len()));
        }
        if let Some(key) = last_key {
            self.value_offset = start + key.end as u64;
            all[key].clone_into(&mut self.key);
            let length = all.len() - rest.len();
            _ = self.input.take(length as u64);
        }
        Ok(())
    }

    /// Reads everything before the next key, and returns that key's type and expiry.
    pub fn next_header(&mut self) -> Result<Option<(u8, Option<i64>)>> {
        self.is_in_value = false;
        let mut header = match self.header {
            Some(header) => header,
            None => {
                let head = self.input.array::<HEADER_LENGTH>()?;
                let found = || format!("expected REDIS or VALKEY, found `{}`", excerpt(&head, 9));
                *self
                    .header
                    .insert(DumpHeader::parse(&head).ok_or_else(|| RdbProblem::Invalid(found()))?)
            }
        };
        let mut expires_at = None;
        loop {
            if self.input.unread().is_empty() {
                self.input.leave_blob();
            }
            let start = self.input.offset();
            if !self.input.is_in_blob() {
                self.item_offset = start;
            }
            if !self.input.is_on_trial() {
                self.input.kept_from = self.extras.as_ref().map(|_| start);
            }
            if let Some(start) = self.input.zeros_at(0) {
                return Err(RdbProblem::Zeros(start));
            }
            self.input.settle_if_due();
            self.input.count_work(1);
            self.input.fault = None;
            match self.input.byte()? {
                opcode::END => return Ok(None),
                opcode::SELECT_DB => {
                    self.context.db = self.input.length()?.try_into().unwrap_or(u32::MAX);
                    self.context.selections += 1;
                    self.context.announced_keys = None;
                }
                opcode::RESIZE_DB => {
                    self.context.announced_keys = Some(self.input.length()?);
                    self.context.has_expiries = self.input.length()? > 0;
                }
                opcode::EXPIRY_SECONDS => {
                    expires_at = Some(i64::from(i32::from_le_bytes(self.input.array()?)) * 1000)
                }
                opcode::EXPIRY_MILLIS => expires_at = Some(i64::from_le_bytes(self.input.array()?)),
                opcode::AUX => self.read_aux_field(&mut header)?,
                known if values::is_known(known, header) => return Ok(Some((known, expires_at))),
                other => {
                    self.skip_opcode(other, header)?;
                    let is_needed = matches!(other, 242 | 245 | 247) && !self.input.is_on_trial();
                    if let Some(extras) = self.extras.as_mut().filter(|_| is_needed) {
                        extras.push((self.item_offset, self.input.bytes_since(start).into()));
                    }
                }
            }
            if let Some(fault) = self.input.fault {
                return Err(RdbProblem::Invalid(fault.into()));
            }
        }
    }

    fn read_aux_field(&mut self, header: &mut DumpHeader) -> Result<()> {
        let name = self.input.string_header()?;
        let name = self.input.content(name, &mut self.spare)?.to_vec();
        let value = self.input.string_header()?;
        self.context.is_cluster_node |= name == b"slot-info";
        if name != b"ctime" && !name.ends_with(b"-ver") {
            return self.input.skip_content(value);
        }
        let value = self.input.content(value, &mut self.spare)?;
        if name == b"ctime" {
            self.context.made_at =
                parse_ascii::<i64>(value).and_then(|time| time.checked_mul(1000));
        } else if name == b"df-ver" {
            header.maker = Maker::Dragonfly;
            self.header = Some(*header);
        } else if let Some(model) = MemoryModel::of_release(&name, value) {
            self.input.memory_model = model;
        }
        Ok(())
    }

    /// Steps over a record that says nothing about a string's value or expiry.
    fn skip_opcode(&mut self, first_byte: u8, header: DumpHeader) -> Result<()> {
        let (input, is_dragonfly) = (&mut self.input, header.maker == Maker::Dragonfly);
        match first_byte {
            // The size of a Cluster slot.
            244 => {
                self.context.is_cluster_node = true;
                input.skip_lengths(3)
            }
            // How often and how lately a key was used. 107 is Redis Enterprise's.
            249 => input.skip(1),
            248 | 107 => input.skip_lengths(1),
            247 => input.skip_lengths(3).and_then(|()| values::skip_module_data(input)),
            // A function of Redis 7.0's release candidates: name, engine, any description, code.
            246 => {
                input.skip_strings(2)?;
                let has_description = input.length()? != 0;
                input.skip_strings(1 + u64::from(has_description))
            }
            245 => input.skip_strings(1),
            // Valkey's slot imports, and Redis's key metadata.
            243 if header.maker == Maker::Valkey => {
                input.skip_strings(1).and_then(|()| input.each(|range| range.skip_lengths(2)))
            }
            243 => input.each(|class| class.skip(4).and_then(|()| values::skip_module_data(class))),
            242 if header.maker == Maker::Redis && header.version >= 12 => {
                let (id, fields) = (input.length()?, input.length()?);
                self.templates.insert(id, fields);
                input.skip_strings(fields)
            }
            // The next key is never evicted.
            241 if header.maker == Maker::Redis && header.version >= 12 => Ok(()),
            opcode::ZSTD_BLOB | opcode::LZ4_BLOB
                if is_dragonfly && !input.is_in_blob() && !input.is_on_trial() =>
            {
                self.context.has_blobs = true;
                input.enter_blob()
            }
            // Dragonfly's marks for a replica, and a key's flags, which memcached's may follow.
            200 | 211 if is_dragonfly => input.skip(8),
            220 if is_dragonfly => {
                let has_more = u32::from_le_bytes(input.array()?) & 2 != 0;
                input.skip(if has_more { 4 } else { 0 })
            }
            _ => {
                let name = plain_string(input.look_ahead(256));
                let has_name = name.is_some_and(|(name, _)| is_readable_name(name));
                Err(RdbProblem::Unknown { first_byte, has_name })
            }
        }
    }

    /// Reads what [`Self::next_header`] announced.
    pub fn item(&mut self, announced: Option<(u8, Option<i64>)>) -> Result<DumpItem<'_>> {
        let header = self.header.unwrap_or(DumpHeader::LOST);
        let Some((value_type, expires_at)) = announced else { return self.end(header) };
        let stored = self.input.string_header()?;
        let key = self.input.content(stored, &mut self.spare)?;
        std::mem::swap(&mut self.key, &mut self.last_key);
        key.clone_into(&mut self.key);
        self.input.count_work(self.key.len() as u64);
        let is_in_blob = self.input.is_in_blob();
        let value_offset = if is_in_blob { self.item_offset } else { self.input.offset() };
        self.earlier_value_offset = std::mem::replace(&mut self.value_offset, value_offset);
        self.is_in_value = true;
        let checked = |input: &RdbInput<'_>, entry| match input.fault {
            Some(fault) => Err(RdbProblem::BadValue(fault)),
            None => Ok(DumpItem::Key(entry)),
        };
        let mut entry = Entry {
            expires_at,
            offset: self.item_offset,
            ..Entry::new(self.context.db, &self.key)
        };
        let model = self.measures_memory.then_some(self.input.memory_model);
        let (key, has_expiry) = (entry.key, expires_at.is_some());
        if value_type != STRING {
            self.input.skipped = Default::default();
            values::skip_value(&mut self.input, value_type, header, &self.templates)?;
            entry.memory = model.map(|model| {
                let content =
                    model.of_structure(values::structure_of(value_type), self.input.skipped);
                content.saturating_add(model.of_key(key, has_expiry))
            });
            return checked(&self.input, entry);
        }
        let stored = self.input.string_header()?;
        if !is_in_blob {
            entry.offset = self.input.offset();
            entry.is_verbatim = matches!(stored, StringEncoding::Plain(_));
        }
        entry.memory = model.map(|model| match stored {
            StringEncoding::Integer(_) => model.of_key(key, has_expiry),
            _ => model.of_text(key, has_expiry, stored.length()),
        });
        if !is_of_interest(&self.key, b"")
            && !is_of_interest(&self.key, self.input.content_head(stored, &mut self.spare)?)
        {
            self.input.skip_content(stored)?;
            return checked(&self.input, entry);
        }
        // Zeros that start inside the key or the value have made it another.
        let end = self.input.offset().saturating_add(stored.size());
        if let Some(start) = self.input.zeros_at(stored.size()).filter(|&start| start < end) {
            return Err(RdbProblem::Zeros(start));
        }
        entry.value = Some(self.input.content(stored, &mut self.spare)?);
        Ok(DumpItem::Key(entry))
    }

    fn end(&mut self, header: DumpHeader) -> Result<DumpItem<'static>> {
        self.input.leave_blob();
        let computed = self.input.checksum();
        let mut stored = 0;
        if header.has_checksum() {
            self.item_offset = self.input.offset();
            stored = u64::from_le_bytes(self.input.array()?);
        }
        let end = DumpEnd::of(stored, computed);
        if matches!(end, DumpEnd::ChecksumDiffers { .. })
            && !header::may_follow_dump(self.input.look_ahead(64))
        {
            return Err(RdbProblem::EarlyEnd);
        }
        self.input.settle_all();
        Ok(DumpItem::End(end))
    }
}

/// The string key at the start of `bytes`, the size of its value there, and what follows.
#[inline(always)]
fn usual_string<'e, 'b: 'e>(
    bytes: &'b [u8],
    most_unpacked: usize,
    model: Option<MemoryModel>,
    spare: &'e mut Vec<u8>,
) -> Option<(Entry<'e>, usize, &'b [u8])> {
    let (expires_at, bytes) = match bytes {
        [opcode::EXPIRY_MILLIS, rest @ ..] => {
            rest.split_first_chunk().map(|(time, rest)| (Some(i64::from_le_bytes(*time)), rest))?
        }
        _ => (None, bytes),
    };
    let (key, rest) = plain_string(bytes.strip_prefix(&[STRING])?)?;
    let (value, stored, after) = match rest {
        [COMPRESSED, rest @ ..] if is_of_interest(key, b"") => {
            let (size, rest) = lzf::length_at(rest)?;
            let (length, rest) = lzf::length_at(rest).filter(|pair| pair.0 <= most_unpacked)?;
            let (packed, after) = rest.split_at_checked(size)?;
            lzf::unpack(packed, length + 1, spare).filter(|()| spare.len() == length)?;
            (&spare[..], packed, after)
        }
        _ => plain_string(rest).map(|(value, after)| (value, value, after))?,
    };
    // This may be a run of zeros.
    if key.is_empty() || matches!(after, [] | [0] | [0, 0, ..]) {
        return None;
    }
    let entry = Entry {
        value: is_of_interest(key, value).then_some(value),
        expires_at,
        is_verbatim: rest[0] != COMPRESSED,
        memory: model.map(|model| model.of_string(key, expires_at.is_some(), value)),
        ..Entry::new(0, key)
    };
    Some((entry, stored.len(), after))
}
