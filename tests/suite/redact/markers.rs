//! Text that is planted in keys and payloads, and the search for it in what is printed.

use std::collections::HashSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use fastrand::Rng;

/// So few bytes of a marker are a leak: a magic has no more.
const LEAST_BYTES: usize = 4;
/// The same in hex or base64.
const LEAST_DIGITS: usize = 8;

pub struct Markers {
    text: String,
    plain: HashSet<Vec<u8>>,
    encoded: HashSet<Vec<u8>>,
}

impl Markers {
    /// No word has these letters in a row, and no decimal number has their hex.
    pub fn new(seed: u64) -> Self {
        let mut letters = *b"JKZjkzMOmo";
        Rng::with_seed(seed).shuffle(&mut letters);
        let text = String::from_utf8(letters.repeat(3)).unwrap();
        let pieces = |length| text.as_bytes().windows(length);
        // A piece starts at each byte, so base64 is found at each alignment.
        let base64 = pieces(6).map(|piece| STANDARD.encode(piece));
        let encoded = pieces(LEAST_BYTES).map(const_hex::encode).chain(base64);
        let (plain, encoded) =
            (pieces(LEAST_BYTES).map(Vec::from).collect(), encoded.map(Vec::from).collect());
        Self { text, plain, encoded }
    }

    /// A key or a value, with characters that each form of output escapes.
    pub fn word(&self, number: usize) -> String {
        format!("{}{number}<&%é\u{7}{}", self.text, &self.text[..10])
    }

    /// A hash tag or a digest is searched for too.
    pub fn add_digest(&mut self, digits: &str) {
        self.encoded.extend(digits.as_bytes().windows(LEAST_DIGITS).map(Vec::from));
    }

    /// The first piece of a marker in `output`.
    pub fn find(&self, output: &[u8]) -> Option<String> {
        // Spaces, the borders of a hex dump, `%4A` and `\x4a` all come down to bare digits.
        let unescaped = String::from_utf8_lossy(output).replace("\\x", "").to_ascii_lowercase();
        let digits: Vec<u8> = unescaped.bytes().filter(u8::is_ascii_alphanumeric).collect();
        let mut encoded = output.windows(LEAST_DIGITS).chain(digits.windows(LEAST_DIGITS));
        let plain = output.windows(LEAST_BYTES).find(|piece| self.plain.contains(*piece));
        let found = plain.or_else(|| encoded.find(|piece| self.encoded.contains(*piece)));
        found.map(|piece| String::from_utf8_lossy(piece).into())
    }
}

#[test]
fn a_marker_is_found_in_each_encoding() {
    let markers = Markers::new(1);
    let word = markers.word(1);
    let each = |form: fn(u8) -> String| word.bytes().take(LEAST_BYTES).map(form).collect();
    let mut forms: Vec<String> = vec![
        each(|byte| char::from(byte).into()),
        each(|byte| format!("{byte:02x}")),
        each(|byte| format!("{byte:02x} ┊ ")),
        each(|byte| format!("\\x{byte:02x}")),
        each(|byte| format!("%{byte:02X}")),
    ];
    forms.extend(["", "a", "ab"].map(|start| STANDARD.encode(format!("{start}{word}"))));
    forms.iter().for_each(|form| assert!(markers.find(form.as_bytes()).is_some(), "{form}"));
    assert_eq!(markers.find(b"cas:v3:val:{#0123456789ab}:s:4:shop:#4a4b00000000"), None);
}
