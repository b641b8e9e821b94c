//! CASC frames, as the Go library cascache stores them.
//!
//! ```text
//! single:  "CASC" | version | 1 | stamp | length u32 | payload
//! wire 4:  "CASC" | 4 | 1 | fence | length u32 | CRC-32C of fence and payload | payload
//! bulk:    "CASC" | version | 2 | count u32 | count x (key length u16 | key | stamp | length u32 | payload)
//! ```
//!
//! ```
//! use cachescope::codec::casc::{self, Frame, Stamp};
//!
//! let bytes = casc::encode_single(Stamp::Generation(7), b"hello")?;
//! let Frame::Single(single) = casc::decode(&bytes)? else { unreachable!() };
//! assert_eq!((single.stamp, single.payload), (Stamp::Generation(7), &b"hello"[..]));
//!
//! let error = casc::decode(&bytes[..20]).unwrap_err();
//! assert_eq!(error.offset(), 14);
//! assert_eq!(error.to_string(), "payload length is 5, but only 2 bytes follow");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::fmt;

use super::crc32c;
use super::cursor::{Cursor, Trace};
use super::error::{DecodeError, DecodeProblem, EncodeError};

pub(crate) const MAGIC: &[u8; 4] = b"CASC";
pub(crate) const KIND_SINGLE: u8 = 1;
pub(crate) const KIND_BULK: u8 = 2;
pub(crate) const KIND_OFFSET: usize = 5;
/// Magic, version and kind.
pub(crate) const PREAMBLE: usize = 6;
pub(crate) const BULK_HEADER: usize = PREAMBLE + 4;

/// Where a frame of wire version 4 has its checksum.
pub(crate) const CHECKSUM: std::ops::Range<usize> = 26..30;

/// Whether `bytes` start with the magic, and a version and a kind that exist together.
#[inline]
pub(crate) fn has_preamble(bytes: &[u8]) -> bool {
    matches!(
        bytes.strip_prefix(MAGIC),
        Some([1 | 3, KIND_SINGLE | KIND_BULK, ..] | [4, KIND_SINGLE, ..])
    )
}

/// Whether `bytes` may be a frame of any release. Other people's values may start with the same four
/// letters, but go on as text.
#[cfg(feature = "toolkit")]
pub(crate) fn looks_like_frame(bytes: &[u8]) -> bool {
    matches!(bytes.strip_prefix(MAGIC), Some([_, KIND_SINGLE | KIND_BULK, ..]))
}

/// The layout of a frame. There is no wire version 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WireVersion {
    /// Stamped with generations: cascache v0 to v2.
    V1,
    /// Stamped with fences: cascache v3.
    V3,
    /// Stamped with fences, and checksummed: cascache v4. It has no bulks.
    V4,
}

impl WireVersion {
    pub(crate) const ALL: [Self; 3] = [Self::V1, Self::V3, Self::V4];

    pub(crate) fn has_bulks(self) -> bool {
        self != Self::V4
    }

    /// The byte on the wire.
    pub fn number(self) -> u8 {
        match self {
            Self::V1 => 1,
            Self::V3 => 3,
            Self::V4 => 4,
        }
    }

    #[inline]
    pub(crate) fn from_number(number: u8) -> Option<Self> {
        match number {
            1 => Some(Self::V1),
            3 => Some(Self::V3),
            4 => Some(Self::V4),
            _ => None,
        }
    }

    pub(crate) fn stamp_length(self) -> usize {
        match self {
            Self::V1 => 8,
            Self::V3 | Self::V4 => 16,
        }
    }
}

/// The version of its key that a value was written under.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
// A wide tag aligns the fence. Behind a tag of one byte, each copy of it stalls the processor.
#[repr(u64)]
pub enum Stamp {
    /// A counter.
    Generation(u64),
    /// A random token, never all zero.
    Fence([u8; 16]),
    /// The same as cascache v4 uses it: in a frame with a checksum, and raw in its version key.
    FenceV4([u8; 16]),
}

impl Stamp {
    /// The wire version that carries this kind of stamp.
    pub fn wire_version(self) -> WireVersion {
        match self {
            Self::Generation(_) => WireVersion::V1,
            Self::Fence(_) => WireVersion::V3,
            Self::FenceV4(_) => WireVersion::V4,
        }
    }

    /// The stamp's field name in JSON.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Generation(_) => "gen",
            Self::Fence(_) | Self::FenceV4(_) => "fence",
        }
    }

    pub(crate) fn fence(self) -> Option<[u8; 16]> {
        match self {
            Self::Generation(_) => None,
            Self::Fence(fence) | Self::FenceV4(fence) => Some(fence),
        }
    }

    /// What cascache keeps under a version key: decimal digits, hex digits, or in v4 the raw bytes.
    pub(crate) fn to_stored(self) -> Vec<u8> {
        match self {
            Self::FenceV4(fence) => fence.into(),
            _ => self.to_string().into(),
        }
    }

    /// The reverse of [`Self::to_stored`].
    #[inline(always)]
    pub(crate) fn parse(version: WireVersion, text: &[u8]) -> Option<Self> {
        match version {
            WireVersion::V1 if text.starts_with(b"+") => None,
            WireVersion::V1 => super::parse_ascii(text).map(Self::Generation),
            WireVersion::V4 => text.try_into().ok().filter(|f| *f != [0; 16]).map(Self::FenceV4),
            WireVersion::V3 if text.len() != 32 => None,
            WireVersion::V3 => {
                const_hex::decode_to_array(text).ok().filter(|f| *f != [0; 16]).map(Self::Fence)
            }
        }
    }
}

/// Writes a generation in decimal, a fence in hex.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Generation(generation) => generation.fmt(f),
            Self::Fence(fence) | Self::FenceV4(fence) => {
                f.write_str(const_hex::Buffer::<16>::new().format(fence))
            }
        }
    }
}

/// A decoded frame, borrowing from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame<'a> {
    /// One value. Its key is not in the frame.
    Single(Single<'a>),
    /// Several values with their keys.
    Bulk(Bulk<'a>),
}

impl Frame<'_> {
    /// The frame's wire version.
    pub fn version(&self) -> WireVersion {
        match self {
            Self::Single(single) => single.stamp.wire_version(),
            Self::Bulk(bulk) => bulk.version,
        }
    }

    pub(crate) fn kind_name(&self) -> &'static str {
        match self {
            Self::Single(_) => "single",
            Self::Bulk(_) => "bulk",
        }
    }
}

/// The content of a single frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Single<'a> {
    /// The version that the value was written under.
    pub stamp: Stamp,
    /// The value, in a codec that the frame does not name.
    pub payload: &'a [u8],
}

/// One member of a bulk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item<'a> {
    /// Any bytes, but at least one.
    pub key: &'a [u8],
    /// The version that the value was written under.
    pub stamp: Stamp,
    /// The value.
    pub payload: &'a [u8],
}

impl<'a> Item<'a> {
    /// An item for [`encode_bulk`].
    pub fn new(key: &'a [u8], stamp: Stamp, payload: &'a [u8]) -> Self {
        Self { key, stamp, payload }
    }
}

/// The content of a bulk frame. Its items are already checked, and are read on demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bulk<'a> {
    version: WireVersion,
    count: u32,
    body: &'a [u8],
}

impl<'a> Bulk<'a> {
    /// The number of items, duplicates included.
    pub fn len(&self) -> usize {
        self.count as usize
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Every item, in frame order.
    pub fn items(&self) -> impl Iterator<Item = Item<'a>> + use<'a> {
        whole_items(self.version, self.body).map(|(item, _)| item)
    }

    /// What a reader sees: the last item of each key, sorted by key.
    ///
    /// ```
    /// use cachescope::codec::casc::{self, Frame, Item, Stamp, WireVersion};
    ///
    /// let old = Item::new(b"a", Stamp::Generation(1), b"old");
    /// let new = Item::new(b"a", Stamp::Generation(2), b"new");
    /// let bytes = casc::encode_bulk(WireVersion::V1, &[old, new])?;
    /// let Frame::Bulk(bulk) = casc::decode(&bytes)? else { unreachable!() };
    /// assert_eq!(bulk.last_wins(), [new]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn last_wins(&self) -> Vec<Item<'a>> {
        let mut items: Vec<_> = self.items().collect();
        items.reverse();
        items.sort_by_key(|item| item.key);
        items.dedup_by_key(|item| item.key);
        items
    }
}

/// The items at the start of a bulk's body that are whole, each with the offset of its end.
pub(crate) fn whole_items(
    version: WireVersion,
    body: &[u8],
) -> impl Iterator<Item = (Item<'_>, usize)> {
    let mut cursor = Cursor::new(body, ());
    std::iter::from_fn(move || Some((read_item(&mut cursor, version).ok()?, cursor.position())))
}

/// Decodes exactly one frame, as cascache does.
///
/// # Errors
///
/// As [`decode_prefix`], and if bytes follow the frame.
#[inline]
pub fn decode(bytes: &[u8]) -> Result<Frame<'_>, DecodeError> {
    decode_prefix(bytes)
        .and_then(|(frame, length)| DecodeError::check_end(bytes, length).map(|()| frame))
        .map_err(|error| match mislabelled_bulk(bytes, ()) {
            Some(length) if length == bytes.len() => bulk_kind_error(),
            // A length that is too short fails the checksum too, but is the more exact complaint.
            _ if matches!(error.problem, DecodeProblem::Checksum { .. }) => {
                let length = length_as(bytes, WireVersion::V4, KIND_SINGLE, ());
                length
                    .and_then(|length| DecodeError::check_end(bytes, length).err())
                    .unwrap_or(error)
            }
            _ => error,
        })
}

/// Decodes exactly one frame, which must be a single.
///
/// ```
/// use cachescope::codec::ErrorKind;
/// use cachescope::codec::casc::{self, Stamp};
///
/// let bytes = casc::encode_single(Stamp::Generation(7), b"hello")?;
/// assert_eq!(casc::decode_single(&bytes)?.payload, b"hello");
/// assert_eq!(casc::decode_bulk(&bytes).unwrap_err().kind(), ErrorKind::Kind);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// As [`decode`], and if the frame is a bulk.
pub fn decode_single(bytes: &[u8]) -> Result<Single<'_>, DecodeError> {
    match decode(bytes)? {
        Frame::Single(single) => Ok(single),
        Frame::Bulk(_) => Err(other_kind_error(KIND_BULK)),
    }
}

/// Decodes exactly one frame, which must be a bulk.
///
/// # Errors
///
/// As [`decode`], and if the frame is a single.
pub fn decode_bulk(bytes: &[u8]) -> Result<Bulk<'_>, DecodeError> {
    match decode(bytes)? {
        Frame::Bulk(bulk) => Ok(bulk),
        Frame::Single(_) => Err(other_kind_error(KIND_SINGLE)),
    }
}

fn other_kind_error(found: u8) -> DecodeError {
    DecodeError::new(DecodeProblem::OtherKind(found), "kind", KIND_OFFSET..PREAMBLE)
}

/// Decodes the frame at the start of `bytes`, and returns its length too.
///
/// # Errors
///
/// If the bytes end too soon, or a field holds what cascache refuses. [`DecodeError::kind`] tells
/// which.
#[inline]
pub fn decode_prefix(bytes: &[u8]) -> Result<(Frame<'_>, usize), DecodeError> {
    decode_traced(bytes, ())
}

#[inline(always)]
pub(crate) fn decode_traced(
    bytes: &[u8],
    trace: impl Trace,
) -> Result<(Frame<'_>, usize), DecodeError> {
    let mut cursor = Cursor::new(bytes, trace);
    cursor.magic(MAGIC)?;
    let number = cursor.byte("version")?;
    let version = WireVersion::from_number(number)
        .ok_or_else(|| cursor.reject(DecodeProblem::Version(number), "version", 1))?;
    let frame = match cursor.byte("kind")? {
        KIND_SINGLE => Frame::Single(read_value(&mut cursor, version)?),
        KIND_BULK if version.has_bulks() => Frame::Bulk(read_bulk(&mut cursor, version)?),
        found => {
            let problem = DecodeProblem::Kind { found, has_bulks: version.has_bulks() };
            return Err(cursor.reject(problem, "kind", 1));
        }
    };
    Ok((frame, cursor.position()))
}

pub(crate) fn bulk_kind_error() -> DecodeError {
    DecodeError::new(DecodeProblem::BulkKind, "kind", KIND_OFFSET..PREAMBLE)
}

/// The length of the bulk that starts `bytes` under the kind of a single.
pub(crate) fn mislabelled_bulk(bytes: &[u8], trace: impl Trace) -> Option<usize> {
    let &[number, KIND_SINGLE, ..] = bytes.strip_prefix(MAGIC)? else { return None };
    // A single that is cut inside a small generation looks like a bulk with no items.
    length_as(bytes, WireVersion::from_number(number)?, KIND_BULK, trace)
        .filter(|&length| length > BULK_HEADER)
}

/// The length that `bytes` would have as a frame of this layout, whatever its preamble says.
pub(crate) fn length_as(
    bytes: &[u8],
    version: WireVersion,
    kind: u8,
    trace: impl Trace,
) -> Option<usize> {
    let mut cursor = Cursor::new(bytes, trace);
    cursor.take("preamble", PREAMBLE)?;
    if kind == KIND_BULK {
        version.has_bulks().then(|| read_bulk(&mut cursor, version).ok())??;
    } else {
        cursor.take("stamp", version.stamp_length())?;
        if version == WireVersion::V4 {
            read_checksum_and_payload(&mut cursor).ok()?;
        } else {
            read_payload(&mut cursor).ok()?;
        }
    }
    Some(cursor.position())
}

#[inline(always)]
fn read_value<'a>(
    cursor: &mut Cursor<'a, impl Trace>,
    version: WireVersion,
) -> Result<Single<'a>, DecodeError> {
    let stamp = match version {
        WireVersion::V1 => Stamp::Generation(u64::from_be_bytes(cursor.array("gen")?)),
        WireVersion::V3 => match cursor.array("fence")? {
            fence if u128::from_ne_bytes(fence) == 0 => {
                return Err(cursor.reject(DecodeProblem::Fence, "fence", 16));
            }
            fence => Stamp::Fence(fence),
        },
        WireVersion::V4 => return read_checked_value(cursor),
    };
    Ok(Single { stamp, payload: read_payload(cursor)? })
}

/// The faults are tried in cascache's order: length, checksum, fence.
fn read_checked_value<'a>(cursor: &mut Cursor<'a, impl Trace>) -> Result<Single<'a>, DecodeError> {
    let fence: [u8; 16] = cursor.array("fence")?;
    let (stored, payload) = read_checksum_and_payload(cursor)?;
    let computed = crc32c(&[&fence, payload]);
    if stored != computed {
        return Err(DecodeError::new(
            DecodeProblem::Checksum { stored, computed },
            "checksum",
            CHECKSUM,
        ));
    } else if fence == [0; 16] {
        return Err(DecodeError::new(
            DecodeProblem::Fence,
            "fence",
            PREAMBLE..PREAMBLE + fence.len(),
        ));
    }
    Ok(Single { stamp: Stamp::FenceV4(fence), payload })
}

fn read_checksum_and_payload<'a>(
    cursor: &mut Cursor<'a, impl Trace>,
) -> Result<(u32, &'a [u8]), DecodeError> {
    let length = u32::from_be_bytes(cursor.array("payload length")?) as usize;
    let checksum = u32::from_be_bytes(cursor.array("checksum")?);
    let payload = cursor.take("payload", length).ok_or_else(|| {
        DecodeError::new(
            cursor.overrun(length),
            "payload length",
            CHECKSUM.start - 4..CHECKSUM.start,
        )
    })?;
    Ok((checksum, payload))
}

#[inline(always)]
fn read_payload<'a>(cursor: &mut Cursor<'a, impl Trace>) -> Result<&'a [u8], DecodeError> {
    let length = u32::from_be_bytes(cursor.array("payload length")?);
    cursor.announced("payload", length as usize, "payload length", 4)
}

#[inline(always)]
fn read_item<'a>(
    cursor: &mut Cursor<'a, impl Trace>,
    version: WireVersion,
) -> Result<Item<'a>, DecodeError> {
    let length = u16::from_be_bytes(cursor.array("key length")?);
    if length == 0 {
        return Err(cursor.reject(DecodeProblem::KeyLength, "key length", 2));
    }
    let key = cursor.announced("key", length.into(), "key length", 2)?;
    let Single { stamp, payload } = read_value(cursor, version)?;
    Ok(Item { key, stamp, payload })
}

#[inline(always)]
fn read_bulk<'a>(
    cursor: &mut Cursor<'a, impl Trace>,
    version: WireVersion,
) -> Result<Bulk<'a>, DecodeError> {
    let count = u32::from_be_bytes(cursor.array("count")?);
    let body = cursor.rest();
    let item_size = item_overhead(version) + 1;
    if u64::from(count) * item_size as u64 > body.len() as u64 {
        // An empty key also makes an item too short, and is the more exact complaint.
        if body.starts_with(&[0, 0]) && count == 1 {
            read_item(cursor, version)?;
        }
        let problem = DecodeProblem::Count { declared: count, item_size, available: body.len() };
        return Err(cursor.reject(problem, "count", 4));
    }
    for _ in 0..count {
        read_item(cursor, version)?;
    }
    Ok(Bulk { version, count, body: &body[..body.len() - cursor.rest().len()] })
}

fn item_overhead(version: WireVersion) -> usize {
    2 + version.stamp_length() + 4
}

/// Encodes a single frame, in the wire version that its stamp belongs to.
///
/// # Errors
///
/// If a fence is all zero, or the payload is longer than `u32::MAX` bytes.
pub fn encode_single(stamp: Stamp, payload: &[u8]) -> Result<Vec<u8>, EncodeError> {
    let mut out = Vec::new();
    append_single(&mut out, stamp, payload)?;
    Ok(out)
}

/// Encodes a bulk frame. Items keep their order, and keys may repeat.
///
/// # Errors
///
/// If `version` has no bulks, or an item has an empty key, a field that is too long, a fence that
/// is all zero, or the stamp of another version.
pub fn encode_bulk(version: WireVersion, items: &[Item<'_>]) -> Result<Vec<u8>, EncodeError> {
    if !version.has_bulks() {
        return Err(EncodeError::NoBulks);
    }
    EncodeError::check("items", items.len(), u32::MAX as usize)?;
    let mut length = BULK_HEADER;
    for item in items {
        if item.key.is_empty() {
            return Err(EncodeError::EmptyKey);
        }
        if item.stamp.wire_version() != version {
            return Err(EncodeError::WrongStamp);
        }
        EncodeError::check("key", item.key.len(), u16::MAX.into())?;
        check_value(item.stamp, item.payload)?;
        length += item_overhead(version) + item.key.len() + item.payload.len();
    }
    let mut out = Vec::with_capacity(length);
    out.extend_from_slice(MAGIC);
    out.extend_from_slice(&[version.number(), KIND_BULK]);
    out.extend_from_slice(&(items.len() as u32).to_be_bytes());
    for item in items {
        out.extend_from_slice(&(item.key.len() as u16).to_be_bytes());
        out.extend_from_slice(item.key);
        write_value(&mut out, item.stamp, item.payload);
    }
    Ok(out)
}

pub(crate) fn append_single(
    out: &mut Vec<u8>,
    stamp: Stamp,
    payload: &[u8],
) -> Result<(), EncodeError> {
    check_value(stamp, payload)?;
    let version = stamp.wire_version();
    out.reserve(PREAMBLE + version.stamp_length() + 4 + payload.len());
    out.extend_from_slice(MAGIC);
    out.extend_from_slice(&[version.number(), KIND_SINGLE]);
    write_value(out, stamp, payload);
    Ok(())
}

fn check_value(stamp: Stamp, payload: &[u8]) -> Result<(), EncodeError> {
    if stamp.fence() == Some([0; 16]) {
        return Err(EncodeError::ZeroFence);
    }
    EncodeError::check("payload", payload.len(), u32::MAX as usize)
}

fn write_value(out: &mut Vec<u8>, stamp: Stamp, payload: &[u8]) {
    match stamp {
        Stamp::Generation(generation) => out.extend_from_slice(&generation.to_be_bytes()),
        Stamp::Fence(fence) | Stamp::FenceV4(fence) => out.extend_from_slice(&fence),
    }
    out.extend_from_slice(&(payload.len() as u32).to_be_bytes());
    if let Stamp::FenceV4(fence) = stamp {
        out.extend_from_slice(&crc32c(&[&fence, payload]).to_be_bytes());
    }
    out.extend_from_slice(payload);
}
