//! `decode --csv`: the main fields of each record's JSON, as a table for a spreadsheet.

use std::collections::BTreeMap;
use std::io;

use serde_json::value::RawValue;

use crate::codec::base64;
use crate::codec::escape::{printable, printable_name};

/// Each column, with the fields that fill it. The first one that a record has is taken.
const COLUMNS: [(&str, &[&str]); 16] = [
    ("source", &["source"]),
    ("offset", &["offset"]),
    ("length", &["length"]),
    ("captured_at", &["captured_at"]),
    ("flow", &["flow"]),
    ("format", &["format"]),
    ("kind", &["kind", "op", "opcode", "command"]),
    ("db", &["db"]),
    ("namespace", &["namespace", "namespace_base64", "map", "map_base64"]),
    ("key", &["key", "key_base64", "action_id"]),
    ("stamp", &["gen", "fence"]),
    ("expires_at", &["expires_at"]),
    ("verdict", &["verdict"]),
    ("basis", &["basis"]),
    ("code", &["code"]),
    ("content", &["decoded", "payload", "payload_base64", "value", "value_base64", "items", "new"]),
];

pub(super) fn write_headings(out: &mut Vec<u8>) -> io::Result<()> {
    write_cells(COLUMNS.map(|(heading, _)| heading.into()), out)
}

/// `line` is the record as `decode --json` prints it.
pub(super) fn write_row(line: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    let fields: BTreeMap<&str, &RawValue> = serde_json::from_slice(line)?;
    let cell = |names: &[&str]| names.iter().find_map(|name| Some(cell(name, fields.get(name)?)));
    write_cells(COLUMNS.map(|(_, names)| cell(names).unwrap_or_default()), out)
}

fn cell(name: &str, json: &RawValue) -> String {
    let text = match serde_json::from_str::<String>(json.get()) {
        Ok(text) if name.ends_with("_base64") => {
            printable_name(&base64::decode(text.as_bytes()).unwrap_or_default())
        }
        Ok(text) => printable(text),
        Err(_) => printable(json.get()),
    };
    // A spreadsheet would run such a cell as a formula. An apostrophe makes it text.
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text }
}

fn write_cells(cells: [String; COLUMNS.len()], out: &mut Vec<u8>) -> io::Result<()> {
    // Where a spreadsheet parts cells at semicolons, only the quotes keep one together.
    let mut builder = csv::WriterBuilder::new();
    let mut writer =
        builder.quote_style(csv::QuoteStyle::NonNumeric).buffer_capacity(1024).from_writer(out);
    writer.write_record(cells)?;
    writer.flush()
}
