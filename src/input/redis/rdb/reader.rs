//! The keys of a dump, one after another.

use super::header::{HEADER_LENGTH, Header};
use super::input::{CHECKSUM_PIECE, RdbInput, RdbProblem, Result, Stored, plain_string};
use super::values::{self, Templates};
use crate::codec::escape::{excerpt, quoted};
use crate::codec::parse_ascii;
use crate::input::redis::memory::MemoryModel;
use crate::input::redis::{Entry, is_of_interest, lzf};
use crate::input::{Limits, Window, mapping};

const STRING: u8 = 0;
const EXPIRY_MILLIS: u8 = 252;
const COMPRESSED: u8 = 0xc3;

pub(crate) enum Item<'a> {
    /// Its value is there only if it is a string of interest.
    Key(Entry<'a>),
    /// The end mark, with the stored and the computed checksum if they differ.
    End(Option<(u64, u64)>),
}

pub(crate) struct RdbReader<'a> {
    input: RdbInput<'a>,
    header: Option<Header>,
    templates: Templates,
    db: u32,
    key: Vec<u8>,
    spare: Vec<u8>,
    most_unpacked: usize,
    is_in_value: bool,
    /// Where the item being read starts.
    pub item_offset: u64,
    /// When the dump was made, in Unix milliseconds.
    pub made_at: Option<i64>,
    /// Whether it has told the size of a Cluster slot.
    pub is_cluster_node: bool,
    /// Whether each entry comes with its [`Entry::memory`].
    pub measures_memory: bool,
}

impl<'a> RdbReader<'a> {
    pub fn new(window: &'a mut Window, limits: Limits) -> Self {
        Self {
            input: RdbInput::new(window, limits),
            header: None,
            templates: Templates::new(),
            db: 0,
            key: Vec::new(),
            spare: Vec::new(),
            most_unpacked: limits.unpacked,
            is_in_value: false,
            item_offset: 0,
            made_at: None,
            is_cluster_node: false,
            measures_memory: false,
        }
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
            && all.len() - rest.len() < CHECKSUM_PIECE
            && let Some((entry, stored_size, after)) =
                usual_string(rest, self.most_unpacked, model, &mut self.spare)
        {
            mapping::prefetch(rest, 0);
            let (key, end) = (entry.key, all.len() - after.len());
            let offset = start + (end - stored_size) as u64;
            visit(&Entry { db: self.db, offset, ..entry })?;
            // The entry borrows its value from `spare`, so its key is kept as a range.
            let key_start = key.as_ptr().addr() - all.as_ptr().addr();
            (rest, last_key) = (after, Some(key_start..key_start + key.len()));
        }
        if let Some(key) = last_key {
            all[key].clone_into(&mut self.key);
            let length = all.len() - rest.len();
            _ = self.input.take(length as u64);
        }
        Ok(())
    }

    /// Reads everything before the next key, and returns that key's type and expiry.
    pub fn next_header(&mut self) -> Result<Option<(u8, Option<i64>)>> {
        self.is_in_value = false;
        let header = match self.header {
            Some(header) => header,
            None => {
                let head = self.input.array::<HEADER_LENGTH>()?;
                let found = || format!("expected REDIS or VALKEY, found `{}`", excerpt(&head, 9));
                *self
                    .header
                    .insert(Header::parse(&head).ok_or_else(|| RdbProblem::Invalid(found()))?)
            }
        };
        let mut expires_at = None;
        loop {
            self.item_offset = self.input.offset();
            if let Some(start) = self.input.zeros_at(0) {
                return Err(RdbProblem::Zeros(start));
            }
            self.input.settle_if_due();
            match self.input.byte()? {
                255 => return Ok(None),
                254 => self.db = self.input.length()?.try_into().unwrap_or(u32::MAX),
                253 => expires_at = Some(i64::from(i32::from_le_bytes(self.input.array()?)) * 1000),
                EXPIRY_MILLIS => expires_at = Some(i64::from_le_bytes(self.input.array()?)),
                250 => self.read_aux_field()?,
                known if values::is_known(known, header) => return Ok(Some((known, expires_at))),
                opcode => self.skip_opcode(opcode, header)?,
            }
        }
    }

    fn read_aux_field(&mut self) -> Result<()> {
        let name = self.input.string_header()?;
        let name = self.input.content(name, &mut self.spare)?;
        let is_time = name == b"ctime";
        let release_field = name.ends_with(b"-ver").then(|| name.to_vec());
        self.is_cluster_node |= name == b"slot-info";
        let value = self.input.string_header()?;
        if let Some(field) = release_field {
            let model =
                MemoryModel::of_release(&field, self.input.content(value, &mut self.spare)?);
            self.input.memory_model = model.unwrap_or(self.input.memory_model);
            return Ok(());
        } else if !is_time {
            return self.input.skip_content(value);
        }
        let seconds = parse_ascii::<i64>(self.input.content(value, &mut self.spare)?);
        self.made_at = seconds.and_then(|seconds| seconds.checked_mul(1000));
        Ok(())
    }

    /// Steps over a record that says nothing about a string's value or expiry.
    fn skip_opcode(&mut self, opcode: u8, header: Header) -> Result<()> {
        let input = &mut self.input;
        match opcode {
            // The size of a database, and that of a Cluster slot.
            251 => input.skip_lengths(2),
            244 => {
                self.is_cluster_node = true;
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
            243 if header.is_valkey => {
                input.skip_strings(1).and_then(|()| input.each(|range| range.skip_lengths(2)))
            }
            243 => input.each(|class| class.skip(4).and_then(|()| values::skip_module_data(class))),
            242 if !header.is_valkey => {
                let (id, fields) = (input.length()?, input.length()?);
                self.templates.insert(id, fields);
                input.skip_strings(fields)
            }
            // The next key is never evicted.
            241 if !header.is_valkey => Ok(()),
            unknown => Err(RdbProblem::Invalid(format!(
                "type {unknown} is not known: the file is damaged, or RDB version {} has a type \
                 that this release cannot step over",
                header.version
            ))),
        }
    }

    /// Reads what [`Self::next_header`] announced.
    pub fn item(&mut self, announced: Option<(u8, Option<i64>)>) -> Result<Item<'_>> {
        let header = self.header.unwrap_or_default();
        let Some((value_type, expires_at)) = announced else { return self.end(header) };
        let stored = self.input.string_header()?;
        self.input.content(stored, &mut self.spare)?.clone_into(&mut self.key);
        self.is_in_value = true;
        let mut entry =
            Entry { expires_at, offset: self.item_offset, ..Entry::new(self.db, &self.key) };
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
            return Ok(Item::Key(entry));
        }
        let stored = self.input.string_header()?;
        entry.offset = self.input.offset();
        entry.is_verbatim = matches!(stored, Stored::Plain(_));
        entry.memory = model.map(|model| match stored {
            Stored::Integer(_) => model.of_key(key, has_expiry),
            _ => model.of_text(key, has_expiry, stored.length()),
        });
        if !is_of_interest(&self.key, b"")
            && !is_of_interest(&self.key, self.input.content_head(stored, &mut self.spare)?)
        {
            self.input.skip_content(stored)?;
            return Ok(Item::Key(entry));
        }
        // Zeros that start inside the key or the value have made it another.
        let end = entry.offset.saturating_add(stored.size());
        if let Some(start) = self.input.zeros_at(stored.size()).filter(|&start| start < end) {
            return Err(RdbProblem::Zeros(start));
        }
        entry.value = Some(self.input.content(stored, &mut self.spare)?);
        Ok(Item::Key(entry))
    }

    fn end(&mut self, header: Header) -> Result<Item<'static>> {
        let computed = self.input.settle();
        if !header.has_checksum() {
            return Ok(Item::End(None));
        }
        self.item_offset = self.input.offset();
        let stored = u64::from_le_bytes(self.input.array()?);
        self.input.settle();
        // `rdbchecksum no` writes zero.
        Ok(Item::End((stored != 0 && stored != computed).then_some((stored, computed))))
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
        [EXPIRY_MILLIS, rest @ ..] => {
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
