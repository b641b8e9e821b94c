//! `--redact`: what is printed in place of keys and payloads.
//!
//! The helpers that turn bytes into output ask here: those of [`super::escape`], and the JSON
//! writer. They hide whatever they are not told is a name, so a new message is safe as it is written.
//! Only the command line switches this on, so the library never sees it.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::OnceLock;

use super::keys::{StorageKey, logical_names};

/// With its `#`, a hash fits the narrowest column of keys.
pub(crate) const HASH_LENGTH: usize = 6;
/// The digits of a SHA-256, such as an ID of Go's cache.
const DIGEST_DIGITS: usize = 64;

type KeyedHash = Box<dyn Fn(&[u8]) -> [u8; HASH_LENGTH] + Send + Sync>;

static KEYED_HASH: OnceLock<KeyedHash> = OnceLock::new();

thread_local! {
    static IS_LIFTED: Cell<bool> = const { Cell::new(false) };
}

/// For the rest of the process.
pub(crate) fn switch_on(keyed_hash: KeyedHash) {
    _ = KEYED_HASH.set(keyed_hash);
}

#[inline(always)]
pub(crate) fn is_on() -> bool {
    KEYED_HASH.get().is_some() && !IS_LIFTED.get()
}

/// Runs `work` on the real bytes. What it makes is for a filter or a file of data, and is not printed.
#[inline]
pub(crate) fn lifted<T>(work: impl FnOnce() -> T) -> T {
    let was_lifted = IS_LIFTED.replace(true);
    let result = work();
    IS_LIFTED.set(was_lifted);
    result
}

/// What may be printed of a key or a payload: its hash, such as `#3f9a1c20b7d4`. A key of cascache
/// keeps its release, its role and its namespace.
#[inline(always)]
pub(crate) fn shown(bytes: &[u8]) -> Cow<'_, [u8]> {
    if is_on() { hidden(bytes).into() } else { bytes.into() }
}

/// Like [`shown`], for what is known to be a Redis key, and so may be one of cascache v0.
#[inline(always)]
pub(crate) fn shown_redis_key(key: &[u8]) -> Cow<'_, [u8]> {
    if is_on() { hidden_v0_key(key).unwrap_or_else(|| hidden(key)).into() } else { key.into() }
}

/// What may be printed of a message or a path. Go names its files by their keys, and the digest of
/// a payload would confirm a guess at it, so each SHA-256 in it becomes a hash.
#[inline(always)]
pub(crate) fn shown_text(text: &str) -> Cow<'_, str> {
    if is_on() { without_digests(text).into() } else { text.into() }
}

/// Another program's message up to its first quotation, which may be of a key.
pub(crate) fn before_quotation(message: &str) -> &str {
    message.find(['"', '\'', '`']).filter(|_| is_on()).map_or(message, |at| &message[..at])
}

#[cold]
pub(crate) fn hash(bytes: &[u8]) -> String {
    match KEYED_HASH.get() {
        Some(keyed_hash) if !bytes.is_empty() => {
            format!("#{}", const_hex::encode(keyed_hash(bytes)))
        }
        _ => String::new(),
    }
}

#[cold]
fn hidden(bytes: &[u8]) -> Vec<u8> {
    let Some(parts) = StorageKey::find(bytes) else { return hash(bytes).into() };
    let (release, rest) = bytes[parts.prefix.len()..].split_at(b"cas:vN:val:".len());
    let prefix = hash(parts.prefix) + if parts.prefix.is_empty() { "" } else { ":" };
    let tag = parts.tag().map(|tag| format!("{{{}}}:", hash(tag))).unwrap_or_default();
    let namespace_start = parts.tag().map_or(0, |tag| tag.len() + b"{}:".len());
    let namespace = &rest[namespace_start..rest.len() - parts.key.len()];
    [prefix.as_bytes(), release, tag.as_bytes(), namespace, hash(parts.key).as_bytes()].concat()
}

#[cold]
fn hidden_v0_key(key: &[u8]) -> Option<Vec<u8>> {
    let namespace = logical_names(key).0.filter(|_| StorageKey::find(key).is_none())?;
    let (start, rest) = key.split_at_checked(memchr::memchr(b':', key)? + namespace.len() + 2)?;
    Some([start, hash(rest).as_bytes()].concat())
}

#[cold]
fn without_digests(text: &str) -> String {
    let is_digit = |character: char| character.is_ascii_hexdigit();
    let pieces = text.split_inclusive(|character| !is_digit(character));
    pieces.fold(String::new(), |shown, piece| {
        match piece.split_at(piece.find(|c| !is_digit(c)).unwrap_or(piece.len())) {
            (digits, rest) if digits.len() >= DIGEST_DIGITS => {
                shown + &hash(digits.as_bytes()) + rest
            }
            _ => shown + piece,
        }
    })
}
