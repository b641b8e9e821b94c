//! `store put`

use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::key::{Key, add_to_history, has_fences_elsewhere};
use super::keyspace::JoinedStores;
use super::location::Sources;
use super::print;
use crate::codec::Format;
use crate::codec::casc::Stamp;
use crate::codec::escape::quoted_name;
use crate::engine::history::HistoryLine;
use crate::engine::{Layout, Map, Version, VersionedCache};
use crate::report::{Printer, ReportOptions, Status};

/// The most that Redis holds under one key, less room for a frame's header.
const MAX_VALUE: u64 = (512 << 20) - 64;

/// A lifetime of zero is for ever.
pub(crate) struct PutOptions<'a> {
    pub if_version: Option<Version>,
    pub ttl: Option<Duration>,
    pub version_ttl: Option<Duration>,
    pub if_absent: bool,
    pub if_value: Option<&'a [u8]>,
}

pub(crate) fn run(
    sources: &Sources,
    key: &Key,
    body: impl Read,
    options: &PutOptions<'_>,
    report: &ReportOptions,
) -> Result<Status> {
    let format = key.format();
    ensure!(
        format == Format::Casc
            || options.if_version.is_none() && options.ttl.or(options.version_ttl).is_none(),
        "--if-version, --ttl and --version-ttl are for --format casc: other entries have neither \
         a version nor an expiry"
    );
    ensure!(
        format == Format::Loom || !options.if_absent && options.if_value.is_none(),
        "--if-absent and --if-value are for --format loom"
    );
    let (asked, key) = (key, &key.in_format(format));
    let (mut keyspace, size, is_stored, stamp);
    if format == Format::Cacheprog {
        let (cache, action_id) = (sources.required_build_cache()?, key.action_id()?);
        keyspace = sources.create(&key.namespace)?;
        (size, is_stored, stamp) = (cache.put(&action_id, body)?.entry.size, true, None);
    } else {
        let mut value = Vec::new();
        body.take(MAX_VALUE + 1).read_to_end(&mut value).context("cannot read the value")?;
        size = value.len() as u64;
        ensure!(size <= MAX_VALUE, "the value is too large: a store holds less than 512 MiB a key");
        keyspace = sources.create(&key.namespace)?;
        if format == Format::Loom {
            (is_stored, stamp) = (put_in_map(&mut keyspace, key, &value, options)?, None);
        } else {
            for other in asked.other_formats(sources, &mut keyspace)? {
                let name = other.name();
                report
                    .note(format_args!("the key's {name} entry stays: --format {name} changes it"));
            }
            stamp = put_single(&mut keyspace, key, &value, options)?;
            is_stored = stamp.is_some();
        }
    }
    let event = key.event("put", if is_stored { "stored" } else { "refused" });
    add_to_history(
        &mut *keyspace.parts[0],
        &HistoryLine { version: stamp, size: Some(size), ..event },
    );

    let mut printer = Printer::stdout(report)?.outliving_reader();
    print::line(
        &mut printer,
        |object| {
            key.write_json(object).boolean("stored", is_stored).number("size", size);
            print::write_stamp(object, stamp);
        },
        |_| Ok(()),
    )?;
    if !is_stored {
        printer.hint(match format {
            Format::Casc => "not stored: the key's version has moved",
            _ if options.if_absent => "not stored: the key has a value",
            _ => "not stored: the key does not have that value",
        });
    }
    printer.close()?;
    Ok(if is_stored { Status::Clean } else { Status::Faulty })
}

fn put_in_map(
    keyspace: &mut JoinedStores,
    key: &Key,
    value: &[u8],
    options: &PutOptions<'_>,
) -> Result<bool> {
    ensure!(key.namespace.len() <= u8::MAX.into(), "a LoomCache map's name has at most 255 bytes");
    ensure!(key.name.len() <= u16::MAX.into(), "a LoomCache key has at most 65535 bytes");
    let mut map = Map::new(&mut *keyspace.parts[0], &key.namespace);
    Ok(match options.if_value {
        Some(old) => map.compare_and_swap(&key.name, old, value)?,
        None if options.if_absent => map.put_if_absent(&key.name, value)?,
        None => map.put(&key.name, value).map(|()| true)?,
    })
}

fn put_single(
    keyspace: &mut JoinedStores,
    key: &Key,
    value: &[u8],
    options: &PutOptions<'_>,
) -> Result<Option<Stamp>> {
    let (layout, mut census) = key.find_layout(keyspace)?;
    let current = key.cache(keyspace, layout).snapshot(&key.name)?;
    if current == Version::Missing && key.layout.is_none() {
        // Without a census, the layout is that of the key's own single.
        let has_single = census.is_none();
        census = census.or_else(|| key.census(keyspace).ok());
        ensure!(
            census
                .is_none_or(|census| !has_fences_elsewhere(keyspace, &census, layout, has_single)),
            "the namespace {} has values and no fences, so its service keeps them elsewhere and \
             would not serve this: name their server with --versions, or insist with --layout {}",
            quoted_name(&key.namespace),
            layout.name()
        );
    }
    let version = options.if_version.map_or(Ok(current), |version| in_layout(version, layout))?;
    let lifetime = |ttl: Duration| Some(ttl).filter(|ttl| !ttl.is_zero());
    let ttl = lifetime(options.ttl.unwrap_or(VersionedCache::DEFAULT_TTL));
    let mut cache = key.cache(keyspace, layout).with_ttl(ttl);
    if let Some(ttl) = options.version_ttl {
        cache = cache.with_version_ttl(lifetime(ttl));
    }
    Ok(cache.set_if_version(&key.name, value, version)?)
}

/// A version as it was typed, which does not say whose fence it is.
fn in_layout(version: Version, layout: Layout) -> Result<Version> {
    Ok(match (version, layout) {
        (Version::Missing, Layout::V1 | Layout::V2) => Version::At(Stamp::Generation(0)),
        (Version::At(Stamp::Fence(fence)), Layout::V4) => Version::At(Stamp::FenceV4(fence)),
        (Version::At(stamp), _) if stamp.wire_version() != layout.wire_version() => bail!(
            "--if-version is a {}, which cascache {} does not use: give what `store version` \
             prints, or the right --layout",
            if layout >= Layout::V3 { "generation" } else { "fence" },
            layout.name()
        ),
        _ => version,
    })
}
