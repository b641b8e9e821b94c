//! Judges the entries of a file, in which a version may come long after its value.

use std::io::{self, Read};

use super::gates::{self, Candidate, Passed};
use super::version_index::VersionIndex;
use crate::codec::casc::{self, Frame, Item};
use crate::codec::keys::Current;
use crate::formats::Content;
use crate::formats::casc::check_payloads;
use crate::input::Spool;
use crate::input::redis::{Entry, Fingerprinter};
use crate::inspect::{Outcome, Record, Run};
use crate::report::Verdict;

pub(crate) struct Audit {
    versions: VersionIndex,
    has_versions: bool,
    fingerprinter: Fingerprinter,
    /// Every sound entry, in case there is something to say about it at the end.
    waiting: Spool,
    /// For each of them, whether it must be read again.
    needs_second_look: Vec<bool>,
    spare: Vec<u8>,
    emits_records: bool,
}

/// What comes before a waiting entry's key and value.
#[derive(Default)]
struct Header {
    part: u16,
    db: u32,
    offset: u64,
    length: u64,
    expires_at: Option<i64>,
    is_verbatim: bool,
    has_payloads: bool,
    key_length: usize,
    value_length: usize,
}

impl Header {
    const WORDS: usize = 6;

    fn encode(&self) -> [[u8; 8]; Self::WORDS] {
        let flags = u64::from(self.is_verbatim)
            | u64::from(self.has_payloads) << 1
            | u64::from(self.expires_at.is_some()) << 2;
        let first = u64::from(self.db) << 32 | u64::from(self.part) << 16 | flags;
        let expiry = self.expires_at.unwrap_or(0) as u64;
        [first, self.offset, self.length, expiry, self.key_length as u64, self.value_length as u64]
            .map(u64::to_ne_bytes)
    }

    fn read(reader: &mut impl Read) -> io::Result<Self> {
        let mut words = [[0; 8]; Self::WORDS];
        reader.read_exact(words.as_flattened_mut())?;
        let [first, offset, length, expiry, key_length, value_length] =
            words.map(u64::from_ne_bytes);
        Ok(Self {
            part: (first >> 16) as u16,
            db: (first >> 32) as u32,
            offset,
            length,
            expires_at: (first & 4 != 0).then_some(expiry as i64),
            is_verbatim: first & 1 != 0,
            has_payloads: first & 2 != 0,
            key_length: key_length as usize,
            value_length: value_length as usize,
        })
    }
}

impl Audit {
    pub fn new(emits_records: bool) -> Self {
        let (versions, has_versions, fingerprinter, waiting, needs_second_look, spare) =
            Default::default();
        Self {
            versions,
            has_versions,
            fingerprinter,
            waiting,
            needs_second_look,
            spare,
            emits_records,
        }
    }

    /// `part` is the index of `source` among those given to [`Self::finish`].
    #[inline]
    pub fn entry(
        &mut self,
        entry: &Entry<'_>,
        source: &str,
        part: u16,
        now: i64,
        run: &mut Run<'_>,
    ) -> Outcome {
        let candidate = Candidate::new(*entry, gates::origin_of(entry, source));
        let is_expired = entry.is_expired(Some(now));
        if let Some(key) = candidate.key.filter(|_| candidate.is_version()) {
            self.has_versions = true;
            if !is_expired {
                let name = self.fingerprinter.of(entry.db, entry.key);
                let current = Current::read(key.layout, Some(entry.value.unwrap_or_default()));
                self.versions.add_version(name, current);
            }
            return Ok(());
        }
        let Some(passed) = candidate.check_frame(is_expired, self.emits_records, true, run)? else {
            return Ok(());
        };
        let is_plain = matches!(passed.frame, Frame::Single(_)) && passed.payload_fault.is_none();
        if is_plain {
            passed.first_not_fresh(entry.key, &mut self.spare, |version_key, written| {
                let name = self.fingerprinter.of(entry.db, version_key);
                self.versions.add_claim(name, written, self.needs_second_look.len());
                Current::Is(written)
            });
        }
        self.needs_second_look.push(!is_plain);
        let has_payloads = run.needs.repairs || passed.payload_fault.is_some();
        let value = entry.value.unwrap_or_default();
        let stamps =
            if has_payloads { value } else { without_payloads(&passed.frame, &mut self.spare) };
        let header = Header {
            part,
            db: entry.db,
            offset: entry.offset,
            length: value.len() as u64,
            expires_at: entry.expires_at,
            is_verbatim: entry.is_verbatim,
            has_payloads,
            key_length: entry.key.len(),
            value_length: stamps.len(),
        };
        self.waiting.push(&[header.encode().as_flattened(), entry.key, stamps])?;
        Ok(())
    }

    /// Unless the input `is_whole`, a version that was not seen may be in the part that is lost.
    pub fn finish(mut self, sources: &[String], is_whole: bool, run: &mut Run<'_>) -> Outcome {
        if !self.has_versions && !self.needs_second_look.is_empty() && is_whole {
            gates::note_no_versions(&sources[0], run)?;
        }
        let versions = self.versions.join(|entry| self.needs_second_look[entry] = true);
        if let fresh @ 1.. = self.needs_second_look.iter().filter(|needs| !**needs).count() {
            let verdict = if self.has_versions { Verdict::Hit } else { Verdict::Unjudged };
            *run.totals.verdicts.entry(verdict).or_default() += fresh as u64;
        }
        let end =
            self.needs_second_look.iter().rposition(|needs| *needs).map_or(0, |last| last + 1);
        let (mut reader, mut bytes) = (self.waiting.into_reader()?, Vec::new());
        for &needs_second_look in &self.needs_second_look[..end] {
            let header = Header::read(&mut reader)?;
            bytes.resize(header.key_length + header.value_length, 0);
            reader.read_exact(&mut bytes)?;
            if !needs_second_look {
                continue;
            }
            let (key, value) = bytes.split_at(header.key_length);
            let Header { db, offset, expires_at, is_verbatim, .. } = header;
            let entry = Entry { db, key, value: Some(value), expires_at, offset, is_verbatim };
            let mut origin = gates::origin_of(&entry, &sources[usize::from(header.part)]);
            origin.length = header.length;
            let candidate = Candidate::new(entry, origin);
            let (Ok(frame), Some(parsed)) = (casc::decode(value), candidate.key) else { continue };
            let record = Record::new(origin, Content::Casc(frame), value);
            let payload_fault = header
                .has_payloads
                .then(|| check_payloads(run.settings, &record, &frame))
                .flatten();
            let passed = Passed { frame, key: parsed, payload_fault };
            let mut lacks_one = false;
            let failure = passed.first_not_fresh(key, &mut self.spare, |version_key, written| {
                let name = self.fingerprinter.of(db, version_key);
                let found = versions.get(name);
                lacks_one |= found.is_none();
                found.unwrap_or(if is_whole { Current::Missing } else { Current::Is(written) })
            });
            let knows_versions = self.has_versions && (is_whole || !lacks_one || failure.is_some());
            candidate.check_rest(passed, failure, knows_versions, run)?;
        }
        Ok(())
    }
}

/// The same frame with empty payloads: all that the version gate needs.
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
