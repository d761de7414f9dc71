//! A group management server on a free loopback port, which answers as the test says.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use mcptt_actors::{GroupServer, XcapRoot};
use mcptt_testkit::uri;
use rustls::crypto::ring;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(20);

pub struct Http {
    pub address: SocketAddr,
    scheme: &'static str,
    requests: Receiver<Request>,
    stopped: Arc<AtomicBool>,
}

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// Its connection stays open and silent until it is answered or dropped.
pub struct Request {
    pub head: Vec<String>,
    stream: Box<dyn Stream>,
}

impl Http {
    pub fn start() -> Self {
        Self::serve("http", |stream| Box::new(stream))
    }

    /// Gives its self-signed certificate too, as PEM.
    pub fn start_tls() -> (Self, String) {
        let issued = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        let key = issued.signing_key.serialize_der().try_into().unwrap();
        #[allow(deprecated, reason = "as in the client")]
        let config = ServerConfig::builder_with_provider(ring::default_provider().into());
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config =
            Arc::new(config.with_single_cert(vec![issued.cert.der().clone()], key).unwrap());
        let http = Self::serve("https", move |stream| {
            Box::new(StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream))
        });
        (http, issued.cert.pem())
    }

    fn serve(
        scheme: &'static str,
        wrap: impl Fn(TcpStream) -> Box<dyn Stream> + Send + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, (sender, requests)) = (listener.local_addr().unwrap(), channel());
        let stopped = Arc::new(AtomicBool::new(false));
        let is_stopped = stopped.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !is_stopped.load(SeqCst)) {
                receive(wrap(stream), &sender);
            }
        });
        Self { address, scheme, requests, stopped }
    }

    pub fn settings(&self) -> GroupServer {
        let root = XcapRoot::new(&format!("{}://{}/root/", self.scheme, self.address)).unwrap();
        GroupServer { root, token: None, authorities: None, timeout: PATIENCE }
    }

    #[track_caller]
    pub fn expect(&self) -> Request {
        self.requests.recv_timeout(PATIENCE).expect("no HTTP request came")
    }

    pub fn is_quiet(&self) -> bool {
        self.requests.try_recv().is_err()
    }
}

impl Drop for Http {
    fn drop(&mut self) {
        self.stopped.store(true, SeqCst);
        _ = TcpStream::connect(self.address);
    }
}

fn receive(mut stream: Box<dyn Stream>, requests: &Sender<Request>) {
    let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
    let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    if !head.is_empty() {
        _ = requests.send(Request { head, stream });
    }
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.iter().filter_map(|line| line.split_once(": "));
        headers.find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub fn answer(mut self, status: u16, headers: &[&str], body: &str) {
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let length = body.len();
        self.write(&format!(
            "HTTP/1.1 {status} -\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
        ));
    }

    /// The client may hang up first.
    pub fn write(&mut self, text: &str) {
        _ = self.stream.write_all(text.as_bytes()).and_then(|()| self.stream.flush());
    }
}

/// A prearranged group whose members may all start and join calls.
pub fn document(group: &str, members: &[&str]) -> String {
    let entries: String = members.iter().map(|m| format!("<entry uri='{}'/>", uri(m))).collect();
    format!(
        "<group xmlns='urn:oma:xml:poc:list-service' xmlns:gi='urn:3gpp:ns:mcpttGroupInfo:1.0'>
         <list-service uri='{}'><list>{entries}</list>
         <ruleset xmlns='urn:ietf:params:xml:ns:common-policy'><rule id='all'><actions>
         <allow-initiate-conference>true</allow-initiate-conference>
         <join-handling>true</join-handling></actions></rule></ruleset>
         <gi:on-network-invite-members>true</gi:on-network-invite-members>
         </list-service></group>",
        uri(group)
    )
}
