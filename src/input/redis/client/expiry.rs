//! When keys expire.

use super::error::ClientError;
use super::reply::OwnedReply;
use super::routing::Client;
use crate::os::now_millis;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lifetime {
    /// The key is no longer there.
    Over,
    Endless,
    /// Unix milliseconds.
    Until(i64),
}

impl Lifetime {
    pub fn end(self) -> Option<i64> {
        if let Self::Until(time) = self { Some(time) } else { None }
    }
}

/// One lifetime for each key. A server that will not tell it is an error, never "no expiry".
pub(super) fn lifetimes<'k>(
    client: &mut Client,
    keys: impl Iterator<Item = &'k [u8]> + Clone,
) -> Result<Vec<Lifetime>, ClientError> {
    // PEXPIRETIME is exact, whatever our own clock says, but came with Redis 7.0.
    let (mut replies, mut base) = (Vec::new(), 0);
    // A proxy may close the connection on it.
    client.lacks_expire_time |= client.is_proxy();
    if !client.lacks_expire_time {
        replies = client.ask_each(b"PEXPIRETIME", keys.clone(), &[])?;
        client.lacks_expire_time = replies.iter().any(|reply| reply.as_integer().is_none());
    }
    if client.lacks_expire_time {
        replies = client.ask_each(b"PTTL", keys, &[])?;
        base = now_millis();
    }
    let lifetime = |reply| match reply {
        OwnedReply::Integer(-2) => Ok(Lifetime::Over),
        OwnedReply::Integer(-1) => Ok(Lifetime::Endless),
        OwnedReply::Integer(millis @ 0..) => Ok(Lifetime::Until(base.saturating_add(millis))),
        other => Err(client.unexpected_reply("PTTL", other)),
    };
    replies.into_iter().map(lifetime).collect()
}
