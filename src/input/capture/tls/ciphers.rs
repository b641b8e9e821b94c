//! From a secret to the keys of one direction, and from a record to its plaintext.
//!
//! TLS 1.2 is RFC 5246, with RFC 5288 for AES-GCM and RFC 7905 for ChaCha20. TLS 1.3 is RFC 8446.

use ring::aead::{self, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::{hkdf, hmac};

use super::RECORD_HEADER;

/// In TLS 1.2, AES-GCM has this much of its nonce in each record.
const EXPLICIT_NONCE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Suite {
    cipher: &'static aead::Algorithm,
    hash: hkdf::Algorithm,
    pub is_tls13: bool,
}

impl Suite {
    /// By its number in IANA's registry. How the secret was agreed on makes no difference here.
    pub fn numbered(number: u16) -> Option<Self> {
        let (cipher, hash) = match number {
            0x1301 | 0x009c | 0x009e | 0x00a2 | 0x00a8 | 0x00aa | 0xc02b | 0xc02d | 0xc02f
            | 0xc031 => (&aead::AES_128_GCM, hkdf::HKDF_SHA256),
            0x1302 | 0x009d | 0x009f | 0x00a3 | 0x00a9 | 0x00ab | 0xc02c | 0xc02e | 0xc030
            | 0xc032 => (&aead::AES_256_GCM, hkdf::HKDF_SHA384),
            0x1303 | 0xcca8..=0xccae => (&aead::CHACHA20_POLY1305, hkdf::HKDF_SHA256),
            _ => return None,
        };
        Some(Self { cipher, hash, is_tls13: number >> 8 == 0x13 })
    }

    fn explicit_nonce(self) -> usize {
        if self.is_tls13 || self.cipher == &aead::CHACHA20_POLY1305 { 0 } else { EXPLICIT_NONCE }
    }

    /// `HKDF-Expand-Label`, with no context.
    fn expand(self, secret: &[u8], label: &str, length: usize) -> Option<Vec<u8>> {
        struct Length(usize);
        impl hkdf::KeyType for Length {
            fn len(&self) -> usize {
                self.0
            }
        }
        let (lengths, mut out) = ([0, length as u8, 6 + label.len() as u8], vec![0; length]);
        let info = [&lengths[..], b"tls13 ", label.as_bytes(), &[0]];
        let key = hkdf::Prk::new_less_safe(self.hash, secret);
        key.expand(&info, Length(length)).ok()?.fill(&mut out).ok()?;
        Some(out)
    }

    /// The pseudorandom function of TLS 1.2. It may give more than `length`.
    fn stretch(self, secret: &[u8], seed: &[u8], length: usize) -> Vec<u8> {
        let key = hmac::Key::new(self.hash.hmac_algorithm(), secret);
        let (mut link, mut out) = (hmac::sign(&key, seed), Vec::new());
        while out.len() < length {
            out.extend_from_slice(hmac::sign(&key, &[link.as_ref(), seed].concat()).as_ref());
            link = hmac::sign(&key, link.as_ref());
        }
        out
    }
}

/// What opens the records of one direction, one after another.
pub(super) struct RecordKeys {
    suite: Suite,
    key: LessSafeKey,
    iv: [u8; NONCE_LEN],
    sequence: u64,
    /// In TLS 1.3, the next keys follow from it.
    secret: Vec<u8>,
}

impl RecordKeys {
    fn new(suite: Suite, key: &[u8], iv_start: &[u8], secret: &[u8]) -> Option<Box<Self>> {
        let key = LessSafeKey::new(UnboundKey::new(suite.cipher, key).ok()?);
        let mut iv = [0; NONCE_LEN];
        iv[..iv_start.len()].copy_from_slice(iv_start);
        Some(Box::new(Self { suite, key, iv, sequence: 0, secret: secret.into() }))
    }

    pub fn for_tls13(suite: Suite, secret: &[u8]) -> Option<Box<Self>> {
        let key = suite.expand(secret, "key", suite.cipher.key_len())?;
        Self::new(suite, &key, &suite.expand(secret, "iv", NONCE_LEN)?, secret)
    }

    /// The keys after a `KeyUpdate`.
    pub fn updated(&self) -> Option<Box<Self>> {
        let secret = self.suite.expand(&self.secret, "traffic upd", self.secret.len())?;
        Self::for_tls13(self.suite, &secret)
    }

    /// `randoms` are the client's and the server's. `sender` is 0 for the client.
    pub fn for_tls12(
        suite: Suite,
        master: &[u8],
        randoms: [&[u8]; 2],
        sender: usize,
    ) -> Option<Box<Self>> {
        let (key, iv) = (suite.cipher.key_len(), NONCE_LEN - suite.explicit_nonce());
        let seed = [b"key expansion", randoms[1], randoms[0]].concat();
        let block = suite.stretch(master, &seed, 2 * (key + iv));
        Self::new(suite, &block[sender * key..][..key], &block[2 * key + sender * iv..][..iv], b"")
    }

    /// Puts the plaintext of a whole record in `plain`, and returns its content type. `None` if the
    /// record is not the next one under these keys.
    pub fn open(&mut self, record: &[u8], plain: &mut Vec<u8>) -> Option<u8> {
        let (header, body) = record.split_at(RECORD_HEADER);
        let (explicit, sealed) = body.split_at_checked(self.suite.explicit_nonce())?;
        let (sequence, mut nonce) = (self.sequence.to_be_bytes(), self.iv);
        let counter = if explicit.is_empty() { &sequence } else { explicit };
        nonce[NONCE_LEN - 8..].iter_mut().zip(counter).for_each(|(byte, other)| *byte ^= other);
        let length = sealed.len().checked_sub(self.suite.cipher.tag_len())?;
        let mut covered = [0; 13];
        covered[..8].copy_from_slice(&sequence);
        covered[8..11].copy_from_slice(&header[..3]);
        covered[11..].copy_from_slice(&(length as u16).to_be_bytes());
        let covered = Aad::from(if self.suite.is_tls13 { header } else { &covered });
        sealed.clone_into(plain);
        self.key.open_in_place(Nonce::assume_unique_for_key(nonce), covered, plain).ok()?;
        plain.truncate(length);
        self.sequence += 1;
        if !self.suite.is_tls13 {
            return Some(header[0]);
        }
        // The true type follows the content, and any padding follows that.
        plain.truncate(plain.iter().rposition(|&byte| byte != 0)? + 1);
        plain.pop()
    }
}
