//! Checks a server's X.509 version 1 certificate, which `openssl x509 -req` makes and rustls refuses.
//!
//! Such a certificate has no extensions, so there is little to check: its dates, the signature of an
//! authority that the user has given, and its common name. The signatures are checked by ring.

use rustls::client::danger::HandshakeSignatureValid;
use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::{ServerName, SignatureVerificationAlgorithm, TrustAnchor, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error};

const INTEGER: u8 = 0x02;
const BIT_STRING: u8 = 0x03;
const OBJECT_ID: u8 = 0x06;
const UTC_TIME: u8 = 0x17;
const GENERALIZED_TIME: u8 = 0x18;
const SEQUENCE: u8 = 0x30;
const SET: u8 = 0x31;
/// 2.5.4.3
const COMMON_NAME: &[u8] = &[0x55, 0x04, 0x03];

/// A field is the content of its DER element, unless it is said to have its tag and length.
pub(crate) struct CertificateV1<'a> {
    /// The part that the issuer has signed, with its tag and length.
    signed: &'a [u8],
    signature_algorithm: &'a [u8],
    signature: &'a [u8],
    issuer: &'a [u8],
    /// Unix seconds.
    validity: [u64; 2],
    common_name: Option<&'a str>,
    /// With its tag and length.
    pub(super) public_key_info: &'a [u8],
}

impl<'a> CertificateV1<'a> {
    /// `None` for a later version, and for what is no certificate.
    pub fn parse(der: &'a [u8]) -> Option<Self> {
        let mut certificate = Elements(Elements(der).take(SEQUENCE)?);
        let whole = certificate.0;
        let mut fields = Elements(certificate.take(SEQUENCE)?);
        let signed = &whole[..whole.len() - certificate.0.len()];
        // A later version has its number here, before the serial number.
        fields.take(INTEGER)?;
        let (signature_algorithm, issuer) = (fields.take(SEQUENCE)?, fields.take(SEQUENCE)?);
        let mut times = Elements(fields.take(SEQUENCE)?);
        let validity = [times.take_time()?, times.take_time()?];
        let (subject, public_key_info) = (fields.take(SEQUENCE)?, fields.0);
        fields.take(SEQUENCE)?;
        if !fields.0.is_empty() || certificate.take(SEQUENCE)? != signature_algorithm {
            return None;
        }
        let (signature, common_name) = (certificate.take_bits()?, common_name(subject));
        Some(Self {
            signed,
            signature_algorithm,
            signature,
            issuer,
            validity,
            common_name,
            public_key_info,
        })
    }

    pub(super) fn check_dates(&self, time: UnixTime) -> Result<(), CertificateError> {
        let at = |seconds| UnixTime::since_unix_epoch(std::time::Duration::from_secs(seconds));
        match self.validity.map(at) {
            [not_before, _] if time < not_before => {
                Err(CertificateError::NotValidYetContext { time, not_before })
            }
            [_, not_after] if time > not_after => {
                Err(CertificateError::ExpiredContext { time, not_after })
            }
            _ => Ok(()),
        }
    }

    /// One of `authorities` must have signed it itself. One that is limited to some names does not
    /// count, since its limits are not checked here.
    pub(super) fn check_issuer(
        &self,
        authorities: &[TrustAnchor<'_>],
        algorithms: &WebPkiSupportedAlgorithms,
    ) -> Result<(), CertificateError> {
        let is_used = |algorithm: &&dyn SignatureVerificationAlgorithm| {
            *algorithm.signature_alg_id() == *self.signature_algorithm
        };
        let has_signed = |authority: &TrustAnchor<'_>| {
            let used = algorithms.all.iter().copied().filter(is_used);
            *authority.subject == *self.issuer
                && authority.name_constraints.is_none()
                && is_signed(&authority.subject_public_key_info, used, self.signed, self.signature)
        };
        authorities.iter().any(has_signed).then_some(()).ok_or(CertificateError::UnknownIssuer)
    }

    pub(super) fn check_name(&self, expected: &ServerName<'_>) -> Result<(), CertificateError> {
        if self.common_name.is_some_and(|name| name.eq_ignore_ascii_case(&expected.to_str())) {
            return Ok(());
        }
        let described = |name| format!("{name:?}, the common name of this X.509 v1 certificate");
        let presented = self.common_name.iter().map(described);
        let (expected, presented) = (expected.to_owned(), presented.collect());
        Err(CertificateError::NotValidForNameContext { expected, presented })
    }

    /// Checks that the server holds this certificate's key.
    pub(super) fn check_tls12_handshake(
        &self,
        message: &[u8],
        signed: &DigitallySignedStruct,
        algorithms: &WebPkiSupportedAlgorithms,
    ) -> Result<HandshakeSignatureValid, Error> {
        let of_scheme = algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
        let candidates = of_scheme.flat_map(|(_, algorithms)| algorithms.iter().copied());
        let key = Elements(self.public_key_info).take(SEQUENCE).unwrap_or_default();
        match is_signed(key, candidates, message, signed.signature()) {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }
}

fn is_signed(
    public_key: &[u8],
    mut algorithms: impl Iterator<Item = &'static dyn SignatureVerificationAlgorithm>,
    message: &[u8],
    signature: &[u8],
) -> bool {
    let mut fields = Elements(public_key);
    let (Some(kind), Some(key)) = (fields.take(SEQUENCE), fields.take_bits()) else { return false };
    algorithms.any(|algorithm| {
        *algorithm.public_key_alg_id() == *kind
            && algorithm.verify_signature(key, message, signature).is_ok()
    })
}

/// The last one of a distinguished name, which is the most specific.
fn common_name(name: &[u8]) -> Option<&str> {
    let (mut parts, mut found) = (Elements(name), None);
    while let Some(part) = parts.take(SET) {
        let mut attribute = Elements(Elements(part).take(SEQUENCE)?);
        if attribute.take(OBJECT_ID)? == COMMON_NAME {
            let kind_of_string = *attribute.0.first()?;
            found = str::from_utf8(attribute.take(kind_of_string)?).ok();
        }
    }
    found
}

/// DER elements, one after another.
struct Elements<'a>(&'a [u8]);

impl<'a> Elements<'a> {
    /// The content of the next element, if it has this tag.
    fn take(&mut self, tag: u8) -> Option<&'a [u8]> {
        let (length, rest) = match self.0.strip_prefix(&[tag])? {
            [short @ ..=0x7f, rest @ ..] => (usize::from(*short), rest),
            [0x81, length, rest @ ..] => (usize::from(*length), rest),
            [0x82, high, low, rest @ ..] => (u16::from_be_bytes([*high, *low]).into(), rest),
            _ => return None,
        };
        let (content, rest) = rest.split_at_checked(length)?;
        self.0 = rest;
        Some(content)
    }

    /// A bit string of whole bytes.
    fn take_bits(&mut self) -> Option<&'a [u8]> {
        self.take(BIT_STRING)?.strip_prefix(&[0])
    }

    /// In Unix seconds. A year of two digits is between 1950 and 2049.
    fn take_time(&mut self) -> Option<u64> {
        let text = match self.take(UTC_TIME) {
            Some(text) => [if *text.first()? < b'5' { &b"20"[..] } else { b"19" }, text].concat(),
            None => self.take(GENERALIZED_TIME)?.into(),
        };
        let time = jiff::civil::DateTime::strptime("%Y%m%d%H%M%SZ", text).ok()?;
        let seconds = jiff::tz::Offset::UTC.to_timestamp(time).ok()?.as_second();
        Some(seconds.try_into().unwrap_or(0))
    }
}
