//! What an input may cost before it is refused.

#[derive(Clone, Copy, Debug)]
pub(crate) struct InputLimits {
    /// The longest record that is held while it arrives from a pipe.
    pub record: usize,
    /// The most that one value, or one `*` line of a hex dump, may unpack to.
    pub unpacked: usize,
    /// How much a compressed stream may grow beyond [`InputLimits::FREE_RATIO`].
    pub expansion: u64,
    /// TCP connections that are followed at once.
    pub flows: usize,
    /// The bytes that all connections may hold together.
    pub flow_memory: usize,
}

impl InputLimits {
    /// Real data stays below this, so a stream of any length passes.
    pub const FREE_RATIO: u64 = 1000;
}

impl Default for InputLimits {
    fn default() -> Self {
        Self {
            record: 512 << 20,
            unpacked: crate::codec::payload::Codecs::DEFAULT_UNPACKED,
            expansion: 1 << 30,
            flows: 32_768,
            flow_memory: 32 << 20,
        }
    }
}
