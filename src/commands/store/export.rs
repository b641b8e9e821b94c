//! `store export`: what a read would serve, as records for `encode`.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use base64::engine::general_purpose::STANDARD;

use super::judged::Judged;
use super::keyspace::AfterPage;
use super::location::Sources;
use super::print;
use super::selection::Selection;
use crate::codec::json::Object;
use crate::codec::keys::Role;
use crate::codec::loom::MAP_PUT;
use crate::engine::build_cache::CachedOutput;
use crate::engine::store::Kind;
use crate::engine::survey::Served;
use crate::os::output::Output;
use crate::report::{Reason, ReportOptions, Status};

pub(crate) fn run(
    sources: &Sources,
    selection: &Selection,
    path: Option<&Path>,
    report: &ReportOptions,
) -> Result<Status> {
    let mut output = Output::create(path, &sources.directories())?;
    // One more than the limit is counted, to tell whether it has cut anything off.
    let (mut count, limit) = (0, selection.limit());
    let mut totals = selection.walk(sources, report, |page| {
        let mut text = Vec::new();
        for entry in page {
            count += 1;
            if count <= limit {
                write_entry(&mut text, entry, count);
            }
        }
        output.write_all(&text)?;
        Ok(if count > limit { AfterPage::Stop } else { AfterPage::Page })
    })?;
    let entries = count;
    selection.for_each_output(sources, |found| {
        count += 1;
        if count <= limit { write_put(&mut output, &found, count - entries) } else { Ok(()) }
    })?;
    output.commit()?;
    totals.records = count.min(limit) as u64;
    totals.pass_over(Reason::STOPPED_INPUTS, (count > limit).into());
    selection.finish(&totals, report)
}

fn write_entry(out: &mut Vec<u8>, Judged { row, members, .. }: &Judged<'_>, number: usize) {
    let mut object = Object::new(out);
    object.word("format", row.kind.format().name());
    let (Kind::Casc(role, layout), Some(storage_key)) = (row.kind, row.storage_key()) else {
        object.number("opcode", MAP_PUT).number("correlation_id", number as i32);
        object.bytes("map", &row.namespace).bytes("key", &row.key).bytes("value", &row.value);
        return object.end_line();
    };
    object.bytes("storage_key", &storage_key).bytes("namespace", &row.namespace);
    if let Some(millis) = row.expires_at {
        object.time("expires_at", i128::from(millis) * 1_000_000);
    }
    object.number("version", layout.wire_version().number()).word("kind", role.name());
    let write_value = |object: &mut Object<'_>, served: &Served<'_>| {
        print::write_stamp(object.bytes("key", served.key), served.stamp);
        object.bytes("payload", served.value);
    };
    if let (Role::Single, [single]) = (role, &members[..]) {
        write_value(&mut object, single);
    } else {
        object.array("items", members, |out, member| {
            let mut item = Object::new(out);
            write_value(&mut item, member);
            item.end();
        });
    }
    object.end_line();
}

/// The body is streamed, since it can have hundreds of MiB.
fn write_put(output: &mut Output, found: &CachedOutput, id: usize) -> Result<()> {
    let path = found.path.display();
    let mut body = File::open(&found.path).with_context(|| format!("cannot read {path}"))?;
    let mut head = Vec::new();
    let mut object = Object::new(&mut head);
    object.word("format", "cacheprog").word("kind", "request").number("id", id);
    object.word("command", "put").hex("action_id", &found.entry.action_id);
    object.hex("output_id", &found.entry.output_id).field("body_base64").push(b'"');
    output.write_all(&head)?;
    let mut encoder = base64::write::EncoderWriter::new(output, &STANDARD);
    io::copy(&mut body, &mut encoder)?;
    Ok(encoder.finish()?.write_all(b"\"}\n")?)
}
