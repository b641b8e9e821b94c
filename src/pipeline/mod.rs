//! One pass over records: what a reader hands to a command, the filters, recovery from damage, and
//! the traits that a format implements.

pub(crate) mod carving;
pub(crate) mod causes;
pub(crate) mod content;
pub(crate) mod describe;
pub(crate) mod encoding;
mod events;
pub(crate) mod filter;
mod record;
mod run;
pub(crate) mod scan;
mod settings;
mod sink;

pub(crate) use content::Content;
pub use content::Decoded;
pub(crate) use events::{Access, AccessKind, HeldKey, JudgedValue, RedisEvent};
pub(crate) use filter::Filters;
pub(crate) use record::Record;
pub(crate) use run::{Run, drive};
pub(crate) use settings::{InputKind, RedisOptions, Settings};
pub(crate) use sink::{Bodies, LogRecords, Needs, Outcome, Renderer, Sink, SourceKind, Stop};
