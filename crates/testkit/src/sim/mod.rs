//! The whole server in memory, on a clock that moves only when it is told to.

mod media;
mod server;
mod shelf;

use std::cell::RefCell;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use mcptt_base::{Rng, Time};
use mcptt_call::{Config, Effect, Fetched, GroupId, GroupInput, McpttId, SessionInput, UserInput};
use mcptt_sip::{Flow, Transport};

pub use self::server::Counts;
use self::server::{Job, Server};
pub use self::shelf::Hosted;
use crate::{Device, Network, Phone, Socket, uri};

const SIP_PORT: u16 = 5060;

/// Whatever a phone sends is dealt with to the end before `send` returns.
#[derive(Clone)]
pub struct Sim(Rc<RefCell<Server>>);

impl Sim {
    pub fn new(config: Config) -> Self {
        Self(Rc::new(RefCell::new(Server::new(config))))
    }

    pub fn now(&self) -> Time {
        self.0.borrow().now
    }

    /// Moves the clock on, deadline by deadline.
    pub fn advance(&self, span: Duration) {
        self.0.borrow_mut().advance(span);
    }

    /// Whatever `race` sends arrives before the server deals with any of it, but for [`Sim::step`].
    pub fn at_once<R>(&self, race: impl FnOnce() -> R) -> R {
        self.0.borrow_mut().held = true;
        let result = race();
        self.act(|server| server.held = false);
        result
    }

    /// Within [`Sim::at_once`], performs this many effects. False if there were fewer.
    pub fn step(&self, count: usize) -> bool {
        (0..count).all(|_| self.0.borrow_mut().step())
    }

    /// From now on actors take turns at random, as on several threads. Each mailbox keeps its order.
    pub fn shuffle(&self, seed: u64) {
        self.0.borrow_mut().shuffle = Some(Rng::new([seed, 0]));
    }

    /// From now on every core is written as JSON and read back after each of its steps.
    pub fn restore_after_every_step(&self) {
        self.0.borrow_mut().restores = true;
    }

    /// Lets the server hold only this many pairs of media ports.
    pub fn limit_ports(&self, pairs: usize) {
        self.0.borrow_mut().media.limit = pairs;
    }

    /// Gives an input to every running call. [`SessionInput::Crash`] is caught as by a supervisor.
    pub fn tell_calls(&self, input: SessionInput) {
        self.act(|server| {
            for id in server.sessions.keys() {
                server.queue.push_back(Job::Effect(Effect::Session(id, input.clone())));
            }
        });
    }

    /// The server learns that this phone's connection has closed.
    pub fn disconnect(&self, phone: &Phone) {
        let (remote, user) = (phone.address(), uri(&phone.name).parse::<McpttId>().unwrap());
        let local = (server_ip(remote.is_ipv4()), SIP_PORT).into();
        let closed = UserInput::Closed(Flow { transport: Transport::Tcp, local, remote });
        self.act(|server| server.queue.push_back(Job::Effect(Effect::User(user.owner(), closed))));
    }

    /// Takes the XCAP requests made so far: each group, and the ETag already held.
    pub fn fetches(&self) -> Vec<(GroupId, Option<String>)> {
        std::mem::take(&mut self.0.borrow_mut().fetches)
    }

    pub fn answer_fetch(&self, group: &str, outcome: Fetched) {
        let effect = Effect::Group(uri(group).parse().unwrap(), GroupInput::Fetched(outcome));
        self.act(|server| server.queue.push_back(Job::Effect(effect)));
    }

    /// The next such input to a core of this kind is taken to have panicked, and been undone.
    pub fn fail_next<C: Hosted>(&self, which: impl Fn(&C::Input) -> bool + 'static) {
        C::shelf(&mut self.0.borrow_mut()).fault = Some(Box::new(which));
    }

    /// The supervisor gives up on every core of this kind with `name` in its name.
    pub fn abandon<C: Hosted>(&self, name: &str) {
        self.act(|server| server.abandon::<C>(name));
    }

    /// How many cores of this kind there are.
    pub fn running<C: Hosted>(&self) -> usize {
        C::shelf(&mut self.0.borrow_mut()).keys().len()
    }

    /// For how many groups the server is watching who meets their criteria.
    pub fn searches(&self) -> usize {
        let state = serde_json::to_value(self.0.borrow().aliases.get(&())).unwrap();
        match state.is_null() {
            true => 0,
            false => state["searches"].as_object().expect("a table of searches").len(),
        }
    }

    /// How many pairs of media ports are open.
    pub fn open_ports(&self) -> usize {
        self.0.borrow().media.open_pairs()
    }

    pub fn counts(&self) -> Counts {
        self.0.borrow().wire.counts
    }

    /// No call is running, and none has left anything behind.
    #[track_caller]
    pub fn expect_no_calls(&self) {
        let server = self.0.borrow();
        let left = (server.sessions.keys(), server.fan_outs.keys(), server.media.open_pairs());
        assert_eq!(left, (vec![], vec![], 0), "sessions, fan-outs and port pairs");
    }

    fn act(&self, action: impl FnOnce(&mut Server)) {
        let mut server = self.0.borrow_mut();
        action(&mut server);
        if !server.held {
            server.run();
            server.advance(Duration::ZERO);
        }
    }

    fn open(&self, ip: IpAddr, transport: Transport) -> Box<dyn Socket> {
        let address = self.0.borrow_mut().wire.open(ip);
        Box::new(Port { sim: self.clone(), address, transport })
    }
}

fn server_ip(v4: bool) -> IpAddr {
    if v4 { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() }
}

impl Network for Sim {
    fn bind(&self, ip: IpAddr) -> Box<dyn Socket> {
        self.open(ip, Transport::Udp)
    }

    fn connect(&self, device: &Device) -> (Box<dyn Socket>, SocketAddr) {
        let transport = if device.tcp { Transport::Tcp } else { Transport::Udp };
        (self.open(device.ip, transport), (server_ip(device.ip.is_ipv4()), SIP_PORT).into())
    }

    fn allow(&self, span: Duration) {
        self.advance(span);
    }

    fn share(&self) -> Rc<dyn Network> {
        Rc::new(self.clone())
    }
}

struct Port {
    sim: Sim,
    address: SocketAddr,
    transport: Transport,
}

impl Socket for Port {
    fn address(&self) -> SocketAddr {
        self.address
    }

    fn send(&self, to: SocketAddr, bytes: &[u8]) {
        let flow = Flow { transport: self.transport, local: to, remote: self.address };
        self.sim.act(|server| match to.port() {
            SIP_PORT => server.receive_sip(flow, bytes),
            _ => server.receive_media(flow, bytes),
        });
    }

    fn receive(&self, _: bool) -> Option<Vec<u8>> {
        self.sim.0.borrow_mut().wire.take(self.address)
    }
}
