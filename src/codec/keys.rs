//! Where cascache keeps values and versions in Redis, and when it serves what it finds there.

use sha2::{Digest, Sha256};

use super::casc::{Frame, Stamp, WireVersion};
use super::{crc32c, sha256};
use crate::codec::escape::printable_bytes;

/// The key layout of a cascache release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Layout {
    /// Generations. A value and its version may lie in different Cluster slots.
    V1,
    /// Generations, with a hash tag that keeps a value and its version together.
    V2,
    /// Fences, with the same hash tag.
    V3,
    /// Fences, with a shorter hash tag and checksummed frames. It has no bulks.
    V4,
}

impl Layout {
    pub(crate) const NEWEST_FIRST: [Layout; 4] = [Self::V4, Self::V3, Self::V2, Self::V1];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::V1 => "v1",
            Self::V2 => "v2",
            Self::V3 => "v3",
            Self::V4 => "v4",
        }
    }

    pub(crate) fn from_name(name: &[u8]) -> Option<Self> {
        Self::NEWEST_FIRST.into_iter().find(|layout| layout.name().as_bytes() == name)
    }

    /// Whether its versions are generations. Otherwise they are fences.
    pub(crate) fn has_generations(self) -> bool {
        self <= Self::V2
    }

    pub(crate) fn wire_version(self) -> WireVersion {
        match self {
            Self::V1 | Self::V2 => WireVersion::V1,
            Self::V3 => WireVersion::V3,
            Self::V4 => WireVersion::V4,
        }
    }

    fn version_word(self) -> &'static [u8; 4] {
        match self {
            Self::V1 | Self::V2 => b"gen:",
            Self::V3 => b"ver:",
            Self::V4 => b"fen:",
        }
    }

    /// The hash tag of a single and its version key, written into `digits`.
    fn tag<'a>(self, canonical: &[u8], digits: &'a mut [u8; 32]) -> &'a [u8] {
        if self == Self::V4 {
            let checksum = crc32c(&[canonical]).to_be_bytes();
            const_hex::encode_to_slice(checksum, &mut digits[..8]).expect("4 bytes take 8 digits");
            return &digits[..8];
        }
        *digits = short_hex(sha256(canonical));
        digits
    }
}

/// What a cascache key holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Role {
    Single,
    Bulk,
    Version,
}

impl Role {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Single => "single",
            Self::Bulk => "bulk",
            Self::Version => "version",
        }
    }
}

/// A Redis key of cascache v1 to v4, taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StorageKey<'a> {
    /// What a client puts before every key. Only [`Self::find`] takes one.
    pub prefix: &'a [u8],
    pub layout: Layout,
    pub role: Role,
    pub namespace: &'a [u8],
    /// The application's key, or for a bulk the digest of its members.
    pub key: &'a [u8],
    tag: Option<&'a [u8]>,
    /// What the tag is a hash of. Empty in a key that was not parsed, but built.
    canonical: &'a [u8],
}

impl<'a> StorageKey<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let rest = bytes.strip_prefix(b"cas:")?;
        let layout = Layout::from_name(rest.get(..2)?)?;
        let (word, rest) = rest[2..].strip_prefix(b":")?.split_first_chunk()?;
        let (tag, canonical) = match rest {
            [b'{', tagged @ ..] if layout != Layout::V1 => {
                let end = if layout != Layout::V4 && tagged.get(32) == Some(&b'}') {
                    32
                } else {
                    memchr::memchr(b'}', tagged)?
                };
                (Some(&tagged[..end]), tagged[end + 1..].strip_prefix(b":")?)
            }
            _ => (None, rest),
        };
        let (kind, framed) = canonical.split_at_checked(2)?;
        let role = match (word, kind) {
            (b"val:", b"s:") => Role::Single,
            (b"val:", b"b:") if tag.is_none() && layout != Layout::V4 => Role::Bulk,
            (_, b"s:") if word == layout.version_word() => Role::Version,
            _ => return None,
        };
        let colon = framed.iter().position(|byte| !byte.is_ascii_digit())?;
        let digits = Some(&framed[..colon]).filter(|d| !matches!(d, [] | [b'0', _, ..]))?;
        let named = framed[colon..].strip_prefix(b":")?;
        let add_digit =
            |sum: usize, digit: &u8| sum.checked_mul(10)?.checked_add((digit - b'0').into());
        let (namespace, rest) = named.split_at_checked(digits.iter().try_fold(0, add_digit)?)?;
        let key = rest.strip_prefix(b":")?;
        // `b""` points at no memory, which makes `memcmp` slow even for no bytes.
        Some(Self { prefix: &bytes[..0], layout, role, namespace, key, tag, canonical })
    }

    /// The key that the library builds from these parts.
    pub fn of(layout: Layout, role: Role, namespace: &'a [u8], key: &'a [u8]) -> Self {
        Self { prefix: b"", layout, role, namespace, key, tag: None, canonical: b"" }
    }

    /// Like [`Self::parse`], also behind a client's prefix such as `prod:`.
    #[inline(always)]
    pub fn find(bytes: &'a [u8]) -> Option<Self> {
        Self::parse(bytes).or_else(|| Self::behind_prefix(bytes))
    }

    fn behind_prefix(bytes: &'a [u8]) -> Option<Self> {
        const LONGEST_PREFIX: usize = 200;
        let head = &bytes[..bytes.len().min(LONGEST_PREFIX + 1)];
        memchr::memchr_iter(b'c', head).filter(|&start| start > 0).find_map(|start| {
            let (prefix, rest) = bytes.split_at(start);
            Some(Self { prefix, ..Self::parse(rest)? })
        })
    }

    /// The namespace and the key that the application knows. A bulk has no key of its own.
    #[inline]
    pub fn logical_names(&self) -> (Option<&'a [u8]>, Option<&'a [u8]>) {
        (Some(self.namespace), (self.role != Role::Bulk).then_some(self.key))
    }

    /// For two keys that were parsed.
    #[inline]
    pub fn is_version_of(&self, single: &Self) -> bool {
        (self.role, single.role, self.layout) == (Role::Version, Role::Single, single.layout)
            && (self.canonical, self.prefix) == (single.canonical, single.prefix)
    }

    /// Whether this is a single, parsed from `bytes`, and `other` is its version key.
    #[inline]
    pub fn has_version_key(&self, bytes: &[u8], other: &[u8]) -> bool {
        let word = self.prefix.len() + "cas:v1:".len();
        let rest = other.strip_prefix(&bytes[..word]).and_then(<[u8]>::split_first_chunk);
        self.role == Role::Single && rest == Some((self.layout.version_word(), &bytes[word + 4..]))
    }

    /// The hash tag, without its braces.
    pub fn tag(&self) -> Option<&'a [u8]> {
        self.tag
    }

    /// Whether the library would ever look under this key.
    pub fn has_right_tag(&self) -> bool {
        self.layout == Layout::V1
            || self.role == Role::Bulk
            || self.canonical.is_empty()
            || self.tag == Some(self.layout.tag(self.canonical, &mut [0; 32]))
    }

    /// Why the library would not serve this sound frame from this key, whatever its version.
    pub fn mismatch(&self, frame: &Frame<'_>) -> Option<String> {
        let (found, wanted) = (frame.version().number(), self.layout.wire_version().number());
        if found != wanted {
            let layout = self.layout.name();
            return Some(format!(
                "the frame has wire version {found}, but cascache {layout} reads only {wanted}"
            ));
        }
        match (frame, self.role) {
            (Frame::Single(_), Role::Single) if self.has_right_tag() => None,
            (Frame::Single(_), Role::Single) => Some(format!(
                "the key's hash tag should be {}, so cascache never looks here",
                printable_bytes(self.layout.tag(self.canonical, &mut [0; 32]))
            )),
            (Frame::Bulk(bulk), Role::Bulk) => {
                let digest = bulk_digest(bulk.items().map(|item| item.key));
                (digest != self.key).then(|| {
                    format!(
                        "the bulk's members have the digest {}, which is not the one in its key",
                        printable_bytes(&digest)
                    )
                })
            }
            _ => Some(format!("a {} frame is under a {} key", frame.kind_name(), self.role.name())),
        }
    }
}

/// Whether this is a key of a cascache release that is newer than any known, such as `cas:v5:...`.
pub(crate) fn is_of_unknown_release(storage_key: &[u8]) -> bool {
    let Some(rest) = storage_key.strip_prefix(b"cas:v") else { return false };
    let number = memchr::memchr(b':', rest).and_then(|end| super::parse_ascii(&rest[..end]));
    number.is_some_and(|number: u32| number as usize > Layout::NEWEST_FIRST.len())
}

/// The namespace and key that a storage key names, for any release.
pub(crate) fn logical_names(storage_key: &[u8]) -> (Option<&[u8]>, Option<&[u8]>) {
    if let Some(parsed) = StorageKey::find(storage_key) {
        return parsed.logical_names();
    }
    // v0 does not say where its namespace ends, so the first colon is all there is to go by.
    let names = |prefix: &[u8]| {
        let mut parts = storage_key.strip_prefix(prefix)?.splitn(2, |&byte| byte == b':');
        Some((parts.next(), parts.next()))
    };
    names(b"single:").or_else(|| Some((names(b"bulk:")?.0, None))).unwrap_or_default()
}

/// Builds a storage key. For a bulk, `key` is its [`bulk_digest`].
pub(crate) fn storage_key(layout: Layout, role: Role, namespace: &[u8], key: &[u8]) -> Vec<u8> {
    let kind: &[u8] = if role == Role::Bulk { b"b:" } else { b"s:" };
    let mut digits = itoa::Buffer::new();
    let length = digits.format(namespace.len()).as_bytes();
    let canonical = [kind, length, b":", namespace, b":", key].concat();
    let word = if role == Role::Version { layout.version_word() } else { b"val:" };
    let release = layout.name().as_bytes();
    if layout == Layout::V1 || role == Role::Bulk {
        return [b"cas:", release, b":", &word[..], &canonical].concat();
    }
    let mut digits = [0; 32];
    let tag = layout.tag(&canonical, &mut digits);
    [b"cas:", release, b":", &word[..], b"{", tag, b"}:", &canonical].concat()
}

/// The name of the bulk that holds these keys.
pub(crate) fn bulk_digest<'a>(keys: impl IntoIterator<Item = &'a [u8]>) -> [u8; 32] {
    let mut keys: Vec<_> = keys.into_iter().collect();
    keys.sort_unstable();
    keys.dedup();
    let mut hasher = Sha256::new();
    for key in keys {
        hasher.update((key.len() as u32).to_be_bytes());
        hasher.update(key);
    }
    short_hex(hasher.finalize().into())
}

fn short_hex(hash: [u8; 32]) -> [u8; 32] {
    let mut hex = [0; 32];
    const_hex::encode_to_slice(&hash[..16], &mut hex).expect("16 bytes take 32 digits");
    hex
}

/// What a version key holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Current {
    Missing,
    /// Something that is no version.
    Unreadable,
    Is(Stamp),
}

impl Current {
    #[inline(always)]
    pub fn read(layout: Layout, stored: Option<&[u8]>) -> Self {
        match stored.map(|text| Stamp::parse(layout.wire_version(), text)) {
            None => Self::Missing,
            Some(None) => Self::Unreadable,
            Some(Some(stamp)) => Self::Is(stamp),
        }
    }

    /// Compares a frame's stamp with the current version. A missing generation counts as 0. From v3
    /// on, a value with no version key is a miss.
    pub fn judge(self, stamp: Stamp) -> Freshness {
        match (self, stamp) {
            (Self::Missing, Stamp::Generation(0)) => Freshness::Fresh,
            (Self::Missing, Stamp::Fence(_) | Stamp::FenceV4(_)) => Freshness::VersionMissing,
            (Self::Is(current), _) if current == stamp => Freshness::Fresh,
            _ => Freshness::Stale,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Freshness {
    Fresh,
    Stale,
    VersionMissing,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_keys_parse_back_whatever_colons_they_hold() {
        for layout in Layout::NEWEST_FIRST {
            for role in [Role::Single, Role::Bulk, Role::Version] {
                if role == Role::Bulk && layout == Layout::V4 {
                    continue;
                }
                let bytes = storage_key(layout, role, b"shop:orders", b"s:3:{a}:");
                let parsed = StorageKey::parse(&bytes).unwrap();
                assert_eq!((parsed.layout, parsed.role), (layout, role));
                assert_eq!((parsed.namespace, parsed.key), (&b"shop:orders"[..], &b"s:3:{a}:"[..]));
                assert!(parsed.has_right_tag());
            }
        }
    }

    #[test]
    fn a_clients_prefix_is_found_only_when_asked_for() {
        let bytes = b"cache:cas:v1:val:s:1:n:k";
        assert_eq!(StorageKey::parse(bytes), None);
        let found = StorageKey::find(bytes).unwrap();
        assert_eq!(
            (found.prefix, found.namespace, found.key),
            (&b"cache:"[..], &b"n"[..], &b"k"[..])
        );
    }

    #[test]
    fn a_digest_is_the_one_that_cascache_wrote() {
        assert_eq!(&bulk_digest([&b"user:2708"[..]]), b"b55ef327a141612fc887546a6d82e455");
    }

    #[test]
    fn a_namespace_length_that_lies_is_no_key_of_ours() {
        assert_eq!(StorageKey::parse(b"cas:v1:val:s:99999999999999999999:a:b"), None);
        assert_eq!(StorageKey::parse(b"cas:v1:val:s:2:a:b"), None);
    }
}
