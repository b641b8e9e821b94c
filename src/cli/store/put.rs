//! `store put`

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::key::{Key, KeyArgs, remember};
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::codec::casc::{Stamp, WireVersion};
use crate::engine::history::Event;
use crate::engine::{Layout, Map, Store, Version, VersionedCache};
use crate::report::units::parse_duration;

/// The most that Redis holds under one key, less room for a frame's header.
const MAX_VALUE: u64 = (512 << 20) - 64;

/// Store a value. Exits with 1 if a condition kept it from being stored
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  echo '{\"name\":\"Ada\"}' | cachescope store put --namespace users 42 --ttl 1h
  v=$(cachescope store version --namespace users 42)
  cachescope store put --namespace users 42 row.json --if-version \"$v\"")]
pub struct Args {
    #[command(flatten)]
    key: KeyArgs,

    /// The file that holds the value [default: standard input]
    file: Option<PathBuf>,

    /// CASC: store only if the key's version is still what `store version` printed
    #[arg(long, value_name = "V", value_parser = parse_version)]
    if_version: Option<Version>,

    /// CASC: how long the value lives; 0 is for ever [default: 10m]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    ttl: Option<Duration>,

    /// LoomCache: store only if the key has no value
    #[arg(long)]
    if_absent: bool,

    /// LoomCache: store only if this is the key's value
    #[arg(long, value_name = "OLD", conflicts_with = "if_absent")]
    if_value: Option<OsString>,

    #[command(flatten)]
    reporting: OutputArgs,
}

fn parse_version(text: &str) -> Result<Version, &'static str> {
    let stamp = |wire| Stamp::parse(wire, text.trim().as_bytes()).map(Version::At);
    let missing = (text.trim() == "none").then_some(Version::Missing);
    (missing.or(stamp(WireVersion::V3)).or(stamp(WireVersion::V1)))
        .ok_or("expected a generation, a fence of 32 hex digits, or `none`")
}

pub fn run(args: &Args) -> Result<Status> {
    let key = args.key.resolve()?;
    if key.format != Format::Casc && (args.if_version.is_some() || args.ttl.is_some()) {
        bail!("--if-version and --ttl are for --format casc: other entries have neither");
    }
    if key.format != Format::Loom && (args.if_absent || args.if_value.is_some()) {
        bail!("--if-absent and --if-value are for --format loom");
    }
    let body = open_value(args.file.as_deref())?;
    let (mut store, size, is_stored, stamp);
    if key.format == Format::Cacheprog {
        let (cache, action_id) = (args.key.location.required_build_cache()?, key.action_id()?);
        store = args.key.location.create()?;
        (size, is_stored, stamp) = (cache.put(&action_id, body)?.entry.size, true, None);
    } else {
        let mut value = Vec::new();
        size = body.take(MAX_VALUE + 1).read_to_end(&mut value).context("cannot read the value")?
            as u64;
        ensure!(size <= MAX_VALUE, "the value is too large: a store holds less than 512 MiB a key");
        store = args.key.location.create()?;
        if key.format == Format::Loom {
            (is_stored, stamp) = (put_in_map(args, &key, &mut *store, &value)?, None);
        } else {
            stamp = put_single(args, &key, &mut *store, &value)?;
            is_stored = stamp.is_some();
        }
    }
    let event = key.event("put", if is_stored { "stored" } else { "refused" });
    remember(&mut *store, &Event { version: stamp, size: Some(size), ..event });

    if args.reporting.json {
        let mut line = Vec::new();
        let mut object = key.object(&mut line);
        super::write_stamp(object.boolean("stored", is_stored).number("size", size), stamp);
        object.end_line();
        io::stdout().write_all(&line)?;
    } else if !is_stored {
        args.reporting.options().note(match key.format {
            Format::Casc => "not stored: the key's version has moved",
            _ if args.if_absent => "not stored: the key has a value",
            _ => "not stored: the key does not have that value",
        });
    }
    Ok(if is_stored { Status::Clean } else { Status::Faulty })
}

fn open_value(path: Option<&Path>) -> Result<Box<dyn Read>> {
    let Some(path) = path.filter(|path| *path != Path::new("-")) else {
        return Ok(Box::new(io::stdin()));
    };
    Ok(Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?))
}

fn put_in_map(args: &Args, key: &Key<'_>, store: &mut dyn Store, value: &[u8]) -> Result<bool> {
    ensure!(key.namespace.len() <= u8::MAX.into(), "a LoomCache map's name has at most 255 bytes");
    ensure!(key.key.len() <= u16::MAX.into(), "a LoomCache key has at most 65535 bytes");
    let mut map = Map::new(store, key.namespace);
    Ok(match &args.if_value {
        Some(old) => map.compare_and_swap(&key.key, old.as_encoded_bytes(), value)?,
        None if args.if_absent => map.put_if_absent(&key.key, value)?,
        None => map.put(&key.key, value).map(|()| true)?,
    })
}

fn put_single(
    args: &Args,
    key: &Key<'_>,
    store: &mut dyn Store,
    value: &[u8],
) -> Result<Option<Stamp>> {
    let layout = key.layouts(store, &args.reporting)?[0];
    let ttl = Some(args.ttl.unwrap_or(VersionedCache::DEFAULT_TTL)).filter(|ttl| !ttl.is_zero());
    let mut cache = VersionedCache::new(store, key.namespace, layout).with_ttl(ttl);
    let version = match args.if_version {
        Some(Version::Missing) if layout < Layout::V3 => Version::At(Stamp::Generation(0)),
        Some(Version::At(Stamp::Fence(fence))) if layout == Layout::V4 => {
            Version::At(Stamp::FenceV4(fence))
        }
        Some(Version::At(stamp)) if stamp.wire_version() != layout.wire_version() => bail!(
            "--if-version is a {}, which cascache {} does not use: give what `store version` \
             prints, or --layout for a new namespace",
            if layout >= Layout::V3 { "generation" } else { "fence" },
            layout.name()
        ),
        Some(version) => version,
        None => cache.snapshot(&key.key)?,
    };
    Ok(cache.set_if_version(&key.key, value, version)?)
}
