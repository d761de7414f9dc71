//! Whole servers in memory, on a clock that moves only when it is told to.

mod media;
mod operating;
mod outside;
mod partners;
mod process;
mod server;
mod shelf;
mod store;
mod world;

use std::cell::{Cell, RefCell};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use mcptt_base::{Rng, Time};
use mcptt_call::token::KeySet;
use mcptt_call::{Config, Effect, Fetched, GroupId, GroupInput, McpttId, SessionInput, UserInput};
use mcptt_sip::{Flow, Transport};

pub use self::outside::Transit;
pub use self::server::Counts;
use self::server::{Job, Server};
pub use self::shelf::Hosted;
pub use self::world::Passage;
use self::world::World;
use crate::setup::domain_of;
use crate::{Device, Network, Phone, Socket, uri};

pub(crate) const SIP_PORT: u16 = 5060;

/// Whatever a phone sends is dealt with to the end before `send` returns.
#[derive(Clone)]
pub struct Sim {
    world: Rc<RefCell<World>>,
    /// The one server that this handle is about, if not all.
    only: Option<usize>,
    /// The SIP port of its phones, if not any free one.
    port: Option<u16>,
}

impl Sim {
    pub(crate) fn with_servers(servers: impl IntoIterator<Item = (IpAddr, Config)>) -> Self {
        Self { world: Rc::new(World::new(servers).into()), only: None, port: None }
    }

    pub fn now(&self) -> Time {
        self.world.borrow().now
    }

    /// Moves the clock on, deadline by deadline.
    pub fn advance(&self, span: Duration) {
        self.world.borrow_mut().advance(span);
    }

    /// Whatever `race` sends arrives before the server deals with any of it, but for [`Sim::step`].
    pub fn at_once<R>(&self, race: impl FnOnce() -> R) -> R {
        self.world.borrow_mut().held = true;
        let result = race();
        self.act(|world| world.held = false);
        result
    }

    /// Within [`Sim::at_once`], performs this many effects. False if there were fewer.
    pub fn step(&self, count: usize) -> bool {
        (0..count).all(|_| self.world.borrow_mut().step())
    }

    /// From now on actors take turns at random, as on several threads. Each mailbox keeps its order.
    pub fn shuffle(&self, seed: u64) {
        self.world.borrow_mut().shuffle = Some(Rng::new([seed, 0]));
    }

    /// From now on every core is written as JSON and read back after each of its steps.
    pub fn restore_after_every_step(&self) {
        self.each(|server| server.restores = true);
    }

    /// Lets a server hold only this many pairs of media ports.
    pub fn limit_ports(&self, pairs: usize) {
        self.each(|server| server.media.limit = pairs);
    }

    /// Gives an input to every running call. [`SessionInput::Crash`] is caught as by a supervisor.
    pub fn tell_calls(&self, input: SessionInput) {
        self.each(|server| {
            for id in server.sessions.keys() {
                server.queue.push_back(Job::Effect(Effect::Session(id, input.clone())));
            }
        });
        self.act(|_| {});
    }

    /// The server learns that this phone's connection has closed.
    pub fn disconnect(&self, phone: &Phone) {
        let (remote, user) = (phone.address(), uri(&phone.name).parse::<McpttId>().unwrap());
        let local = self.serving(&phone.name).sip_address(remote.is_ipv4());
        let closed = UserInput::Closed(Flow { transport: Transport::Tcp, local, remote });
        self.serving(&phone.name).perform(Effect::User(user.owner(), closed));
    }

    /// The token issuer's JWK Set is now this one.
    pub fn publish_keys(&self, jwks: &str) {
        self.each(|server| server.keys = KeySet::from_jwks(jwks.as_bytes()).unwrap());
    }

    /// Takes the XCAP requests made so far: each group, and the ETag already held.
    pub fn fetches(&self) -> Vec<(GroupId, Option<String>)> {
        self.each(|server| std::mem::take(&mut server.fetches)).concat()
    }

    pub fn answer_fetch(&self, group: &str, outcome: Fetched) {
        let fetching = self.each(|server| server.config.group_refresh.is_some());
        let only = self.only.or(fetching.iter().position(|fetches| *fetches));
        let effect = Effect::Group(uri(group).parse().unwrap(), GroupInput::Fetched(outcome));
        Self { only, ..self.clone() }.perform(effect);
    }

    /// The next such input to a core of this kind is taken to have panicked, and been undone.
    pub fn fail_next<C: Hosted>(&self, which: impl Fn(&C::Input) -> bool + 'static) {
        let fault = Rc::new((which, Cell::new(false)));
        self.each(|server| {
            let fault = fault.clone();
            C::shelf(server).fault =
                Some(Box::new(move |input| fault.0(input) && !fault.1.replace(true)));
        });
    }

    /// The supervisor gives up on every core of this kind with `name` in its name.
    pub fn abandon<C: Hosted>(&self, name: &str) {
        let found: usize = self.each(|server| server.abandon::<C>(name)).iter().sum();
        assert!(found > 0, "no {} is called {name:?}", C::KIND);
        self.act(|_| {});
    }

    /// How many cores of this kind there are.
    pub fn running<C: Hosted>(&self) -> usize {
        self.each(|server| C::shelf(server).keys().len()).iter().sum()
    }

    /// For how many groups a server is watching who meets their criteria.
    pub fn searches(&self) -> usize {
        let states = self.each(|server| serde_json::to_value(server.aliases.get(&())).unwrap());
        let started = states.iter().filter(|state| !state.is_null());
        started.map(|state| state["searches"].as_object().expect("a table of searches").len()).sum()
    }

    /// How many pairs of media ports are open.
    pub fn open_ports(&self) -> usize {
        self.each(|server| server.media.open_pairs()).iter().sum()
    }

    pub fn counts(&self) -> Counts {
        self.each(|server| server.counts).into_iter().fold(Counts::default(), |sum, one| sum + one)
    }

    /// No call is running, and none has left anything behind.
    #[track_caller]
    pub fn expect_no_calls(&self) {
        let left = self.each(|server| {
            (server.sessions.keys(), server.fan_outs.keys(), server.media.open_pairs())
        });
        let none = vec![(vec![], vec![], 0); left.len()];
        assert_eq!(left, none, "each server's sessions, fan-outs and port pairs");
    }

    fn each<R>(&self, action: impl FnMut(&mut Server) -> R) -> Vec<R> {
        let servers = &mut self.world.borrow_mut().servers;
        let places = self.only.map_or(0..servers.len(), |place| place..place + 1);
        servers[places].iter_mut().map(action).collect()
    }

    fn home(&self) -> usize {
        self.only.unwrap_or(0)
    }

    fn serving(&self, user: &str) -> Self {
        Self { only: self.only.or(self.place_of(domain_of(user))), ..self.clone() }
    }

    fn sip_address(&self, v4: bool) -> SocketAddr {
        let ip = self.world.borrow().servers[self.home()].ip(v4);
        (ip.expect("only the first server has IPv6"), SIP_PORT).into()
    }

    fn perform(&self, effect: Effect) {
        self.act(|world| world.servers[self.home()].queue.push_back(Job::Effect(effect)));
    }

    fn act(&self, action: impl FnOnce(&mut World)) {
        let mut world = self.world.borrow_mut();
        action(&mut world);
        world.run();
        if !world.held {
            world.advance(Duration::ZERO);
        }
    }

    fn open(&self, ip: IpAddr, port: Option<u16>, transport: Transport) -> Box<dyn Socket> {
        let address = self.world.borrow_mut().open(ip, port);
        Box::new(Port { sim: self.clone(), address, transport })
    }
}

impl Network for Sim {
    fn bind(&self, ip: IpAddr) -> Box<dyn Socket> {
        self.open(ip, None, Transport::Udp)
    }

    fn connect(&self, device: &Device) -> (Box<dyn Socket>, SocketAddr) {
        let transport = if device.tcp { Transport::Tcp } else { Transport::Udp };
        (self.open(device.ip, self.port, transport), self.sip_address(device.ip.is_ipv4()))
    }

    fn allow(&self, span: Duration) {
        self.advance(span);
    }

    fn share(&self) -> Rc<dyn Network> {
        Rc::new(self.clone())
    }

    /// An ordinary device is on its own server's host, where no other server takes it for a partner.
    fn phone_with(&self, user: &str, mut device: Device) -> Phone {
        let sim = self.serving(user);
        if device.ip == Ipv4Addr::LOCALHOST {
            device.ip = sim.sip_address(true).ip();
        }
        Phone::new(sim.share(), user, device)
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
        self.sim.act(|world| world.arrive(flow, bytes));
    }

    fn receive(&self, _: bool) -> Option<Vec<u8>> {
        self.sim.world.borrow_mut().take(self.address)
    }
}
