//! The certificate, key and trust roots, from PEM files to what rustls runs on.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, Error, RootCertStore, ServerConfig};

const NO_CERTIFICATE: &str = "holds no PEM certificate, or a bad one";
const NO_KEY: &str = "holds no unencrypted PEM key of a supported kind (RSA, ECDSA or Ed25519)";
const VERSIONS: &str = "ring has cipher suites for the default versions";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tls {
    /// Ours, then its chain. It is shown to clients, and to the peers that we connect to.
    pub certificate: PathBuf,
    pub key: PathBuf,
    /// What a peer that we connect to is verified by. Without it, the web's public authorities.
    pub authorities: Option<PathBuf>,
    pub clients: ClientCertificates,
    pub reload_interval: Duration,
}

/// What is asked of whoever connects to us, and the authorities that it is verified by.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ClientCertificates {
    None,
    Optional(PathBuf),
    Required(PathBuf),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TlsFile {
    Certificate,
    Key,
    Authorities,
    ClientAuthorities,
}

/// It never repeats what a file holds.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{} {fault}", path.display())]
pub struct TlsFault {
    pub file: TlsFile,
    path: PathBuf,
    fault: String,
}

/// The files as they were at one time.
#[derive(PartialEq, Eq)]
pub(super) struct Snapshot {
    certificate: Pem,
    key: Pem,
    authorities: Option<Pem>,
    client_authorities: Option<Pem>,
    clients_must_show: bool,
}

#[derive(PartialEq, Eq)]
struct Pem {
    file: TlsFile,
    path: PathBuf,
    text: String,
}

#[derive(Clone)]
pub(super) struct Configs {
    pub server: Arc<ServerConfig>,
    pub client: Arc<ClientConfig>,
}

impl Tls {
    /// Whether a server could start on the files.
    pub fn check(&self) -> Result<(), TlsFault> {
        self.read()?.configs().map(drop)
    }

    /// For another listener than ours.
    pub fn server_config(&self) -> Result<ServerConfig, TlsFault> {
        Ok(ServerConfig::clone(&self.read()?.configs()?.server))
    }

    pub(super) fn read(&self) -> Result<Snapshot, TlsFault> {
        let clients = match &self.clients {
            ClientCertificates::None => None,
            ClientCertificates::Optional(path) | ClientCertificates::Required(path) => Some(path),
        };
        let read =
            |file, path: Option<&PathBuf>| path.map(|path| Pem::read(file, path)).transpose();
        Ok(Snapshot {
            certificate: Pem::read(TlsFile::Certificate, &self.certificate)?,
            key: Pem::read(TlsFile::Key, &self.key)?,
            authorities: read(TlsFile::Authorities, self.authorities.as_ref())?,
            client_authorities: read(TlsFile::ClientAuthorities, clients)?,
            clients_must_show: matches!(self.clients, ClientCertificates::Required(_)),
        })
    }
}

impl Snapshot {
    pub fn configs(&self) -> Result<Configs, TlsFault> {
        #[allow(deprecated, reason = "it lacks post-quantum key exchange, but is a smaller build")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let chain = self.certificate.certificates()?;
        let key = PrivateKeyDer::from_pem_slice(self.key.text.as_bytes()).ok();
        let key = key.and_then(|key| provider.key_provider.load_private_key(key).ok());
        let ours = CertifiedKey::new(chain, key.ok_or_else(|| self.key.fault(NO_KEY))?);
        ours.keys_match().map_err(|error| match error {
            Error::InconsistentKeys(_) => self.key.fault("is not the key of the first certificate"),
            _ => self.certificate.fault(NO_CERTIFICATE),
        })?;
        let ours = Arc::new(SingleCertAndKey::from(ours));

        let verifier = match &self.client_authorities {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(pem) => {
                let mut builder = WebPkiClientVerifier::builder_with_provider(
                    pem.roots()?.into(),
                    provider.clone(),
                );
                if !self.clients_must_show {
                    builder = builder.allow_unauthenticated();
                }
                builder.build().map_err(|_| pem.fault(NO_CERTIFICATE))?
            }
        };
        let roots = match &self.authorities {
            Some(pem) => pem.roots()?,
            None => webpki_roots::TLS_SERVER_ROOTS.iter().cloned().collect(),
        };
        let server = ServerConfig::builder_with_provider(provider.clone());
        let server = server.with_safe_default_protocol_versions().expect(VERSIONS);
        let client = ClientConfig::builder_with_provider(provider);
        let client = client.with_safe_default_protocol_versions().expect(VERSIONS);
        Ok(Configs {
            server: server
                .with_client_cert_verifier(verifier)
                .with_cert_resolver(ours.clone())
                .into(),
            client: client.with_root_certificates(roots).with_client_cert_resolver(ours).into(),
        })
    }
}

impl Pem {
    fn read(file: TlsFile, path: &Path) -> Result<Self, TlsFault> {
        let mut pem = Self { file, path: path.into(), text: String::new() };
        let bytes = std::fs::read(path).map_err(|e| pem.fault(&format!("cannot be read: {e}")))?;
        // A mark says if it is UTF-16. Files that were joined may each have brought one.
        pem.text = encoding_rs::UTF_8.decode(&bytes).0.replace('\u{feff}', "");
        Ok(pem)
    }

    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, TlsFault> {
        let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(self.text.as_bytes()).collect();
        all.ok().filter(|all| !all.is_empty()).ok_or_else(|| self.fault(NO_CERTIFICATE))
    }

    fn roots(&self) -> Result<RootCertStore, TlsFault> {
        let mut roots = RootCertStore::empty();
        let (_, bad) = roots.add_parsable_certificates(self.certificates()?);
        if bad == 0 { Ok(roots) } else { Err(self.fault(NO_CERTIFICATE)) }
    }

    fn fault(&self, fault: &str) -> TlsFault {
        TlsFault { file: self.file, path: self.path.clone(), fault: fault.into() }
    }
}
