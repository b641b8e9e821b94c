//! How much memory keys take on a server, and when they expire. Neither question counts as a use of
//! a key.

use super::error::ClientError;
use super::expiry::{Lifetime, lifetimes};
use super::pipeline::Pipeline;
use super::routing::Client;
use crate::input::redis::Entry;

/// How many members of a collection the server measures. With all, a large one would block it.
const SAMPLES: &[u8] = b"100";

/// What `MEMORY USAGE` says of each key. `None` for one that is gone, or if the server refuses.
pub(crate) fn memory_usage(
    client: &mut Client,
    keys: &[&[u8]],
) -> Result<Vec<Option<u64>>, ClientError> {
    let mut pipeline = Pipeline::new();
    for key in keys {
        pipeline.subcommand(&[b"MEMORY", b"USAGE", key, b"SAMPLES", SAMPLES]);
    }
    let replies = client.run(&pipeline)?;
    Ok(replies.iter().map(|reply| reply.as_integer()?.try_into().ok()).collect())
}

/// The keys of the database `db` that are still there, each with its expiry.
pub(crate) fn expiries_of<'k>(
    client: &mut Client,
    db: u32,
    keys: &[&'k [u8]],
) -> Result<Vec<Entry<'k>>, ClientError> {
    let lifetimes = keys.iter().zip(lifetimes(client, keys.iter().copied())?);
    let present = lifetimes.filter(|(_, lifetime)| *lifetime != Lifetime::Over);
    Ok(present.map(|(key, life)| Entry { expires_at: life.end(), ..Entry::new(db, key) }).collect())
}
