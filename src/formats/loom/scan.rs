//! LoomCache messages in a stream.

use std::cell::RefCell;
use std::rc::Rc;

use super::LONGEST_LIKELY_BODY;
use super::pairing::LoomPairing;
use super::plain::PlainMessages;
use crate::codec::loom::{
    self, Body, Compression, FLAGS_OFFSET, HEADER, Header, MAGIC, Message, Operation, VERSION,
    VERSION_OFFSET,
};
use crate::codec::{DecodeError, Format, cas};
use crate::formats::{codes_of, decode_finding};
use crate::pipeline::content::MessageRecord;
use crate::pipeline::describe::decoded::unpack;
use crate::pipeline::scan::{Context, FormatCodes, Framing, PlainRecords};
use crate::pipeline::{Content, Outcome, Record, Run, Settings};
use crate::report::{Action, Code, Finding, Origin, Severity};

#[derive(Default)]
pub(crate) struct Messages {
    /// The version of the stream's messages so far, and every flag bit that they have had.
    version: Option<u8>,
    flags: u8,
    has_warned_of_version: bool,
    has_warned_of_flags: bool,
    has_warned_of_compression: bool,
    /// In a capture, the requests that wait for their responses. Both directions share it.
    pairing: Option<Rc<RefCell<LoomPairing>>>,
}

impl Messages {
    pub fn of_connection(pairing: &Rc<RefCell<LoomPairing>>) -> Self {
        Self { pairing: Some(pairing.clone()), ..Self::default() }
    }

    fn is_likely_version(&self, version: u8) -> bool {
        version == VERSION || version == self.version.unwrap_or(0)
    }

    fn check_version<'a>(
        &mut self,
        record: &Record<'a>,
        version: u8,
        run: &Run<'_>,
    ) -> Option<Finding<'a>> {
        let (code, expected) = match run.settings.profile.version() {
            Some(named) => (Code::LOOM_VERSION.as_error(), named),
            None => (Code::LOOM_VERSION, VERSION),
        };
        if version == expected
            || code.severity == Severity::Warning
                && std::mem::replace(&mut self.has_warned_of_version, true)
        {
            return None;
        }
        let aside = if version == 0 { ": releases before protocol 2 left it 0" } else { "" };
        let finding = Finding::new(
            code,
            record.origin,
            format!("version is {version}, expected {expected}{aside}"),
        );
        Some(
            finding
                .contrasting((expected, version))
                .marking(&record.wire[..HEADER], VERSION_OFFSET..HEADER),
        )
    }

    fn check_flags<'a>(
        &mut self,
        record: &Record<'a>,
        message: &Message<'a>,
        run: &Run<'_>,
    ) -> Option<Finding<'a>> {
        let (profile, header) = (&run.settings.profile, &record.wire[..HEADER]);
        let unexplained = message.flags & !profile.explained_flags();
        let (code, text, has_warned) = if unexplained != 0 {
            let what = match profile.flag_names(unexplained).collect::<Vec<_>>().join(", ") {
                names if names.is_empty() => "are not known".into(),
                names => format!("({names}) announce a layout that is not published"),
            };
            let text = format!(
                "the flag bits {unexplained:#04x} {what}, so map, key and value may be cut in the wrong places"
            );
            (Code::LOOM_FLAGS, text, &mut self.has_warned_of_flags)
        } else if !profile.compresses_body() && !Header::decode(header).ok()?.lengths_fit() {
            let error = Header::decode(header).ok()?.split_error();
            return Some(decode_finding(Format::Loom, &error, record.origin, header));
        } else {
            let (method, content) = (profile.compression(message.flags)?, message.body.content());
            if self.has_warned_of_compression {
                return None;
            }
            let problem = method
                .unpack(content, run.settings.limits.unpacked)
                .err()
                .filter(|_| !content.is_empty())?;
            let advice = if matches!(problem, loom::UnpackError::TooLarge(_)) {
                ": raise --max-unpacked"
            } else {
                ""
            };
            let text = format!(
                "the flags announce {}, which cannot be unpacked: {problem}{advice}",
                method.name()
            );
            (Code::LOOM_COMPRESSION, text, &mut self.has_warned_of_compression)
        };
        let finding =
            Finding::new(code, record.origin, text).marking(header, FLAGS_OFFSET..FLAGS_OFFSET + 1);
        (!std::mem::replace(has_warned, true)).then_some(finding)
    }

    /// Pairs, filters, checks and emits a message.
    #[inline]
    fn hand_over(
        &mut self,
        message: Message<'_>,
        wire: &[u8],
        offset: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome {
        (self.version, self.flags) = (Some(message.version), self.flags | message.flags);
        let Context { run, origin } = context;
        let origin: Origin<'_> = origin.at(offset, wire.len());
        let mut record =
            Record::new(origin, Content::Loom(MessageRecord { message, answers: None }), wire);
        let filters = &run.settings.filters;
        let mut is_named = filters.is_empty() || filters.selects_name(&record);
        if let Some(pairing) = &self.pairing
            && let Some((answers, was_named)) =
                pairing.borrow_mut().observe(&message, &origin, is_named, run)?
        {
            // A response names no map or key, so it goes with its request.
            (record.content, is_named) =
                (Content::Loom(MessageRecord { message, answers: Some(answers) }), was_named);
        }
        if !run.selects_if_named(&record, is_named) {
            return Ok(());
        }
        let profile = &run.settings.profile;
        let is_plain = message.flags == 0
            && message.version == profile.version().unwrap_or(VERSION)
            && profile.operation(message.opcode) != Some(Operation::ReplaceCas);
        match if is_plain { None } else { self.check(&mut record, &message, run)? } {
            Some(replacement) => run.emit(&Record { wire: &replacement, ..record }),
            None => run.emit(&record),
        }
    }

    /// Reports what is wrong with a message. Returns its replacement, if a repair has one.
    #[cold]
    fn check<'a>(
        &mut self,
        record: &mut Record<'a>,
        message: &Message<'a>,
        run: &mut Run<'_>,
    ) -> Outcome<Option<Vec<u8>>> {
        let flags = (message.flags != 0).then(|| self.check_flags(record, message, run)).flatten();
        let mut findings = vec![self.check_version(record, message.version, run), flags];
        let mut replacement = None;
        let is_swap = run.settings.profile.operation(message.opcode) == Some(Operation::ReplaceCas);
        if let Body::Split { map, key, value } = message.body
            && is_swap
            && message.flags & !run.settings.profile.plain_flags() == 0
            && unpack(run.settings, value).is_none()
        {
            let origin = record
                .origin
                .at(record.origin.offset + (record.wire.len() - value.len()) as u64, value.len());
            let (swap, finding) = crate::formats::cas::judge(value, origin);
            let converted = swap
                .filter(|_| finding.is_some() && run.needs.repairs)
                .and_then(|swap| cas::encode(swap).ok());
            if let Some(value) = &converted {
                let mut converted = *message;
                converted.body = Body::Split { map, key, value };
                replacement = loom::encode(&converted).ok();
            }
            findings.push(finding);
        }
        record.is_sound =
            findings.iter().flatten().all(|finding| finding.code.severity != Severity::Error);
        for mut finding in findings.into_iter().flatten() {
            // The message itself is handed over, so its bytes need not come a second time.
            finding.damaged = None;
            run.finding(match finding.code {
                code if code.severity == Severity::Error => {
                    finding.repaired(Action::Dropped, &record.origin)
                }
                Code::CAS_LEGACY if record.is_sound => {
                    finding.repaired(Action::Rewritten, &record.origin)
                }
                _ => finding,
            })?;
        }
        Ok(replacement.filter(|_| record.is_sound))
    }
}

#[inline(always)]
pub(crate) fn decode_for_display(wire: &[u8]) -> Option<Message<'_>> {
    let (message, _) = loom::decode_traced(wire, ()).ok()?;
    Some(for_display(message, wire))
}

/// Under a flag, a body that is one compressed frame is not cut, even where its lengths fit.
#[inline(always)]
fn for_display<'a>(mut message: Message<'a>, wire: &'a [u8]) -> Message<'a> {
    if let Body::Split { map, key, .. } = message.body
        && message.flags != 0
        && map.len() + key.len() > 0
        && Compression::detect(&wire[HEADER..]).is_some()
    {
        let (map_length, key_length) = (map.len() as u8, key.len() as u16);
        message.body = Body::Whole { map_length, key_length, bytes: &wire[HEADER..] };
    }
    message
}

impl Framing for Messages {
    const FORMAT: FormatCodes = codes_of(Format::Loom);
    const HEADER_LENGTH: usize = HEADER;

    #[inline]
    fn measure(&mut self, bytes: &[u8], _: u64) -> Result<usize, DecodeError> {
        loom::decode_prefix(bytes).map(|(_, length)| length)
    }

    #[inline]
    fn looks_like_header(&self, bytes: &[u8]) -> bool {
        match Header::decode(bytes) {
            Ok(header) => {
                let has_new_flags = header.flags & !self.flags != 0;
                self.is_likely_version(header.version)
                    && header.body_length <= LONGEST_LIKELY_BODY
                    && (!has_new_flags || header.lengths_fit() && header.flags.count_ones() <= 2)
            }
            Err(error) => error.needed().is_some(),
        }
    }

    fn find_magic(bytes: &[u8]) -> Option<usize> {
        memchr::memchr(MAGIC, bytes)
    }

    fn looks_like_damaged_header(&self, bytes: &[u8]) -> bool {
        self.looks_like_header(bytes)
    }

    fn intact_lengths(&mut self, bytes: &[u8]) -> Vec<usize> {
        super::stated_length(bytes).filter(|&length| length <= bytes.len()).into_iter().collect()
    }

    fn last_payload(record: &[u8]) -> usize {
        loom::decode(record).map_or(0, |message| message.body.content().len())
    }

    fn plain_records(&self, settings: &Settings) -> Option<impl PlainRecords + use<>> {
        let profile = &settings.profile;
        let usual = self.version.filter(|_| self.has_warned_of_version).unwrap_or(VERSION);
        let version = profile.version().unwrap_or(usual);
        let flags =
            if self.has_warned_of_flags && profile.explained_flags() == 0 { self.flags } else { 0 };
        (self.version == Some(version)).then_some(PlainMessages {
            version,
            flags,
            swap_opcode: profile.swap_opcode(),
        })
    }

    #[inline]
    fn emit(&mut self, wire: &[u8], offset: u64, context: &mut Context<'_, '_>) -> Outcome {
        let Some(message) = decode_for_display(wire) else { return Ok(()) };
        self.hand_over(message, wire, offset, context)
    }

    #[inline]
    fn emit_whole(
        &mut self,
        bytes: &[u8],
        offset: u64,
        context: &mut Context<'_, '_>,
    ) -> Outcome<usize> {
        let mut at = 0;
        while at < bytes.len()
            && let Ok((message, length)) = loom::decode_prefix(&bytes[at..])
        {
            let wire = &bytes[at..at + length];
            self.hand_over(for_display(message, wire), wire, offset + at as u64, context)?;
            at += length;
        }
        Ok(at)
    }

    fn showable<'b>(bytes: &'b [u8], context: &Context<'_, '_>) -> &'b [u8] {
        let is_secret = bytes.get(1).is_some_and(|&opcode| context.run.settings.is_secret(opcode));
        if is_secret { &bytes[..bytes.len().min(HEADER)] } else { bytes }
    }
}
