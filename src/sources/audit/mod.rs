//! cascache's entries in Redis: in dumps, in logs and on live servers.
//!
//! The rule is [`crate::engine::verdict`]. This folder gathers what that needs, in two steps, since
//! an entry's version key may come later, or in another input:
//!
//! 1. [`Audit`] takes the keys of one input. It checks each frame (`gates`), and matches stamps
//!    with that input's version keys (`version_index`). What does not match has to wait (`waiting`).
//! 2. [`conclude`] runs after the last input. It looks each version up (`locations`), and has the
//!    entry judged (`judging`). An entry of a live server is read again before it is blamed
//!    (`recheck`).

pub(crate) mod codes;
mod conclusion;
mod evidence;
pub(crate) mod files;
pub(crate) mod gates;
mod intake;
mod invalidations;
mod judging;
mod keyspace;
pub(crate) mod live;
mod locations;
mod log_order;
mod names;
mod notes;
mod one_key;
mod other_inputs;
mod recheck;
mod revival;
mod store;
mod version_index;
mod version_inputs;
mod waiting;

pub(crate) use self::conclusion::conclude;
pub(crate) use self::evidence::Audits;
pub(crate) use self::intake::Audit;
pub(crate) use self::invalidations::Invalidations;
pub(crate) use self::keyspace::KeyspaceToJudge;
pub(crate) use self::store::StoreKeys;
