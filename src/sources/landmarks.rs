//! What `carve` finds beside single records: whole dumps and logs, and compressed streams.

use std::io::{self, Read};
use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::codec::escape::counted;
use crate::codec::payload::Wrapping;
use crate::codec::resp::{self, RespError};
use crate::input::redis::rdb::{DumpEnd, DumpSurvey, RdbReader};
use crate::input::{InputLimits, Tail, Window};
use crate::report::{Code, Finding, Origin, codes, reasons};

codes! {
    "Carving";
    /// A Redis dump starts here. `checksum` is `holds`, `wrong`, `none` or `not_reached`.
    CARVE_DUMP = Note "carve.dump",
        "cut it out with `tail -c +$((OFFSET + 1)) FILE | head -c LENGTH`; `cachescope repair --salvage` reads a damaged one";
    /// The commands of a Redis log start here.
    CARVE_LOG = Note "carve.log", "cut it out with `tail -c +$((OFFSET + 1)) FILE | head -c LENGTH`";
}

reasons! {
    /// Frames that `carve` found with a sound header, and a rest that is cut or damaged.
    DAMAGED_FRAMES = Incomplete "damaged_frames", "damaged frame(s)";
    /// Compressed streams that `carve --nested` did not unpack to their end, because of a limit.
    UNSEARCHED_STREAMS = Incomplete "unsearched_streams", "compressed stream(s) over a limit";
}

const FILES: &str = r"REDIS00\d\d|VALKEY0\d\d|\*2\r\n\$6\r\nSELECT\r\n";
/// Chance bytes often unpack to a few more before they fail.
const LEAST_OF_BROKEN_STREAM: usize = 256;

/// Each matches the start of a dump or a log, and any of `magics`. The second also matches the start
/// of a compressed stream.
pub(super) fn patterns(magics: &[&[u8]]) -> [Regex; 2] {
    let streams = Wrapping::MAGICS.iter().map(|(_, magic)| &magic[..]);
    [magics.into(), streams.chain(magics.iter().copied()).collect()].map(|magics: Vec<&[u8]>| {
        let mut pattern = format!("(?-u){FILES}");
        for magic in magics {
            pattern.push('|');
            pattern.extend(magic.iter().map(|byte| format!(r"\x{byte:02x}")));
        }
        Regex::new(&pattern).expect("the pattern is fixed")
    })
}

pub(super) fn find_marks(bytes: &[u8], with_streams: bool, mark: &mut dyn FnMut(usize)) {
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| patterns(&[]));
    PATTERNS[usize::from(with_streams)].find_iter(bytes).for_each(|found| mark(found.start()));
}

pub(super) enum Landmark<'a> {
    /// A dump or a log, which the finding covers.
    File(Box<Finding<'a>>),
    Stream(CompressedStream),
}

pub(super) struct CompressedStream {
    pub method: &'static str,
    pub content: Vec<u8>,
    /// Its compressed length, if it is whole.
    pub length: Option<u64>,
    pub is_over_limit: bool,
}

/// What starts at the mark that `origin` names. Nothing of the window is consumed. A stream is
/// unpacked up to `most_unpacked` bytes.
pub(super) fn examine<'a>(
    window: &mut Window,
    origin: Origin<'a>,
    limits: &InputLimits,
    most_unpacked: usize,
) -> Option<Landmark<'a>> {
    let at = (origin.offset - window.offset()) as usize;
    loop {
        let (landmark, has_run_out) = match window.at_hand()[at] {
            b'R' | b'V' => {
                let survey = RdbReader::new(window, *limits).survey_at(at);
                (
                    dump_finding(&survey, origin).map(Box::new).map(Landmark::File),
                    survey.has_run_out,
                )
            }
            b'*' => log_at(&window.at_hand()[at..], origin),
            _ => stream_at(&window.at_hand()[at..], most_unpacked),
        };
        let held = window.at_hand().len() - at;
        if !has_run_out || window.tail() == Tail::End || held >= limits.record {
            return landmark;
        }
        window.wait_for(at + (2 * held).clamp(1, limits.record));
    }
}

fn dump_finding<'a>(survey: &DumpSurvey, origin: Origin<'a>) -> Option<Finding<'a>> {
    let (checksum, words) = match survey.end {
        Some(DumpEnd::ChecksumHolds) => ("holds", "its checksum holds"),
        Some(DumpEnd::ChecksumDiffers { .. }) => ("wrong", "its checksum is wrong"),
        Some(DumpEnd::NoChecksum) => ("none", "it has no checksum"),
        // A server's program has the header too.
        None if survey.keys == 0 => return None,
        None => ("not_reached", "there it is cut or damaged, before its checksum"),
    };
    let (keys, length) = (counted(survey.keys, "key"), survey.length);
    let message = format!("a Redis dump with {keys} in {length} bytes: {words}");
    let finding = Finding::new(Code::CARVE_DUMP, Origin { length, ..origin }, message);
    Some(Finding { details: vec![("checksum", checksum.into())], ..finding })
}

/// Also returns whether it may go on behind `bytes`.
fn log_at<'a>(bytes: &[u8], origin: Origin<'a>) -> (Option<Landmark<'a>>, bool) {
    let (mut length, mut commands, mut arguments) = (0, 0, Vec::new());
    let has_run_out = loop {
        let rest = &bytes[length..];
        let time = rest
            .strip_prefix(b"#TS:")
            .and_then(|rest| rest.iter().take(24).position(|&byte| byte == b'\n'));
        match time.map_or_else(|| resp::parse_command(rest, &mut arguments), |end| Ok(end + 5)) {
            Ok(used) => (length, commands) = (length + used, commands + u64::from(time.is_none())),
            Err(error) => break matches!(error, RespError::Incomplete(_)) || rest.len() < 32,
        }
    };
    let message =
        format!("a Redis log with {commands} commands in {length} bytes: a log has no checksum");
    let finding = Finding::new(Code::CARVE_LOG, origin.at(origin.offset, length), message);
    ((commands > 1).then_some(Landmark::File(finding.into())), has_run_out)
}

/// Also returns whether it may go on behind `bytes`.
fn stream_at<'a>(bytes: &[u8], most: usize) -> (Option<Landmark<'a>>, bool) {
    let (mut rest, mut content) = (bytes, Vec::new());
    let mut unpack =
        |decoder: &mut dyn Read| decoder.take(most as u64 + 1).read_to_end(&mut content);
    let (method, outcome): (_, io::Result<_>) = match Wrapping::by_magic(bytes) {
        Some(Wrapping::Zlib) => ("zlib", unpack(&mut flate2::bufread::ZlibDecoder::new(&mut rest))),
        Some(Wrapping::Gzip) => ("gzip", unpack(&mut flate2::bufread::GzDecoder::new(&mut rest))),
        Some(Wrapping::Zstd) => (
            "zstd",
            zstd::Decoder::with_buffer(&mut rest).and_then(|zstd| unpack(&mut zstd.single_frame())),
        ),
        _ => ("LZ4", unpack(&mut lz4_flex::frame::FrameDecoder::new(&mut rest))),
    };
    let is_over_limit = content.len() > most;
    let length = (outcome.is_ok() && !is_over_limit).then_some((bytes.len() - rest.len()) as u64);
    let is_stream = length.is_some() || content.len() >= LEAST_OF_BROKEN_STREAM.min(most + 1);
    let stream = CompressedStream { method, content, length, is_over_limit };
    (is_stream.then_some(Landmark::Stream(stream)), rest.is_empty())
}
