//! The two servers of `config/partners`, moved to addresses that no other test has.

use std::net::{IpAddr, SocketAddr, TcpListener, UdpSocket};
use std::process::{self, Command};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use mcptt_testkit::{Device, Loopback, Network, Phone, password};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::process::{Process, wait_for};
use crate::{CAROL, DAVE};

/// Each file, and the address that it listens on.
const EXAMPLES: [(&str, &str); 2] = [
    (include_str!("../../config/partners/town.toml"), "127.0.0.2:5060"),
    (include_str!("../../config/partners/police.toml"), "127.0.0.3:5060"),
];

/// Between the servers. Phones always use UDP.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Udp,
    Tcp,
    /// Each demands the other's certificate, and listens for nothing else that is a stream.
    Tls,
}

pub struct Pair {
    pub town: Site,
    pub police: Site,
}

impl Pair {
    pub fn start(link: Link) -> Self {
        Self::with(link, ["", ""])
    }

    /// `tables` are added to the town's file and to the police's.
    pub fn with(link: Link, tables: [&str; 2]) -> Self {
        let (addresses, authority) = ([free_address(), free_address()], authority());
        let [town, police] = [0, 1].map(|index| {
            let (address, text) = (addresses[index], EXAMPLES[index].0.to_owned() + tables[index]);
            let mut files = certificate(&authority, address.ip());
            files.push(("mcptt.toml", adapt(text, link, addresses)));
            let mut site = Site { address, files, process: None };
            site.start();
            site
        });
        Self { town, police }
    }

    /// Users who have logged in at their own servers and are affiliated to `group`.
    pub fn members<const N: usize>(&self, group: &str, users: [&str; N]) -> [Phone; N] {
        users.map(|user| self.site_of(user).network().member(group, user, Device::default()))
    }

    pub fn site_of(&self, user: &str) -> &Site {
        if user.ends_with("@police.example.net") { &self.police } else { &self.town }
    }
}

pub struct Site {
    address: SocketAddr,
    files: Vec<(&'static str, String)>,
    process: Option<Process>,
}

impl Site {
    /// On the same address each time, and with nothing remembered.
    pub fn start(&mut self) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
        command.args(["serve", "--config", "mcptt.toml", "--exit-on-stdin-close"]);
        let files: Vec<_> =
            self.files.iter().map(|(name, text)| (*name, text.as_bytes())).collect();
        let mut process = Process::spawn(&self.address.to_string(), &mut command, &files);
        wait_for("the server to be ready", || {
            process.assert_running();
            process.read("stdout").ends_with("\nready\n").then_some(())
        });
        self.process = Some(process);
    }

    pub fn stop(&mut self) {
        let mut process = self.process.take().expect("it is running");
        process.terminate();
        process.assert_succeeds();
    }

    /// Without a word to anybody.
    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn network(&self) -> Loopback {
        Loopback::new(self.address)
    }
}

fn adapt(mut text: String, link: Link, addresses: [SocketAddr; 2]) -> String {
    for ((_, written), address) in EXAMPLES.iter().zip(addresses) {
        text = text.replace(written, &address.to_string());
    }
    for user in ["alice", "bob", CAROL, DAVE] {
        let name = user.split('@').next().unwrap();
        text = text.replace(&format!("example-{name}"), &password(user));
    }
    let linked_by =
        |transport| text.replace("address = \"udp", &format!("address = \"{transport}"));
    match link {
        Link::Udp => text,
        Link::Tcp => linked_by("tcp"),
        Link::Tls => {
            linked_by("tls").replace("tcp://", "tls://")
                + "[sip.tls]\ncertificate = 'own.pem'\nkey = 'own.key'\nca_file = 'ca.pem'\n\
                   client_certificates = 'required'\n"
        }
    }
}

/// Each file names the other's port, so the ports are chosen first, on a host that is this test's.
fn free_address() -> SocketAddr {
    static NEXT: AtomicU8 = AtomicU8::new(1);
    let ([.., high, low], serial) = (process::id().to_be_bytes(), NEXT.fetch_add(2, Relaxed));
    let [host, next] = [serial, serial + 1].map(|n| IpAddr::from([127, 64 + high % 128, low, n]));
    // Only a wildcard socket can have a port there, and it has it on the next host too. Trying that
    // one keeps the server's own port from a child that another test is just starting.
    let is_free = |&port: &u16| {
        UdpSocket::bind((next, port)).is_ok() && TcpListener::bind((next, port)).is_ok()
    };
    SocketAddr::new(host, (15060..16060).find(is_free).expect("a free port"))
}

fn authority() -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, "agencies");
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

fn certificate(
    authority: &CertifiedIssuer<'static, KeyPair>,
    host: IpAddr,
) -> Vec<(&'static str, String)> {
    let (params, key) = (CertificateParams::new([host.to_string()]), KeyPair::generate().unwrap());
    let own = params.unwrap().signed_by(&key, authority).unwrap();
    vec![("own.pem", own.pem()), ("own.key", key.serialize_pem()), ("ca.pem", authority.pem())]
}
