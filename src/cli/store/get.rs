//! `store get`

use std::io::{self, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::key::{Key, KeyArgs, remember};
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::escape::printable;
use crate::engine::build_cache::BuildCacheError;
use crate::engine::{Lookup, Map, MissReason, Store, VersionedCache, survey};
use crate::output::Output;

/// Write a key's value. Exits with 1 on a miss, and says why
///
/// As in cascache, a single that cannot be served is deleted. A key without one is looked for in
/// its namespace's fresh bulks.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store get --namespace users 42 | jq .
  cachescope store get --format loom --namespace users Salice -o value.bin")]
pub struct Args {
    #[command(flatten)]
    key: KeyArgs,

    /// Leave a stale or corrupt CASC entry in place
    #[arg(long)]
    peek: bool,

    /// Write to this file
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    reporting: OutputArgs,
}

type Answer = Result<(Box<dyn Read>, Option<Stamp>), MissReason>;

pub fn run(args: &Args) -> Result<Status> {
    let key = args.key.resolve()?;
    let open = || args.key.location.open(&args.reporting);
    let answer = match key.format {
        Format::Cacheprog => read_output(args, &key)?,
        Format::Loom => match Map::new(&mut *open()?, key.namespace).get(&key.key)? {
            Some(value) => hit(value, None),
            None => Err(MissReason::Absent),
        },
        _ => read_casc(args, &key, &mut *open()?)?,
    };
    let mut line = Vec::new();
    let (mut value, stamp) = match answer {
        Ok(hit) => hit,
        Err(reason) => {
            if args.reporting.json {
                key.object(&mut line)
                    .boolean("hit", false)
                    .word("reason", reason.name())
                    .end_line();
                io::stdout().write_all(&line)?;
            } else {
                args.reporting.options().note(format_args!("miss: {reason}"));
            }
            return Ok(Status::Faulty);
        }
    };
    let mut output = Output::create(args.output.as_deref(), &[])?;
    if !args.reporting.json && !output.is_terminal() {
        io::copy(&mut value, &mut output)?;
        return Ok(output.commit().map(|()| Status::Clean)?);
    }
    let mut bytes = Vec::new();
    value.read_to_end(&mut bytes)?;
    if args.reporting.json {
        let mut object = key.object(&mut line);
        super::write_stamp(object.boolean("hit", true), stamp);
        object.bytes("value", &bytes).end_line();
        output.write_all(&line)?;
    } else {
        let lines = bytes.strip_suffix(b"\n").unwrap_or(&bytes).split(|&byte| byte == b'\n');
        lines.into_iter().try_for_each(|line| writeln!(output, "{}", printable(line)))?;
    }
    Ok(output.commit().map(|()| Status::Clean)?)
}

fn hit(value: Vec<u8>, stamp: Option<Stamp>) -> Answer {
    Ok((Box::new(io::Cursor::new(value)), stamp))
}

fn read_casc(args: &Args, key: &Key<'_>, store: &mut dyn Store) -> Result<Answer> {
    let mut first_reason = MissReason::Absent;
    for layout in key.layouts(store, &args.reporting)? {
        let mut cache = VersionedCache::new(store, key.namespace, layout).healing(!args.peek);
        match cache.get(&key.key)? {
            Lookup::Hit(value, stamp) => return Ok(hit(value, Some(stamp))),
            Lookup::Miss(MissReason::Absent) => {}
            Lookup::Miss(reason) => {
                if !args.peek {
                    remember(store, &key.event("self_heal", reason.name()));
                }
                if first_reason == MissReason::Absent {
                    first_reason = reason;
                }
            }
        }
    }
    let member = survey::find_in_bulks(store, key.namespace, &key.key)?;
    Ok(member.map_or(Err(first_reason), |(value, stamp)| hit(value, stamp)))
}

fn read_output(args: &Args, key: &Key<'_>) -> Result<Answer> {
    let path = match args.key.location.required_build_cache()?.get(&key.action_id()?) {
        Ok(Some(output)) => output.path,
        Ok(None) => return Ok(Err(MissReason::Absent)),
        Err(BuildCacheError::Damaged { .. }) => return Ok(Err(MissReason::Corrupt)),
        Err(error) => return Err(error.into()),
    };
    let file = std::fs::File::open(&path);
    Ok(Ok((Box::new(file.with_context(|| format!("cannot read {}", path.display()))?), None)))
}
