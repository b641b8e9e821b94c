//! The causes of damage, and what is known of one case.

/// What happened to damaged bytes. Its name stays the same in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum DamageCause {
    FlippedBit,
    Zeroed,
    Cut,
    Overwritten,
    LineEnds,
    Latin1,
    ReplacedCharacters,
    Base64,
    Compressed,
    EncodedTwice,
    NewlineAdded,
    LittleEndian,
    NulTerminated,
    NulsDropped,
}

impl DamageCause {
    /// As in JSON.
    pub fn name(self) -> &'static str {
        self.texts().0
    }

    /// What happened, for people.
    pub fn words(self) -> &'static str {
        self.texts().1
    }

    fn texts(self) -> (&'static str, &'static str) {
        match self {
            Self::FlippedBit => ("flipped_bit", "one bit has flipped"),
            Self::Zeroed => ("zeroed", "a range was overwritten with zeros"),
            Self::Cut => ("cut", "the end was cut off"),
            Self::Overwritten => ("overwritten", "it holds part of another record"),
            Self::LineEnds => ("line_ends", "its line ends were converted"),
            Self::Latin1 => ("latin1", "its bytes were taken for Latin-1, and saved as UTF-8"),
            Self::ReplacedCharacters => {
                ("replaced_characters", "it was taken for text, and bytes above 127 were replaced")
            }
            Self::Base64 => ("base64", "it was left in base64"),
            Self::Compressed => ("compressed", "it was left compressed"),
            Self::EncodedTwice => ("encoded_twice", "it was encoded twice"),
            Self::NewlineAdded => ("newline_added", "a newline was added at its end"),
            Self::LittleEndian => ("little_endian", "its numbers were written little-endian"),
            Self::NulTerminated => ("nul_terminated", "it was taken for a C string"),
            Self::NulsDropped => ("nuls_dropped", "its NUL bytes were dropped"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FlippedBit {
    pub offset: usize,
    /// 0 is the lowest.
    pub bit: u32,
}

impl FlippedBit {
    pub fn flip(self, bytes: &mut [u8]) {
        bytes[self.offset] ^= 1 << self.bit;
    }
}

/// What the bytes were before the damage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Original {
    Lost,
    Record(Vec<u8>),
    /// The sound record that stands before the damage, and has been read.
    AlreadyRead,
    /// The damage is to a whole file, which can be made again.
    WholeFile,
}

#[derive(Clone, Debug)]
pub(crate) struct Explanation {
    pub cause: DamageCause,
    /// Whether undoing it makes a checksum right, as other damage would less than once in 10,000
    /// times.
    pub is_proved: bool,
    pub original: Original,
    /// More about this case, with none of its bytes.
    pub detail: Option<String>,
    pub flipped_bit: Option<FlippedBit>,
    /// The payload's field that the bit has changed, with its values.
    pub changed_field: Option<String>,
}

impl Explanation {
    pub fn assumed(cause: DamageCause) -> Self {
        let (detail, flipped_bit, changed_field) = Default::default();
        let original = Original::Lost;
        Self { cause, is_proved: false, original, detail, flipped_bit, changed_field }
    }

    pub fn undone(cause: DamageCause, record: Vec<u8>, is_proved: bool) -> Self {
        Self { is_proved, original: Original::Record(record), ..Self::assumed(cause) }
    }

    pub fn detailed(self, detail: impl Into<String>) -> Self {
        Self { detail: Some(detail.into()), ..self }
    }
}
