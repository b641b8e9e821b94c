//! cascache's entries in Redis: in dumps, in logs and on live servers.
//!
//! An entry is judged in two steps, since its version key may come later, or in another input:
//!
//! 1. [`Audit`] takes the keys of one input. It checks each frame (`gates`), and matches stamps
//!    with that input's version keys (`version_index`). What does not match has to wait (`waiting`).
//! 2. [`conclude`] runs after the last input. `outlook` decides where a version may be, and what
//!    its absence proves. An entry of a live server is read again before it is blamed (`recheck`).

pub(crate) mod codes;
mod conclusion;
mod evidence;
pub(crate) mod files;
pub(crate) mod gates;
mod intake;
mod invalidations;
pub(crate) mod live;
mod names;
mod outlook;
mod recheck;
mod standing;
mod version_index;
mod version_inputs;
mod waiting;

pub(crate) use self::conclusion::conclude;
pub(crate) use self::evidence::{Audits, View};
pub(crate) use self::intake::Audit;
pub(crate) use self::invalidations::Invalidations;

fn now_millis() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}
