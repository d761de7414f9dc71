//! The server that radios connect to.

use std::fmt;
use std::net::{Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use mcptt_sip::Transport;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};

/// As the user writes it: `udp://HOST:PORT`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ServerUrl {
    transport: Transport,
    host: ServerName<'static>,
    port: u16,
}

#[derive(Clone)]
pub struct Target {
    pub transport: Transport,
    pub address: SocketAddr,
    tls: Option<(Arc<ClientConfig>, ServerName<'static>)>,
}

pub fn transport(name: &str) -> Result<Transport, &'static str> {
    let mut all = [Transport::Udp, Transport::Tcp, Transport::Tls].into_iter();
    all.find(|one| one.to_string().eq_ignore_ascii_case(name)).ok_or("write udp, tcp or tls")
}

impl FromStr for ServerUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (scheme, rest) = text.trim().split_once("://")?;
            let transport = transport(scheme).ok()?;
            let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
                Some((host, port)) => (host, port.parse().ok().filter(|port| *port != 0)?),
                None => (rest, transport.default_port()),
            };
            let host = match host.strip_prefix('[') {
                Some(inner) => inner.strip_suffix(']')?.parse::<Ipv6Addr>().ok()?.into(),
                None if host.contains(':') => return None,
                None => host.to_owned().try_into().ok()?,
            };
            Some(Self { transport, host, port })
        };
        parse().ok_or("write it like udp://192.0.2.10:5060, tcp://[::1] or tls://sip.example.org")
    }
}

impl ServerUrl {
    /// Without `ca_file`, TLS trusts the web's public authorities.
    pub fn resolve(&self, ca_file: Option<&Path>) -> Result<Target, String> {
        let Self { transport, ref host, port } = *self;
        let name = host.to_str();
        let found = (&*name, port).to_socket_addrs();
        let found = found.map_err(|error| format!("cannot find {name}: {error}"))?;
        // A name such as localhost has both, and servers more often listen on IPv4.
        let address = found.min_by_key(SocketAddr::is_ipv6);
        let address = address.ok_or_else(|| format!("{name} has no address"))?;
        let tls = (transport == Transport::Tls).then(|| client_config(ca_file)).transpose()?;
        Ok(Target { transport, address, tls: tls.map(|config| (config, host.clone())) })
    }
}

impl Target {
    pub fn udp(address: SocketAddr) -> Self {
        Self { transport: Transport::Udp, address, tls: None }
    }

    pub(super) fn new_tls(&self) -> Option<ClientConnection> {
        let (config, name) = self.tls.clone()?;
        Some(ClientConnection::new(config, name).expect("the configuration has no options"))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.transport, self.address)
    }
}

fn client_config(ca_file: Option<&Path>) -> Result<Arc<ClientConfig>, String> {
    let roots = match ca_file {
        None => webpki_roots::TLS_SERVER_ROOTS.iter().cloned().collect(),
        Some(path) => {
            let (mut roots, name) = (RootCertStore::empty(), path.display());
            let bytes = std::fs::read(path).map_err(|e| format!("cannot read {name}: {e}"))?;
            let text = encoding_rs::UTF_8.decode(&bytes).0;
            let certificates = CertificateDer::pem_slice_iter(text.as_bytes()).flatten();
            if roots.add_parsable_certificates(certificates).0 == 0 {
                return Err(format!("{name} holds no PEM certificate"));
            }
            roots
        }
    };
    #[allow(deprecated, reason = "as in the server")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder.expect("ring has cipher suites for the default versions");
    Ok(builder.with_root_certificates(roots).with_no_client_auth().into())
}
