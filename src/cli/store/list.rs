//! `store list`

use std::ffi::OsString;
use std::io::Write;
use std::rc::Rc;

use anyhow::Result;
use globset::{Candidate, GlobBuilder, GlobMatcher};

use super::location::Location;
use crate::cli::{OutputArgs, Status};
use crate::codec::casc::Stamp;
use crate::codec::escape::{counted, printable};
use crate::codec::json::{Object, rfc3339};
use crate::codec::keys::Role;
use crate::codec::{Format, sha256};
use crate::engine::build_cache::CachedOutput;
use crate::engine::store::Scan;
use crate::engine::survey::{self, Rank};
use crate::output::Output;
use crate::report::terminal;

/// The rows of one table. A longer listing is several, so that it can start at once.
const TABLE_ROWS: usize = 10_000;

/// List the entries that a read would serve, one row a key
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cachescope store list --namespace users --key 'user:4*'
  cachescope store list --store redis://127.0.0.1:6379 --json | jq -r .key")]
pub struct Args {
    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    reporting: OutputArgs,
}

/// Which entries of which store.
#[derive(clap::Args)]
pub struct Selection {
    #[command(flatten)]
    pub location: Location,

    /// Only entries of this kind
    #[arg(long, value_parser = super::format_parser())]
    format: Option<Format>,

    /// Only this CASC namespace or LoomCache map
    #[arg(long, value_name = "NAME")]
    namespace: Option<OsString>,

    /// Only keys that match
    #[arg(long, value_name = "GLOB", value_parser = parse_glob)]
    key: Option<GlobMatcher>,

    /// At most this many
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
}

fn parse_glob(text: &str) -> Result<GlobMatcher, globset::Error> {
    // Braces are common in keys, so they stand for themselves.
    let pattern = text.replace('{', "[{]").replace('}', "[}]");
    Ok(GlobBuilder::new(&pattern).backslash_escape(true).build()?.compile_matcher())
}

impl Selection {
    pub fn scan(&self) -> Option<Scan<'_>> {
        let roles: &[_] = match self.format {
            None => &[Some(Role::Single), Some(Role::Bulk), None],
            Some(Format::Casc) => &[Some(Role::Single), Some(Role::Bulk)],
            Some(Format::Loom) => &[None],
            Some(_) => return None,
        };
        Some(Scan::new(roles, self.namespace.as_ref().map(|name| name.as_encoded_bytes())))
    }

    pub fn wants_key(&self, key: &[u8]) -> bool {
        self.key.as_ref().is_none_or(|glob| glob.is_match_candidate(&Candidate::from_bytes(key)))
    }

    pub fn outputs(&self) -> Result<Vec<CachedOutput>> {
        let is_wanted = self.format.is_none_or(|format| format == Format::Cacheprog)
            && self.namespace.as_ref().is_none_or(|name| name.is_empty());
        let Some(cache) = self.location.build_cache()?.filter(|_| is_wanted) else {
            return Ok(Vec::new());
        };
        let mut outputs = cache.list().collect::<Result<Vec<_>, _>>()?;
        outputs.retain(|found| self.wants_key(const_hex::encode(found.entry.action_id).as_bytes()));
        Ok(outputs)
    }
}

struct Listed {
    name: (Format, Rc<[u8]>, Box<[u8]>),
    rank: Option<Rank>,
    size: u64,
    sha256: [u8; 32],
    stamp: Option<Stamp>,
    expires_at: Option<i64>,
}

pub fn run(args: &Args) -> Result<Status> {
    let mut listing = gather(&args.selection, &args.reporting)?;
    listing.sort_unstable_by(|a, b| (&a.name, a.rank).cmp(&(&b.name, b.rank)));
    listing.dedup_by(|later, first| later.name == first.name);
    listing.truncate(args.selection.limit.unwrap_or(usize::MAX));

    let mut output = Output::stdout()?;
    for rows in listing.chunks(TABLE_ROWS) {
        let mut text = Vec::new();
        if args.reporting.json {
            rows.iter().for_each(|row| row.write_json(&mut text));
        } else {
            let headings = ["FORMAT", "NAMESPACE", "KEY", ">SIZE", "VERSION", "EXPIRES"];
            let cells = rows.iter().map(Listed::cells);
            text = terminal::table(
                args.reporting.options().paint_for(&Output::stdout()?),
                &headings,
                cells,
            )
            .into();
        }
        output.write_all(&text)?;
    }
    output.commit()?;
    if !args.reporting.json {
        args.reporting.options().note(counted(listing.len() as u64, "entry"));
    }
    Ok(Status::Clean)
}

fn gather(selection: &Selection, reporting: &OutputArgs) -> Result<Vec<Listed>> {
    let mut store = selection.location.open(reporting)?;
    let (mut listing, mut namespace) = (Vec::new(), Rc::<[u8]>::default());
    listing.extend(selection.outputs()?.into_iter().map(|CachedOutput { entry, .. }| Listed {
        name: (
            Format::Cacheprog,
            Rc::default(),
            const_hex::encode(entry.action_id).into_bytes().into(),
        ),
        rank: None,
        size: entry.size,
        sha256: entry.output_id,
        stamp: None,
        expires_at: None,
    }));
    let Some(scan) = selection.scan() else { return Ok(listing) };
    survey::walk(&mut *store, scan, |_, verdicts| -> Result<()> {
        for (row, served) in verdicts {
            if *namespace != row.namespace {
                namespace = row.namespace[..].into();
            }
            let wanted = served.iter().flatten().filter(|served| selection.wants_key(served.key));
            listing.extend(wanted.map(|served| Listed {
                name: (row.kind.format(), namespace.clone(), served.key.into()),
                rank: Some(survey::rank(row)),
                size: served.value.len() as u64,
                sha256: sha256(served.value),
                stamp: served.stamp,
                expires_at: row.expires_at,
            }));
        }
        Ok(())
    })?;
    Ok(listing)
}

impl Listed {
    fn expiry_in_nanos(&self) -> Option<i128> {
        self.expires_at.map(|millis| i128::from(millis) * 1_000_000)
    }

    fn write_json(&self, out: &mut Vec<u8>) {
        let (format, namespace, key) = &self.name;
        let mut object = Object::new(out);
        object.word("format", format.name()).bytes("namespace", namespace).bytes("key", key);
        object.number("size", self.size).hex("sha256", &self.sha256);
        super::write_stamp(&mut object, self.stamp);
        if let Some(time) = self.expiry_in_nanos() {
            object.time("expires_at", time);
        }
        object.end_line();
    }

    fn cells(&self) -> Vec<String> {
        let (format, namespace, key) = &self.name;
        vec![
            format.name().into(),
            printable(namespace),
            crate::codec::escape::excerpt(key, 80),
            self.size.to_string(),
            self.stamp.map_or("-".into(), |stamp| stamp.to_string()),
            self.expiry_in_nanos().and_then(rfc3339).unwrap_or("-".into()),
        ]
    }
}
