//! Certificates, and phones that speak TLS at either end of a connection.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::{Frame, Framer};
use mcptt_testkit::{Device, Loopback, Network, Socket};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, ServerConnection, StreamOwned,
};

use crate::eventually;
use crate::http::PATIENCE;

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

pub struct Issued {
    pub certificate: rcgen::Certificate,
    pub key: KeyPair,
}

impl Issued {
    fn parts(&self) -> (Vec<CertificateDer<'static>>, PrivateKeyDer<'static>) {
        (vec![self.certificate.der().clone()], self.key.serialize_der().try_into().unwrap())
    }
}

#[allow(deprecated, reason = "as in the server")]
fn provider() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

impl Authority {
    pub fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    pub fn issue(&self, name: &str) -> Issued {
        let (params, key) = (CertificateParams::new([name.into()]), KeyPair::generate().unwrap());
        Issued { certificate: params.unwrap().signed_by(&key, &self.0).unwrap(), key }
    }

    fn roots(&self) -> RootCertStore {
        let mut roots = RootCertStore::empty();
        roots.add(self.0.der().clone()).unwrap();
        roots
    }

    /// Phones that connect to `server`, trust this authority and show `own`.
    pub fn clients(&self, server: SocketAddr, own: Option<&Issued>) -> Secure {
        let config = ClientConfig::builder_with_provider(provider());
        let config = config.with_safe_default_protocol_versions().unwrap();
        let config = config.with_root_certificates(self.roots());
        let config = Arc::new(match own.map(Issued::parts) {
            Some((chain, key)) => config.with_client_auth_cert(chain, key).unwrap(),
            None => config.with_no_client_auth(),
        });
        Secure(Rc::new(move || {
            let tls = ClientConnection::new(config.clone(), server.ip().into()).unwrap();
            let stream = TcpStream::connect(server).unwrap();
            (stream.try_clone().unwrap(), Box::new(StreamOwned::new(tls, stream)))
        }))
    }

    /// A core that shows `own` and demands a certificate of this authority's. Each of its phones is
    /// the next connection to it.
    pub fn core(&self, host: IpAddr, own: &Issued) -> (SocketAddr, Secure) {
        let verifier = WebPkiClientVerifier::builder_with_provider(self.roots().into(), provider());
        let config = ServerConfig::builder_with_provider(provider());
        let config = config.with_safe_default_protocol_versions().unwrap();
        let (chain, key) = own.parts();
        let config = config.with_client_cert_verifier(verifier.build().unwrap());
        let config = Arc::new(config.with_single_cert(chain, key).unwrap());
        let listener = TcpListener::bind((host, 0)).unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = listener.local_addr().unwrap();
        let accept = move || {
            let mut accepted = None;
            eventually("a connection", || listener.accept().map(|c| accepted = Some(c.0)).is_ok());
            let (tls, stream) = (ServerConnection::new(config.clone()).unwrap(), accepted.unwrap());
            (stream.try_clone().unwrap(), Box::new(StreamOwned::new(tls, stream)) as _)
        };
        (address, Secure(Rc::new(accept)))
    }
}

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

type Opened = (TcpStream, Box<dyn Stream>);

#[derive(Clone)]
pub struct Secure(Rc<dyn Fn() -> Opened>);

impl Secure {
    /// Whether a new connection gets as far as a pong. If not, what ended it.
    pub fn ping(&self) -> Result<(), String> {
        let (tcp, mut tls) = self.0();
        tcp.set_read_timeout(Some(PATIENCE)).unwrap();
        let pong = tls.write_all(b"\r\n\r\n").and_then(|()| tls.read_exact(&mut [0; 2]));
        pong.map_err(|error| error.to_string())
    }
}

impl Network for Secure {
    fn bind(&self, ip: IpAddr) -> Box<dyn Socket> {
        Loopback::new((ip, 0).into()).bind(ip)
    }

    fn connect(&self, _: &Device) -> (Box<dyn Socket>, SocketAddr) {
        let (tcp, tls) = self.0();
        tcp.set_read_timeout(Some(PATIENCE)).unwrap();
        tcp.set_nodelay(true).unwrap();
        let server = tcp.peer_addr().unwrap();
        (Box::new(Connection { tcp, tls: tls.into(), framer: RefCell::default() }), server)
    }

    fn allow(&self, _: Duration) {}

    fn share(&self) -> Rc<dyn Network> {
        Rc::new(self.clone())
    }
}

struct Connection {
    tcp: TcpStream,
    tls: RefCell<Box<dyn Stream>>,
    framer: RefCell<Framer>,
}

impl Socket for Connection {
    fn address(&self) -> SocketAddr {
        self.tcp.local_addr().unwrap()
    }

    /// The phone takes itself to be on TCP.
    fn send(&self, _: SocketAddr, bytes: &[u8]) {
        let text = str::from_utf8(bytes).unwrap().replace("/TCP ", "/TLS ").replace("=tcp", "=tls");
        self.tcp.set_nonblocking(false).unwrap();
        self.tls.borrow_mut().write_all(text.as_bytes()).unwrap();
    }

    fn receive(&self, wait: bool) -> Option<Vec<u8>> {
        self.tcp.set_nonblocking(!wait).unwrap();
        let (mut framer, mut buffer) = (self.framer.borrow_mut(), [0; 4096]);
        loop {
            if let Some(Frame::Message(bytes)) = framer.next(Time::EPOCH).unwrap() {
                return Some(bytes.into());
            }
            let length = self.tls.borrow_mut().read(&mut buffer).ok().filter(|&n| n > 0)?;
            framer.push(&buffer[..length]);
        }
    }
}
