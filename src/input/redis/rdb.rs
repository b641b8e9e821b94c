//! Redis and Valkey dumps, and the payload of `DUMP`.

use crc_fast::CrcAlgorithm;

pub(crate) use super::rdb_input::RdbProblem;
use super::rdb_input::{RdbInput, Result, Stored};
use super::rdb_types::{self, Dialect};
use super::{Entry, is_of_interest};
use crate::codec::escape::{excerpt, quoted};
use crate::codec::parse_ascii;
use crate::input::{Limits, Window};

const HEADER: usize = 9;
const FIRST_WITH_CHECKSUM: u32 = 5;
/// A `DUMP` payload ends with the RDB version and a checksum.
const DUMP_FOOTER: usize = 10;

fn read_header(head: &[u8]) -> Option<(Dialect, u32)> {
    let head = head.get(..HEADER)?;
    let (dialect, digits) = match head.strip_prefix(b"REDIS") {
        Some(digits) => (Dialect::Redis, digits),
        None => (Dialect::Valkey, head.strip_prefix(b"VALKEY")?),
    };
    Some((dialect, parse_ascii(digits)?))
}

pub(crate) fn is_rdb(head: &[u8]) -> bool {
    read_header(head).is_some() || head.len() < HEADER && head.starts_with(b"REDIS")
}

/// How far into a dump Redis says whether commands follow it.
pub(crate) const PREAMBLE_MARK_WITHIN: usize = 512;

pub(crate) fn is_preamble(head: &[u8]) -> bool {
    let head = &head[..head.len().min(PREAMBLE_MARK_WITHIN)];
    let marks: [&[u8]; 2] = [b"\xfa\x0caof-preamble\xc0\x01", b"\xfa\x08aof-base\xc0\x01"];
    marks.iter().any(|mark| memchr::memmem::find(head, mark).is_some())
}

/// Whether `bytes` end as a dump does: with the end mark and a checksum.
pub(crate) fn has_end_mark(bytes: &[u8]) -> bool {
    matches!(bytes.last_chunk::<9>(), Some([0xff, ..]))
}

/// The `DUMP` payload that `bytes` are, without a newline that redis-cli may have added.
pub(crate) fn as_dump_payload(bytes: &[u8]) -> Option<&[u8]> {
    [Some(bytes), bytes.strip_suffix(b"\n")].into_iter().flatten().find(|bytes| {
        let Some((body, checksum)) = bytes.split_last_chunk() else { return false };
        matches!(body, [0..32, _, .., 1..=100, 0])
            && crc_fast::checksum(CrcAlgorithm::Crc64Redis, body) == u64::from_le_bytes(*checksum)
    })
}

/// The string in a `DUMP` payload, or `None` for a value of another type.
pub(crate) fn dumped_string(payload: &[u8], limits: Limits) -> Result<Option<Vec<u8>>> {
    let body = &payload[..payload.len().saturating_sub(DUMP_FOOTER)];
    let mut window = Window::over(body.to_vec());
    let mut input = RdbInput::new(&mut window, limits);
    if input.byte()? != 0 {
        return Ok(None);
    }
    let stored = input.string_header()?;
    input.content(stored, &mut Vec::new()).map(|content| Some(content.to_vec()))
}

pub(crate) enum Item<'a> {
    /// Its value is there only if it is a string of interest.
    Key(Entry<'a>),
    /// The end mark, with the stored and the computed checksum if they differ.
    End(Option<(u64, u64)>),
}

pub(crate) struct RdbReader<'a> {
    input: RdbInput<'a>,
    header: Option<(Dialect, u32)>,
    db: u32,
    key: Vec<u8>,
    spare: Vec<u8>,
    has_key: bool,
    /// Where the item being read starts.
    pub item_offset: u64,
    /// When the dump was made, in Unix milliseconds.
    pub made_at: Option<i64>,
}

impl<'a> RdbReader<'a> {
    pub fn new(window: &'a mut Window, limits: Limits) -> Self {
        let (header, db, key, spare, has_key, item_offset, made_at) = Default::default();
        let input = RdbInput::new(window, limits);
        Self { input, header, db, key, spare, has_key, item_offset, made_at }
    }

    pub fn progress(&self) -> (u64, Option<u64>) {
        self.input.progress()
    }

    /// What was being read when a problem came up.
    pub fn place(&self) -> String {
        match self.header {
            None => "the header".into(),
            Some(_) if self.has_key => format!("the value of {}", quoted(&self.key)),
            Some(_) if self.key.is_empty() => "what comes before the first key".into(),
            Some(_) => format!("what follows the key {}", quoted(&self.key)),
        }
    }

    /// Reads everything before the next key, and returns that key's type and expiry.
    #[inline(always)]
    pub fn next_header(&mut self) -> Result<Option<(u8, Option<i64>)>> {
        self.input.settle_if_due();
        self.has_key = false;
        let (dialect, version) = match self.header {
            Some(header) => header,
            None => {
                let head = self.input.array::<HEADER>()?;
                let found = || format!("expected REDIS or VALKEY, found `{}`", excerpt(&head, 9));
                *self.header.insert(read_header(&head).ok_or_else(|| RdbProblem::Invalid(found()))?)
            }
        };
        let (input, mut expires_at) = (&mut self.input, None);
        loop {
            self.item_offset = input.offset();
            match input.byte()? {
                255 => return Ok(None),
                254 => self.db = input.length()?.try_into().unwrap_or(u32::MAX),
                253 => expires_at = Some(i64::from(i32::from_le_bytes(input.array()?)) * 1000),
                252 => expires_at = Some(i64::from_le_bytes(input.array()?)),
                251 => input.skip_lengths(2)?,
                250 => {
                    let name = input.string_header()?;
                    let is_time = input.content(name, &mut self.spare)? == b"ctime";
                    let value = input.string_header()?;
                    if is_time {
                        let seconds = parse_ascii::<i64>(input.content(value, &mut self.spare)?);
                        self.made_at = seconds.and_then(|seconds| seconds.checked_mul(1000));
                    } else {
                        input.skip_content(value)?;
                    }
                }
                249 => input.skip(1)?,
                248 => input.skip_lengths(1)?,
                247 => input.skip_lengths(3).and_then(|()| rdb_types::skip_module_data(input))?,
                245 => input.skip_strings(1)?,
                244 => input.skip_lengths(3)?,
                // Valkey's slot imports, and Redis's key metadata.
                243 if dialect == Dialect::Valkey => {
                    input
                        .skip_strings(1)
                        .and_then(|()| input.each(|range| range.skip_lengths(2)))?;
                }
                243 => input.each(|class| {
                    class.skip(4).and_then(|()| rdb_types::skip_module_data(class))
                })?,
                known if rdb_types::is_known(known, dialect) => {
                    return Ok(Some((known, expires_at)));
                }
                unknown => {
                    return Err(RdbProblem::Invalid(format!(
                        "type {unknown} is not known: the file is damaged, or RDB version \
                         {version} has a type that this release cannot step over"
                    )));
                }
            }
            input.settle_if_due();
        }
    }

    /// Reads what [`Self::next_header`] announced.
    #[inline(always)]
    pub fn item(&mut self, header: Option<(u8, Option<i64>)>) -> Result<Item<'_>> {
        let (dialect, version) = self.header.unwrap_or((Dialect::Redis, 0));
        let Some((value_type, expires_at)) = header else { return self.end(version) };
        let stored = self.input.string_header()?;
        let key = self.input.content(stored, &mut self.spare)?;
        self.key.clear();
        self.key.extend_from_slice(key);
        self.has_key = true;
        let mut entry =
            Entry { expires_at, offset: self.item_offset, ..Entry::new(self.db, &self.key) };
        if value_type != 0 {
            rdb_types::skip_value(&mut self.input, value_type, dialect)?;
            return Ok(Item::Key(entry));
        }
        let stored = self.input.string_header()?;
        entry.offset = self.input.offset();
        entry.is_verbatim = matches!(stored, Stored::Plain(_));
        if is_of_interest(&self.key, b"")
            || is_of_interest(&self.key, self.input.content_head(stored, &mut self.spare)?)
        {
            entry.value = Some(self.input.content(stored, &mut self.spare)?);
        } else {
            self.input.skip_content(stored)?;
        }
        Ok(Item::Key(entry))
    }

    fn end(&mut self, version: u32) -> Result<Item<'static>> {
        let computed = self.input.settle();
        if version < FIRST_WITH_CHECKSUM {
            return Ok(Item::End(None));
        }
        self.item_offset = self.input.offset();
        let stored = u64::from_le_bytes(self.input.array()?);
        self.input.settle();
        // `rdbchecksum no` writes zero.
        Ok(Item::End((stored != 0 && stored != computed).then_some((stored, computed))))
    }
}
