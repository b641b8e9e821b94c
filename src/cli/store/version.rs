//! `store version` and `store invalidate`

use std::io::{self, Write};

use anyhow::{Result, ensure};

use super::key::{Key, KeyArgs, remember};
use crate::cli::{OutputArgs, Status};
use crate::codec::Format;
use crate::engine::history::Event;
use crate::engine::{Layout, Map, Version, VersionedCache};

/// Print a CASC key's version: a generation, a fence, or `none`
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cachescope store version --namespace users 42")]
pub struct ShowArgs {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

/// Advance a CASC key's version, so that nothing older is served; delete any other kind of key
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store invalidate --store redis://127.0.0.1:6379 --namespace users 42
  cachescope store invalidate --format loom --namespace users Salice")]
pub struct InvalidateArgs {
    #[command(flatten)]
    key: KeyArgs,

    #[command(flatten)]
    reporting: OutputArgs,
}

pub fn show(args: &ShowArgs) -> Result<Status> {
    let key = args.key.resolve()?;
    ensure!(key.format == Format::Casc, "only CASC keys have versions: leave out --format");
    let mut store = args.key.location.open(&args.reporting)?;
    let layout = key.layouts(&mut *store, &args.reporting)?[0];
    let version = VersionedCache::new(&mut *store, key.namespace, layout).snapshot(&key.key)?;
    print_version(&key, layout, version, &args.reporting).map(|()| Status::Clean)
}

pub fn invalidate(args: &InvalidateArgs) -> Result<Status> {
    let key = args.key.resolve()?;
    let mut store = args.key.location.create()?;
    if key.format == Format::Casc {
        for layout in key.layouts(&mut *store, &args.reporting)? {
            let stamp =
                VersionedCache::new(&mut *store, key.namespace, layout).invalidate(&key.key)?;
            let event = Event { version: Some(stamp), ..key.event("invalidate", "advanced") };
            remember(&mut *store, &event);
            print_version(&key, layout, Version::At(stamp), &args.reporting)?;
        }
        return Ok(Status::Clean);
    }
    let was_there = match key.format {
        Format::Loom => Map::new(&mut *store, key.namespace).delete(&key.key)?,
        _ => args.key.location.required_build_cache()?.remove(&key.action_id()?)?,
    };
    remember(&mut *store, &key.event("delete", if was_there { "deleted" } else { "absent" }));
    if args.reporting.json {
        let mut line = Vec::new();
        key.object(&mut line).boolean("deleted", was_there).end_line();
        io::stdout().write_all(&line)?;
    } else if !was_there {
        args.reporting.options().note("the key had no value");
    }
    Ok(Status::Clean)
}

fn print_version(
    key: &Key<'_>,
    layout: Layout,
    version: Version,
    reporting: &OutputArgs,
) -> Result<()> {
    if !reporting.json {
        return Ok(writeln!(io::stdout(), "{version}")?);
    }
    let mut line = Vec::new();
    let mut object = key.object(&mut line);
    object.word("layout", layout.name()).word("version", &version.to_string());
    if let Version::At(stamp) = version {
        super::write_stamp(&mut object, Some(stamp));
    }
    object.end_line();
    Ok(io::stdout().write_all(&line)?)
}
