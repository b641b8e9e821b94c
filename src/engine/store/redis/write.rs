//! Steps as Redis commands.

use super::redis_key;
use crate::engine::store::{Change, Expected, Kind, Result, Step};
use crate::input::redis::client::{Client, OwnedReply, Pipeline};
use crate::os::now_millis;

const COMMIT: &str = include_str!("commit.lua");

/// A change that may be on another server than its guard follows the script. In a Cluster only layout
/// v1 has those. A late write is harmless: it carries the old version, and is never served.
///
/// Expiries are sent as the time that is left, as cascache sends them. They were worked out by our
/// clock, and if that is behind the server's, a version key would otherwise expire at once.
pub(super) fn commit(client: &mut Client, steps: &[Step<'_>]) -> Result<Vec<bool>> {
    let (mut scripts, mut later, now) = (Pipeline::new(), Vec::new(), now_millis());
    let time_left = |change: &Change<'_>| expiry(change, now);
    for step in steps {
        let Some((guarded, expected)) = step.guard else {
            later.push(step.changes.clone());
            continue;
        };
        let guarded_key = redis_key(guarded);
        let is_near =
            |change: &Change<'_>| client.are_together(&redis_key(change.address), &guarded_key);
        let (near, far): (Vec<_>, Vec<_>) = step.changes.iter().copied().partition(is_near);
        later.push(far);

        let mut arguments: Vec<&[u8]> = match guarded.kind {
            Kind::Map => vec![b"hash", guarded.key],
            Kind::Casc(..) => vec![b"string", b""],
        };
        arguments.extend::<[&[u8]; 2]>(match expected {
            Expected::Absent => [b"absent", b""],
            Expected::Present => [b"present", b""],
            Expected::Value(value) => [b"value", value],
        });
        let expiries: Vec<_> = near.iter().map(|c| time_left(c).unwrap_or_default()).collect();
        let mut keys = vec![guarded_key];
        for (change, expiry) in near.iter().zip(&expiries) {
            keys.push(redis_key(change.address));
            let value = change.value.unwrap_or_default();
            arguments.extend([command(change), change.address.key, value, expiry.as_bytes()]);
        }
        scripts.script(COMMIT, &keys.iter().map(Vec::as_slice).collect::<Vec<_>>(), &arguments);
    }

    let mut replies = client.run_checked(&scripts)?.into_iter();
    let is_taken =
        |step: &Step<'_>| step.guard.is_none() || replies.next() == Some(OwnedReply::Integer(1));
    let taken: Vec<_> = steps.iter().map(is_taken).collect();
    let mut rest = Pipeline::new();
    for (changes, _) in later.iter().zip(&taken).filter(|(_, is_taken)| **is_taken) {
        changes.iter().for_each(|change| push(&mut rest, change, b"PX", time_left(change)));
    }
    client.run_checked(&rest)?;
    Ok(taken)
}

/// For a change from a recording, whose expiry is a time by the recorded server's clock.
pub(super) fn push_change(pipeline: &mut Pipeline, change: &Change<'_>) {
    push(pipeline, change, b"PXAT", expiry(change, 0));
}

fn push(pipeline: &mut Pipeline, change: &Change<'_>, option: &[u8], expiry: Option<String>) {
    let key = redis_key(change.address);
    let mut words = vec![command(change), &key];
    words.extend((change.address.kind == Kind::Map).then_some(change.address.key));
    words.extend(change.value);
    words.extend(expiry.iter().flat_map(|time| [option, time.as_bytes()]));
    pipeline.command(&words);
}

fn command(change: &Change<'_>) -> &'static [u8] {
    match (change.address.kind, change.value) {
        (Kind::Map, Some(_)) => b"HSET",
        (Kind::Map, None) => b"HDEL",
        (Kind::Casc(..), Some(_)) => b"SET",
        (Kind::Casc(..), None) => b"DEL",
    }
}

/// The milliseconds from `start` to the change's expiry. Redis refuses a time that is not positive.
fn expiry(change: &Change<'_>, start: i64) -> Option<String> {
    let time = change.expires_at.filter(|_| command(change) == b"SET")?;
    Some(time.saturating_sub(start).max(1).to_string())
}
