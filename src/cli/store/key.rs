//! The arguments that name one key.

use std::ffi::OsString;

use anyhow::{Context, Result, bail};
use base64::Engine;

use super::location::Location;
use crate::cli::OutputArgs;
use crate::codec::Format;
use crate::codec::escape::quoted;
use crate::codec::gocache::Id;
use crate::codec::json::Object;
use crate::codec::keys::Role;
use crate::engine::history::{Event, Place, Recorder};
use crate::engine::store::Address;
use crate::engine::{Layout, Store};

#[derive(clap::Args)]
pub struct KeyArgs {
    /// The key. A LoomCache key includes its type tag; for cacheprog it is the action ID in hex
    key: OsString,

    /// KEY is given in base64, as `key_base64` shows it
    #[arg(long)]
    base64: bool,

    /// The kind of entry
    #[arg(long, default_value = "casc", value_parser = super::format_parser())]
    format: Format,

    /// The CASC namespace, or the LoomCache map
    #[arg(long, value_name = "NAME", default_value = "")]
    namespace: OsString,

    /// The cascache release that a new CASC namespace follows [default: v3]
    #[arg(long, value_parser = super::layout_parser())]
    layout: Option<Layout>,

    #[command(flatten)]
    pub location: Location,
}

pub struct Key<'a> {
    pub format: Format,
    pub namespace: &'a [u8],
    pub key: Vec<u8>,
    layout: Option<Layout>,
}

impl KeyArgs {
    pub fn resolve(&self) -> Result<Key<'_>> {
        let mut key = self.key.as_encoded_bytes().to_vec();
        if self.base64 {
            let decoded = base64::engine::general_purpose::STANDARD.decode(&key).ok();
            key = decoded.with_context(|| format!("the key {} is not base64", quoted(&key)))?;
        }
        let mut namespace = self.namespace.as_encoded_bytes();
        if self.format == Format::Cacheprog {
            key.make_ascii_lowercase();
            namespace = b"";
        }
        Ok(Key { format: self.format, namespace, key, layout: self.layout })
    }
}

impl Key<'_> {
    pub fn action_id(&self) -> Result<Id> {
        match crate::codec::gocache::parse_id(&self.key) {
            Some(id) => Ok(id),
            None => bail!("{} is no action ID: expected 64 hex digits", quoted(&self.key)),
        }
    }

    /// The layouts in which the key has a value or a version, newest first. There can be several
    /// while an application moves to a new release. Failing that, the namespace's.
    pub fn layouts(&self, store: &mut dyn Store, reporting: &OutputArgs) -> Result<Vec<Layout>> {
        let places = Layout::NEWEST_FIRST.map(|layout| {
            [Role::Single, Role::Version]
                .map(|r| Address::casc(r, layout, self.namespace, &self.key))
        });
        let found = store.read(places.as_flattened())?;
        let found = Layout::NEWEST_FIRST.into_iter().zip(found.chunks(2));
        let mut layouts: Vec<_> =
            found.filter(|(_, pair)| pair.iter().any(Option::is_some)).map(|f| f.0).collect();
        if layouts.is_empty() {
            layouts.push(store.layout_of(self.namespace)?.or(self.layout).unwrap_or(Layout::V3));
        }
        match self.layout {
            Some(asked) if layouts.contains(&asked) => return Ok(vec![asked]),
            Some(_) => reporting.options().note(format_args!(
                "the namespace {} exists already, and follows {}",
                quoted(self.namespace),
                layouts[0].name()
            )),
            None => {}
        }
        Ok(layouts)
    }

    /// Starts a line of JSON about the key.
    pub fn object<'b>(&self, line: &'b mut Vec<u8>) -> Object<'b> {
        let mut object = Object::new(line);
        object.word("format", self.format.name()).bytes("namespace", self.namespace);
        object.bytes("key", &self.key);
        object
    }

    /// An event that happens now, by this command.
    pub fn event<'b>(&'b self, op: &'b str, outcome: &'b str) -> Event<'b> {
        let time = jiff::Timestamp::now().as_nanosecond().try_into().ok();
        let place = Place { time, source: "cachescope store", ..Place::default() };
        Event { outcome, place, ..Event::new(self.format, self.namespace, &self.key, op) }
    }
}

/// The operation has happened, so a history that cannot be written does not make it fail.
pub fn remember(store: &mut dyn Store, event: &Event<'_>) {
    let mut recorder = Recorder::new();
    recorder.record(event);
    recorder.flush();
    if let Err(error) = store.append_history(&recorder.take_blocks()) {
        crate::report::terminal::print_warning(format_args!("not added to the history: {error}"));
    }
}
