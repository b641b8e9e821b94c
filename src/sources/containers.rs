//! The table of containers: the kinds of file that hold records inside a structure of their own.

use super::archive;
use crate::codec::resp;
use crate::input::Window;
use crate::input::capture::file::is_capture;
use crate::input::redis::rdb;
use crate::input::text::TextForm;
use crate::input::text::extracted::ExtractedForm;
use crate::input::text::extracted::framing::is_redis_exchange;
use crate::pipeline::{InputKind, Outcome};
use crate::report::Code;
use crate::sources::audit::files::{dump, log};
use crate::sources::traffic::extracted;
use crate::sources::{Reading, traffic};

#[derive(Debug)]
pub(crate) struct Container {
    /// The value of `--input`, and then its aliases.
    pub names: &'static [&'static str],
    pub help: &'static str,
    /// Whether the first bytes of an input are this container's. `is_all` if there are no more.
    pub detect: fn(bytes: &[u8], is_all: bool) -> bool,
    pub read: fn(&mut Reading<'_>, source: &str, &mut Window) -> Outcome,
    /// The ends of file names that promise this container, and the finding if such a file is empty.
    pub never_empty: Option<(&'static [&'static str], Code)>,
    /// Whether its own headers stand in the middle of records, so that `carve` must read it too.
    pub splits_records: bool,
}

impl PartialEq for Container {
    fn eq(&self, other: &Self) -> bool {
        self.names == other.names
    }
}

impl Eq for Container {}

/// The row of a form in which some tool prints the bytes of a capture.
macro_rules! extracted {
    ($form:ident, $names:expr, $help:literal) => {
        Container {
            names: &$names,
            help: $help,
            detect: |bytes, _| ExtractedForm::$form.detect(bytes),
            read: |run, source, text| extracted::read_text(ExtractedForm::$form, run, source, text),
            never_empty: None,
            splits_records: true,
        }
    };
}

/// In the order in which they are tried.
pub(crate) static CONTAINERS: [Container; 11] = [
    Container {
        names: &["dump"],
        help: "The payload of Redis's DUMP",
        detect: |bytes, is_all| is_all && rdb::as_dump_payload(bytes).is_some(),
        read: dump::read_payload,
        never_empty: None,
        splits_records: false,
    },
    Container {
        names: &["tar"],
        help: "A tar archive, read as the directory that it holds",
        detect: |bytes, _| archive::is_tar(bytes),
        read: archive::read,
        never_empty: Some((&[".tar"], Code::INPUT_TRUNCATED)),
        splits_records: true,
    },
    Container {
        names: &["pcap", "pcapng"],
        help: "A pcap or pcapng capture",
        detect: |bytes, _| is_capture(bytes),
        read: |run, source, window| traffic::read(run, source, window),
        never_empty: Some((&[".pcap", ".pcapng"], Code::CAPTURE_TRUNCATED)),
        splits_records: true,
    },
    Container {
        names: &["rdb"],
        help: "A Redis dump",
        detect: |bytes, _| rdb::is_rdb(bytes),
        read: |run, source, window| log::read_file(run, source, window, true),
        never_empty: Some((&[".rdb"], Code::RDB_TRUNCATED)),
        splits_records: false,
    },
    Container {
        names: &["redis-traffic"],
        help: "The replies on a Redis connection, alone or between their commands",
        detect: |bytes, _| is_redis_exchange(bytes),
        read: |run, source, window| extracted::read_redis_exchange(run, source, window),
        never_empty: None,
        splits_records: false,
    },
    Container {
        names: &["aof", "resp"],
        help: "A Redis append-only log",
        detect: |bytes, _| resp::starts_command(bytes) || bytes.starts_with(b"#TS:"),
        read: |run, source, window| log::read_file(run, source, window, false),
        never_empty: None,
        splits_records: false,
    },
    extracted!(Follow, ["follow"], "tshark -z follow, or Wireshark's Follow window"),
    extracted!(Json, ["tshark-json", "ek"], "The output of tshark -T json or -T ek"),
    extracted!(Pdml, ["pdml"], "The output of tshark -T pdml"),
    extracted!(Tcpflow, ["tcpflow"], "The output of tcpflow -cD or -cB"),
    extracted!(Columns, ["fields"], "The output of tshark -T fields, with tcp.payload"),
];

impl Container {
    pub fn named(name: &str) -> Option<&'static Self> {
        CONTAINERS.iter().find(|container| container.names[0] == name)
    }

    pub fn detect(bytes: &[u8], is_all: bool) -> Option<&'static Self> {
        CONTAINERS.iter().find(|container| (container.detect)(bytes, is_all))
    }

    /// The finding for an empty input, if its name or `--input` has promised a container.
    pub fn code_for_empty(source: &str, named: Option<&Self>) -> Option<Code> {
        let name = crate::input::compressed::Packing::without_suffix(source).to_ascii_lowercase();
        CONTAINERS.iter().find_map(|container| {
            let (suffixes, code) = container.never_empty?;
            let has_suffix = || suffixes.iter().any(|suffix| name.ends_with(suffix));
            named.map_or_else(has_suffix, |named| named == container).then_some(code)
        })
    }
}

/// Each kind of input with its names for `--input`, and a line of help.
pub(crate) fn input_kinds()
-> impl Iterator<Item = (InputKind, &'static [&'static str], &'static str)> {
    let raw = (InputKind::Raw, &["raw"][..], "The bytes as they are");
    let go_cache = (InputKind::GoCache, &["gocache"][..], "Go's build cache directory");
    let texts =
        TextForm::NAMED.iter().map(|&(form, names, help)| (InputKind::Text(form), names, help));
    let containers =
        CONTAINERS.iter().map(|row| (InputKind::Container(row.names[0]), row.names, row.help));
    [raw].into_iter().chain(texts).chain(containers).chain([go_cache])
}

pub(crate) fn input_kind(name: &str) -> Option<InputKind> {
    let is_named = |names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    input_kinds().find_map(|(kind, names, _)| is_named(names).then_some(kind))
}
