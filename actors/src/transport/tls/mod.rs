//! Handshakes, with the files as they last were good. A connection keeps what it began with.

mod files;

use std::io;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};
use tracing::{info, warn};

pub use self::files::{ClientCertificates, Tls, TlsFault, TlsFile};
use self::files::{Configs, Snapshot};
use crate::Counter;
use crate::router::Router;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Credentials(RwLock<Configs>);

/// Looks at the files again and again.
pub struct Watcher {
    files: Tls,
    seen: Result<Snapshot, TlsFault>,
}

impl Credentials {
    pub fn load(files: Tls) -> Result<(Self, Watcher), TlsFault> {
        let snapshot = files.read()?;
        Ok((Self(snapshot.configs()?.into()), Watcher { files, seen: Ok(snapshot) }))
    }

    /// With `peer`, we opened the connection, and the certificate must be that server's.
    pub async fn shake_hands(
        &self,
        stream: TcpStream,
        peer: Option<ServerName<'static>>,
    ) -> io::Result<TlsStream<TcpStream>> {
        let configs = self.0.read().unwrap_or_else(PoisonError::into_inner).clone();
        let handshake = async {
            Ok(match peer {
                Some(name) => {
                    TlsConnector::from(configs.client).connect(name, stream).await?.into()
                }
                None => TlsAcceptor::from(configs.server).accept(stream).await?.into(),
            })
        };
        timeout(HANDSHAKE_TIMEOUT, handshake).await?
    }
}

impl Watcher {
    /// Contents are compared, since links are swapped and copies keep their dates.
    pub async fn run(mut self, router: Arc<Router>) {
        let Some(credentials) = &router.transports.tls else { return };
        loop {
            sleep(self.files.reload_interval).await;
            let files = self.files.clone();
            let Ok(found) = spawn_blocking(move || files.read()).await else { continue };
            if found == self.seen {
                continue;
            }
            match found.as_ref().map_err(Clone::clone).and_then(Snapshot::configs) {
                Ok(configs) => {
                    *credentials.0.write().unwrap_or_else(PoisonError::into_inner) = configs;
                    info!("the TLS files have changed, and new connections use them");
                    router.counters.count(Counter::CertificatesReloaded);
                }
                Err(fault) => {
                    warn!(%fault, "the TLS files have changed, but the last good ones stay in use");
                    router.counters.count(Counter::CertificatesRefused);
                }
            }
            self.seen = found;
        }
    }
}
