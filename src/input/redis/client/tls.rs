//! Which servers are trusted over TLS, and the certificate that we show them.

use std::path::Path;
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, TrustAnchor, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore};

use super::certificate_v1::CertificateV1;
use super::url::TlsOptions;
use crate::os::output::note_read;

/// How the connections of one client speak TLS.
#[derive(Clone)]
pub(super) struct Tls {
    pub options: TlsOptions,
    pub config: Arc<ClientConfig>,
    /// What `--tls-name` gave, which stands for the host of every node.
    pub name: Option<ServerName<'static>>,
}

impl Tls {
    /// `host` is the one that the URL names. An error names the flag at fault.
    pub fn new(options: &TlsOptions, host: &str) -> Result<Self, String> {
        let name = options.name.clone().map(ServerName::try_from).transpose();
        let name =
            name.map_err(|_| "--tls-name takes a host name or an IP address, with no port")?;
        let config = config(options, options.name.as_deref().unwrap_or(host))?;
        Ok(Self { options: options.clone(), config, name })
    }
}

fn config(options: &TlsOptions, host: &str) -> Result<Arc<ClientConfig>, String> {
    #[allow(deprecated, reason = "the other provider is a large C build, for post-quantum TLS")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let trusted = match &options.authority {
        Some(path) => read_certificates("--tls-ca", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted.iter().cloned());
    let given_authorities =
        if options.authority.is_some() { roots.roots.clone() } else { Vec::new() };
    let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone())
        .build()
        .map_err(|_| "no certificate authority is known: give one with --tls-ca FILE")?;
    let (named, algorithms) =
        (ServerName::try_from(host.to_owned()).ok(), provider.signature_verification_algorithms);
    let verifier = Verifier { chains, trusted, named, given_authorities, algorithms };
    let builder = ClientConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    Ok(Arc::new(match (&options.certificate, &options.key) {
        (None, None) => builder.with_no_client_auth(),
        (None, Some(_)) => return Err("--tls-key needs --tls-cert".into()),
        (Some(certificate), key) => {
            let own = own_certificate(certificate, key.as_ref().unwrap_or(certificate), &provider)?;
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(own)))
        }
    }))
}

fn own_certificate(
    certificate: &Path,
    key: &Path,
    provider: &CryptoProvider,
) -> Result<CertifiedKey, String> {
    let chain = read_certificates("--tls-cert", certificate)?;
    let private = PrivateKeyDer::from_pem_slice(&read_pem("--tls-key", key)?).ok();
    let signer = private.and_then(|private| provider.key_provider.load_private_key(private).ok());
    let key = key.display();
    let signer = signer.ok_or_else(|| {
        format!(
            "{key} holds no private key that can be used: give --tls-key an unencrypted one in PEM"
        )
    })?;
    let own = CertifiedKey::new(chain, signer);
    // Other errors only say that rustls cannot parse the certificate, which the server may accept.
    if own.keys_match() == Err(rustls::InconsistentKeys::KeyMismatch.into()) {
        return Err(format!("{key} is not the key of the certificate {}", certificate.display()));
    }
    Ok(own)
}

fn read_certificates(flag: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let certificates: Result<Vec<_>, _> =
        CertificateDer::pem_slice_iter(&read_pem(flag, path)?).collect();
    certificates.ok().filter(|found| !found.is_empty()).ok_or_else(|| {
        format!(
            "{flag} {} holds no certificate: expected PEM in UTF-8, from \
             -----BEGIN CERTIFICATE----- to -----END CERTIFICATE-----",
            path.display()
        )
    })
}

/// Without the byte order mark and the indentation that an editor or a YAML file may have added.
fn read_pem(flag: &str, path: &Path) -> Result<Vec<u8>, String> {
    note_read(path);
    let bytes = std::fs::read(path)
        .map_err(|error| format!("cannot read {flag} {}: {error}", path.display()))?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let lines = text.split(|byte| matches!(byte, b'\r' | b'\n')).map(<[u8]>::trim_ascii);
    Ok(lines.collect::<Vec<_>>().join(&b'\n'))
}

/// The usual check of a chain, and three cases that it would refuse.
#[derive(Debug)]
struct Verifier {
    chains: Arc<WebPkiServerVerifier>,
    /// A server may show one of these itself: that is how a self-signed certificate is trusted.
    trusted: Vec<CertificateDer<'static>>,
    /// Clusters and Sentinels name nodes by IP address, while their certificates name the service.
    named: Option<ServerName<'static>>,
    /// Only those of `--tls-ca` vouch for a version 1 certificate. No public authority issues one.
    given_authorities: Vec<TrustAnchor<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForNameContext, Other, UnknownIssuer};
        if let Some(certificate) = CertificateV1::parse(shown) {
            certificate.check_dates(now)?;
            if !self.trusted.contains(shown) {
                certificate.check_issuer(&self.given_authorities, &self.algorithms)?;
                certificate.check_name(name)?;
            }
            return Ok(ServerCertVerified::assertion());
        }
        let outcome = self.chains.verify_server_cert(shown, intermediates, name, &[], now);
        // The dates are checked before any of these faults. `Other` is an authority's certificate.
        let lacks_only_chain = matches!(
            outcome,
            Err(Error::InvalidCertificate(
                UnknownIssuer | Other(_) | NotValidForNameContext { .. }
            ))
        );
        if !lacks_only_chain || !self.trusted.contains(shown) {
            return outcome;
        }
        match rustls::client::verify_server_name(&ParsedCertificate::try_from(shown)?, name) {
            Err(Error::InvalidCertificate(NotValidForNameContext { presented, .. }))
                if presented.is_empty() => {}
            other => other?,
        }
        Ok(ServerCertVerified::assertion())
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.verify(shown, intermediates, name, now).or_else(|error| match &self.named {
            Some(named) => self.verify(shown, intermediates, named, now).map_err(|_| error),
            None => Err(error),
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        match CertificateV1::parse(certificate) {
            Some(certificate) => {
                certificate.check_tls12_handshake(message, signature, &self.algorithms)
            }
            None => self.chains.verify_tls12_signature(message, certificate, signature),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        match CertificateV1::parse(certificate) {
            Some(certificate) => {
                let key = certificate.public_key_info.into();
                verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
            }
            None => self.chains.verify_tls13_signature(message, certificate, signature),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<rustls::SignatureScheme> {
        self.chains.supported_verify_schemes()
    }
}
