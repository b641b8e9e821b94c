//! `store export`

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use base64::engine::general_purpose::STANDARD;

use super::list::Selection;
use crate::cli::{OutputArgs, Status};
use crate::codec::json::Object;
use crate::codec::keys::{Role, storage_key};
use crate::codec::loom::MAP_PUT;
use crate::engine::build_cache::CachedOutput;
use crate::engine::store::{Kind, Row};
use crate::engine::survey::{self, Served};
use crate::output::Output;

/// Write the entries that a read would serve, as records that `encode` accepts
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store export --namespace users -o users.jsonl
  cachescope store export --format loom | cachescope encode -o puts.bin")]
pub struct Args {
    #[command(flatten)]
    selection: Selection,

    /// Write to this file
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    reporting: OutputArgs,
}

pub fn run(args: &Args) -> Result<Status> {
    let selection = &args.selection;
    let mut store = selection.location.open(&args.reporting)?;
    let mut output = Output::create(args.output.as_deref(), &[])?;
    let (mut count, limit) = (0, selection.limit.unwrap_or(usize::MAX));
    if let Some(scan) = selection.scan() {
        survey::walk(&mut *store, scan, |_, verdicts| -> Result<()> {
            let mut text = Vec::new();
            for (row, served) in verdicts {
                let Ok(served) = served else { continue };
                if count < limit && served.iter().any(|served| selection.wants_key(served.key)) {
                    count += 1;
                    write_entry(&mut text, row, served, count);
                }
            }
            Ok(output.write_all(&text)?)
        })?;
    }
    for (index, found) in selection.outputs()?.iter().take(limit - count).enumerate() {
        write_put(&mut output, found, index + 1)?;
    }
    Ok(output.commit().map(|()| Status::Clean)?)
}

fn write_entry(out: &mut Vec<u8>, row: &Row, served: &[Served<'_>], number: usize) {
    let mut object = Object::new(out);
    object.word("format", row.kind.format().name());
    let Kind::Casc(role, layout) = row.kind else {
        object.number("opcode", MAP_PUT).number("correlation_id", number as i32);
        object.bytes("map", &row.namespace).bytes("key", &row.key).bytes("value", &row.value);
        return object.end_line();
    };
    object.bytes("storage_key", &storage_key(layout, role, &row.namespace, &row.key));
    object.bytes("namespace", &row.namespace);
    if let Some(millis) = row.expires_at {
        object.time("expires_at", i128::from(millis) * 1_000_000);
    }
    object.number("version", layout.wire_version().number()).word("kind", role.name());
    let write_value = |object: &mut Object<'_>, served: &Served<'_>| {
        super::write_stamp(object.bytes("key", served.key), served.stamp);
        object.bytes("payload", served.value);
    };
    if let (Role::Single, [single]) = (role, served) {
        write_value(&mut object, single);
    } else {
        object.array("items", served, |out, member| {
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
