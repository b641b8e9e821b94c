//! Why a payload is not what its codec expects.

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum PayloadError {
    /// The Go codec would reject it.
    Malformed { offset: usize, message: String },
    /// The Go codec reads one value, and ignores the bytes from `offset` on.
    Trailing { offset: usize },
    /// It nests deeper than we were asked to go.
    TooDeep,
    /// Its wrapping holds more than we were asked to unpack.
    TooLarge,
}

pub(super) type Result<T, E = PayloadError> = std::result::Result<T, E>;

#[cold]
pub(super) fn malformed<T>(offset: usize, message: impl ToString) -> Result<T> {
    Err(PayloadError::Malformed { offset, message: message.to_string() })
}

/// The `length` bytes at `at`.
#[inline(always)]
pub(super) fn take(bytes: &[u8], at: usize, length: u64) -> Result<&[u8]> {
    match usize::try_from(length).ok().and_then(|length| bytes.get(at..)?.get(..length)) {
        Some(taken) => Ok(taken),
        None => malformed(at, "it ends inside a value"),
    }
}

/// The depth that is left inside a container.
pub(super) fn deeper(depth_left: usize) -> Result<usize> {
    depth_left.checked_sub(1).ok_or(PayloadError::TooDeep)
}

impl std::fmt::Display for PayloadError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Malformed { offset, message } => write!(f, "{message}, at its byte {offset}"),
            Self::Trailing { offset } => write!(f, "its one value ends at its byte {offset}"),
            Self::TooDeep => f.write_str("it nests deeper than --max-depth"),
            Self::TooLarge => f.write_str("it unpacks to more than --max-unpacked"),
        }
    }
}

impl From<PayloadError> for String {
    fn from(error: PayloadError) -> Self {
        error.to_string()
    }
}
