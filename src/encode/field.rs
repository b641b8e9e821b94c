//! The names that a record may hold.

macro_rules! fields {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Field {
            $($variant,)*
        }

        impl Field {
            const ALL: &[(Self, &str)] = &[$((Self::$variant, $name),)*];

            #[inline(always)]
            pub fn from_name(name: &[u8]) -> Option<Self> {
                $(if name == $name.as_bytes() {
                    return Some(Self::$variant);
                })*
                None
            }
        }
    };
}

fields! {
    Format "format", Source "source", Offset "offset", Length "length", Version "version",
    Kind "kind", Gen "gen", Fence "fence", Items "items",
    Payload "payload", PayloadBase64 "payload_base64", PayloadLength "payload_length",
    Key "key", KeyBase64 "key_base64", KeyLength "key_length",
    Opcode "opcode", Op "op", CorrelationId "correlation_id", Flags "flags", Status "status",
    StatusName "status_name", Map "map", MapBase64 "map_base64", MapLength "map_length",
    Value "value", ValueBase64 "value_base64", ValueLength "value_length", Redacted "redacted",
    Body "body", BodyBase64 "body_base64", BodyLength "body_length",
    Old "old", OldBase64 "old_base64", New "new", NewBase64 "new_base64", Legacy "legacy",
    Id "id", Command "command", ActionId "action_id", OutputId "output_id", ObjectId "object_id",
    BodySize "body_size", KnownCommands "known_commands", Error "err", Miss "miss", Size "size",
    Time "time", DiskPath "disk_path", Extra "extra",
    Decoded "decoded", Codec "codec", CodecGuessed "codec_guessed", Compression "compression",
    Flow "flow", CapturedAt "captured_at", LatencyUs "latency_us", Confidence "confidence",
    StorageKey "storage_key", StorageKeyBase64 "storage_key_base64",
    Namespace "namespace", NamespaceBase64 "namespace_base64", Db "db", ExpiresAt "expires_at",
}

const _: () = assert!(Field::ALL.len() <= u64::BITS as usize);

impl Field {
    pub const fn bit(self) -> u64 {
        1 << self as u32
    }

    pub const fn bits(fields: &[Self]) -> u64 {
        match fields {
            [] => 0,
            [first, rest @ ..] => first.bit() | Self::bits(rest),
        }
    }

    /// The first of the fields in `bits`.
    pub fn among(bits: u64) -> Option<Self> {
        Self::ALL.get(bits.trailing_zeros() as usize).map(|&(field, _)| field)
    }

    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }

    /// The field that differs from `name` only in letter case, spaces and separators.
    pub fn resembling(name: &[u8]) -> Option<Self> {
        fn letters(name: &[u8]) -> impl Iterator<Item = u8> {
            name.iter().filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase)
        }
        let known = Self::ALL.iter().find(|(_, known)| letters(known.as_bytes()).eq(letters(name)));
        known.map(|&(field, _)| field)
    }
}

/// Bytes, as text under the first name or as base64 under the second.
#[derive(Clone, Copy)]
pub(crate) struct Bytes(pub Field, pub Field);

impl Bytes {
    pub const PAYLOAD: Self = Self(Field::Payload, Field::PayloadBase64);
    pub const KEY: Self = Self(Field::Key, Field::KeyBase64);
    pub const MAP: Self = Self(Field::Map, Field::MapBase64);
    pub const VALUE: Self = Self(Field::Value, Field::ValueBase64);
    pub const BODY: Self = Self(Field::Body, Field::BodyBase64);
    pub const OLD: Self = Self(Field::Old, Field::OldBase64);
    pub const NEW: Self = Self(Field::New, Field::NewBase64);
    pub const NAMESPACE: Self = Self(Field::Namespace, Field::NamespaceBase64);
    pub const STORAGE_KEY: Self = Self(Field::StorageKey, Field::StorageKeyBase64);

    pub const fn bits(self) -> u64 {
        self.0.bit() | self.1.bit()
    }
}

/// A readable view of some bytes.
pub(crate) const VIEW: u64 = Field::bits(&[Field::Decoded, Field::Codec, Field::CodecGuessed]);

/// What any record may have: its format, and where it came from.
pub(crate) const ANY_RECORD: u64 = {
    use Field::*;
    Field::bits(&[Format, Source, Offset, Length, Flow, CapturedAt, LatencyUs, Confidence])
        | Field::bits(&[Db, ExpiresAt])
        | Bytes::NAMESPACE.bits()
        | Bytes::STORAGE_KEY.bits()
        | Bytes::KEY.bits()
};
