//! A scripted MCPTT client. It does nothing unless told to, not even answer or retransmit.

mod adhoc;
mod aliases;
mod conference;
mod dialog;
mod draft;
mod media;
mod pre_established;
mod priority;
mod private;
mod procedures;

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;

pub use self::conference::Roster;
pub use self::dialog::Dialog;
pub use self::draft::Draft;
pub use self::pre_established::{Entry, PreEstablished};
use crate::setup::domain_of;
use crate::{Message, Network, Socket, uri};

pub(crate) const CORE: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 2));
/// What a phone behind NAT takes for its own address.
const PRIVATE: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 9, 9, 9));
const FEATURE_TAGS: [&str; 2] =
    ["+g.3gpp.mcptt", "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""];

#[derive(Debug, Clone)]
pub struct Device {
    pub ip: IpAddr,
    pub tcp: bool,
    /// Its Via, Contact and SDP hold an address that leads nowhere.
    pub behind_nat: bool,
    /// It does not register, and its requests carry P-Asserted-Identity.
    pub behind_core: bool,
    pub manual: bool,
    pub payload_type: u8,
    pub octet_aligned: bool,
    /// The `a=fmtp:MCPTT` parameters of its offers. Its answers echo the server's.
    pub floor: &'static str,
}

impl Default for Device {
    fn default() -> Self {
        Self {
            ip: Ipv4Addr::LOCALHOST.into(),
            tcp: false,
            behind_nat: false,
            behind_core: false,
            manual: false,
            payload_type: 97,
            octet_aligned: false,
            floor: "mc_queueing;mc_priority=15",
        }
    }
}

impl Device {
    pub fn manual() -> Self {
        Self { manual: true, ..Self::default() }
    }

    pub fn tcp() -> Self {
        Self { tcp: true, ..Self::default() }
    }

    pub fn ipv6() -> Self {
        Self { ip: Ipv6Addr::LOCALHOST.into(), ..Self::default() }
    }

    pub fn behind_nat() -> Self {
        Self { behind_nat: true, ..Self::default() }
    }

    pub fn behind_core() -> Self {
        Self { ip: CORE, behind_core: true, ..Self::default() }
    }

    fn advertised(&self, actual: SocketAddr) -> SocketAddr {
        SocketAddr::new(if self.behind_nat { PRIVATE } else { actual.ip() }, actual.port())
    }
}

/// A SIP flow, and what has come in on it.
struct Line {
    socket: RefCell<Box<dyn Socket>>,
    server: SocketAddr,
    domain: String,
    unread: RefCell<Vec<Message>>,
    seen: RefCell<HashSet<Vec<u8>>>,
    repeats: Cell<usize>,
    serial: Cell<u32>,
}

/// Clones are the same phone.
#[derive(Clone)]
pub struct Phone {
    pub name: String,
    /// Its MCPTT ID, which is its public user identity too unless this is changed.
    pub public_id: String,
    pub client_id: String,
    pub device: Device,
    network: Rc<dyn Network>,
    line: Rc<Line>,
}

impl Phone {
    pub(crate) fn new(network: Rc<dyn Network>, name: &str, device: Device) -> Self {
        let ((socket, server), domain) = (network.connect(&device), domain_of(name).into());
        let (kind, port) = (u8::from(device.tcp), socket.address().port());
        let client_id = format!("urn:uuid:5f0c1d52-7a41-4e0b-9c5{kind}-{port:012}");
        let (unread, seen, repeats, serial) = Default::default();
        let line =
            Rc::new(Line { socket: socket.into(), server, domain, unread, seen, repeats, serial });
        Self { name: name.into(), public_id: uri(name), client_id, device, network, line }
    }

    /// Another user on this phone's flow.
    pub fn shared_with(&self, name: &str) -> Self {
        Self { name: name.into(), public_id: uri(name), ..self.clone() }
    }

    /// Carries on from a new port, as after a lost connection or NAT binding.
    pub fn reconnect(&self) {
        self.line.socket.replace(self.network.connect(&self.device).0);
    }

    /// Where its SIP really comes from.
    pub fn address(&self) -> SocketAddr {
        self.line.socket.borrow().address()
    }

    pub fn contact_uri(&self) -> String {
        let transport = if self.device.tcp { ";transport=tcp" } else { "" };
        format!("sip:radio@{}{transport}", self.device.advertised(self.address()))
    }

    /// A request to the participating function, outside any dialog.
    pub fn request(&self, method: &str) -> Draft {
        Dialog::outgoing(self).request(method)
    }

    pub fn send_raw(&self, bytes: impl AsRef<[u8]>) {
        self.line.socket.borrow().send(self.line.server, bytes.as_ref());
    }

    /// The next message of any dialog must be this response.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Message {
        self.expect_that(&status.to_string(), |_| true, |next| next.status() == Some(status))
    }

    /// The next request outside any dialog must have this method.
    #[track_caller]
    pub fn expect_request(&self, method: &str) -> Dialog {
        Dialog::incoming(self, self.expect_that(method, opens, |next| next.is_request(method)))
    }

    #[track_caller]
    pub fn expect_call(&self) -> Dialog {
        self.expect_request("INVITE")
    }

    /// The next request outside any dialog, if one has arrived.
    pub fn incoming(&self) -> Option<Dialog> {
        self.take(false, opens).map(|request| Dialog::incoming(self, request))
    }

    /// No SIP is unread. On real sockets, some could still be on its way.
    #[track_caller]
    pub fn expect_nothing(&self) {
        let unread = self.drain();
        assert!(unread.is_empty(), "{} expected nothing, but got {unread:?}", self.name);
    }

    /// Takes all the SIP that has arrived.
    pub fn drain(&self) -> Vec<Message> {
        std::iter::from_fn(|| self.take(false, |_| true)).collect()
    }

    /// How many messages have been exact copies of earlier ones. No `expect` sees those.
    pub fn repeats(&self) -> usize {
        self.take(false, |_| false);
        self.line.repeats.get()
    }

    #[track_caller]
    fn expect_that(
        &self,
        wanted: &str,
        among: impl Fn(&Message) -> bool,
        fits: impl Fn(&Message) -> bool,
    ) -> Message {
        match self.take(true, among) {
            Some(next) if fits(&next) => next,
            Some(next) => panic!("{} expected {wanted}, but got{next:?}", self.name),
            None => panic!("{} expected {wanted}, but has only {:?}", self.name, self.drain()),
        }
    }

    /// The first such message, other than a 100 or a retransmission.
    fn take(&self, wait: bool, which: impl Fn(&Message) -> bool) -> Option<Message> {
        let Line { socket, unread, seen, repeats, .. } = &*self.line;
        let mut unread = unread.borrow_mut();
        loop {
            if let Some(at) = unread.iter().position(&which) {
                return Some(unread.remove(at));
            }
            let bytes = socket.borrow().receive(wait)?;
            let message = Message::new(&bytes);
            if !seen.borrow_mut().insert(bytes) {
                repeats.set(repeats.get() + 1);
            } else if message.status() != Some(100) {
                unread.push(message);
            }
        }
    }

    /// For a tag, branch or Call-ID.
    fn unique(&self) -> String {
        self.line.serial.set(self.line.serial.get() + 1);
        let transport = if self.device.tcp { 't' } else { 'u' };
        format!("{transport}{}-{}", self.address().port(), self.line.serial.get())
    }

    fn contact(&self) -> String {
        format!("<{}>;{}", self.contact_uri(), FEATURE_TAGS.join(";"))
    }

    fn via(&self) -> String {
        let transport = if self.device.tcp { "TCP" } else { "UDP" };
        let address = self.device.advertised(self.address());
        format!("SIP/2.0/{transport} {address};branch=z9hG4bK{};rport", self.unique())
    }
}

fn opens(message: &Message) -> bool {
    let untagged = message.header("To").is_some_and(|to| !to.contains(";tag="));
    untagged && message.status().is_none() && !message.is_request("CANCEL")
}
