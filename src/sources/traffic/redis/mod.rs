//! Redis traffic: the frames in commands and replies, and what each command did.
//!
//! A reply does not say which command it answers: only their order does. A [`conversation`] keeps
//! count, and is in [`doubt`] wherever the capture lacks messages. The [`session`] follows the
//! database and transactions, and each [`exchange`] shows its frames and tells its changes.

mod command;
mod conversation;
mod doubt;
mod exchange;
mod inline;
mod message;
mod pairing;
pub(super) mod recognise;
mod replication;
mod session;
mod silence;
mod stream;
pub(super) mod timeline;
mod unasked;
mod usual_read;

pub(super) use conversation::RedisConversation;

use crate::codec::Format;

/// The values of `--format` under which Redis connections are read.
pub(super) const READ_UNDER: &[Format] = &[Format::Casc];
