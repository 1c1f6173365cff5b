//! TLS 1.3 with the miner's on-chain key in place of a certificate (RFC 7250).

use ed25519_dalek::SigningKey;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, ServerConfig, SignatureScheme,
    client::{
        Resumption,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::{CryptoProvider, ring, verify_tls13_signature_with_raw_key},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, ServerName, UnixTime},
    server::AlwaysResolvesServerRawPublicKeys,
    sign::CertifiedKey,
    version::TLS13,
};
use std::{io, net::Ipv4Addr, sync::Arc};
use tacet_core::MinerKey;
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

pub use tokio_rustls::TlsAcceptor;

/// The DER that comes before the 32 bytes of an Ed25519 public key, and of a secret one (RFC 8410).
const PUBLIC_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
const SECRET_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";

/// The miner's side of a connection. `seed` is its secret key.
pub fn acceptor(seed: &[u8; 32]) -> io::Result<TlsAcceptor> {
    let secret = PrivatePkcs8KeyDer::from([SECRET_PREFIX, seed].concat());
    let secret = ring::sign::any_eddsa_type(&secret).map_err(io::Error::other)?;
    let public = MinerKey(SigningKey::from_bytes(seed).verifying_key().to_bytes());
    let key = CertifiedKey::new(vec![public_der(public).into()], secret);
    let mut config = ServerConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(key.into())));
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config).into())
}

/// The client's side. It succeeds only if the other end holds the secret half of `key`.
pub async fn secure(stream: TcpStream, key: MinerKey) -> io::Result<TlsStream<TcpStream>> {
    let mut config = ClientConfig::builder_with_provider(provider().into())
        .with_protocol_versions(&[&TLS13])
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Pinned(public_der(key))))
        .with_no_client_auth();
    // A resumed session would tell the miner that two reads are one reader's.
    config.resumption = Resumption::disabled();
    let no_name = ServerName::from(Ipv4Addr::UNSPECIFIED);
    TlsConnector::from(Arc::new(config)).connect(no_name, stream).await
}

// ring is used because the node links it already. That it has no post-quantum key exchange matters
// little, since the pinned key is not post-quantum either.
#[allow(deprecated, reason = "ring has no post-quantum key exchange")]
fn provider() -> CryptoProvider {
    ring::default_provider()
}

fn public_der(key: MinerKey) -> Vec<u8> {
    [PUBLIC_PREFIX, &key.0].concat()
}

#[derive(Debug)]
struct Pinned(Vec<u8>);

impl ServerCertVerifier for Pinned {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        _chain: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if presented.as_ref() == self.0 {
            Ok(ServerCertVerified::assertion())
        } else {
            Err(CertificateError::ApplicationVerificationFailure.into())
        }
    }

    fn verify_tls12_signature(
        &self,
        _message: &[u8],
        _presented: &CertificateDer<'_>,
        _signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Err(Error::General("only TLS 1.3 is spoken".into()))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        _presented: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = provider().signature_verification_algorithms;
        verify_tls13_signature_with_raw_key(message, &self.0[..].into(), signature, &algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        vec![SignatureScheme::ED25519]
    }

    fn requires_raw_public_keys(&self) -> bool {
        true
    }
}
