//! The actor that owns one call's media sockets.
//!
//! Speech goes from socket to socket within this actor and passes through no mailbox, so it keeps
//! flowing while the session is busy or restarting.

mod batch;
mod berth;
mod ports;
mod socket;
mod table;
mod timing;
mod tunnel;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{self, Poll};

use actix::{Actor, ActorContext, Addr, AsyncContext, Context, Handler, Message};
use bytes::Bytes;
use mcptt_base::{Time, Timed};
use mcptt_call::{AnchorId, MediaInput, Onward, SessionId, SessionInput};
use mcptt_media::LegId;
use mcptt_media::relay::{Channel, Command, DropReason, Ports, Relay, Report, Sink};
use tracing::warn;

use self::batch::BATCH;
pub use self::berth::Berth;
use self::berth::Forwarded;
use self::ports::Pair;
pub use self::ports::PortPool;
use self::socket::Socket;
use self::table::Table;
use self::timing::Requests;
pub use self::tunnel::Tunnel;
use self::tunnel::{Carried, Towards};
use crate::Counter;
use crate::clock::Alarm;
use crate::guard::{Panic, attempt, catch};
use crate::observe::Direction;
use crate::pump::{Pump, Pumped};
use crate::router::Router;
use crate::supervisor::Shard;

/// Datagrams taken from one socket before others get their turn.
const BURST: usize = 16;
/// About as many as a socket's buffer holds.
const BACKLOG: usize = 256;
/// More than the relay accepts, so that it can tell a datagram that was cut short.
const BUFFER: usize = 2560;

pub struct MediaRelay {
    outlet: Outlet,
    forwarder: Forwarder,
    alarm: Alarm,
}

/// What the relay acts through.
struct Outlet {
    router: Arc<Router>,
    call: SessionId,
    sockets: BTreeMap<Ports, Pair>,
    borrowed: BTreeMap<Ports, (LegId, AnchorId)>,
    muted: Cell<bool>,
    requests: Requests,
    /// Speech packets not yet added to the metric, which all arbiters share.
    forwarded: Cell<u64>,
    /// The socket by which the arbiter's batch is to leave.
    batching: Cell<Option<(Ports, Channel)>>,
}

#[derive(Default)]
struct Forwarder {
    relay: Relay,
    table: Table,
}

impl MediaRelay {
    pub fn start(router: &Arc<Router>, shard: &Shard, call: SessionId) -> Addr<Self> {
        let outlet = Outlet {
            router: router.clone(),
            call,
            sockets: BTreeMap::new(),
            borrowed: BTreeMap::new(),
            muted: Cell::new(false),
            requests: Requests::default(),
            forwarded: Cell::new(0),
            batching: Cell::new(None),
        };
        Self::start_in_arbiter(&shard.arbiter, |_| Self {
            outlet,
            forwarder: Forwarder::default(),
            alarm: Alarm::default(),
        })
    }

    fn obey(&mut self, input: MediaInput) {
        let Self { outlet, forwarder, .. } = self;
        match input {
            MediaInput::Open(ports, family) => {
                let outcome =
                    outlet.router.ports.open(family).map(|pair| {
                        outlet.sockets.entry(ports).insert_entry(pair).get().advertised
                    });
                outlet.tell_session(SessionInput::Opened(ports, outcome));
            }
            MediaInput::Reopen(ports, pair) => match outlet.router.ports.reopen(pair) {
                Ok(found) => {
                    if found.advertised != pair {
                        outlet.tell_session(SessionInput::Moved(ports, found.advertised));
                    }
                    outlet.sockets.insert(ports, found);
                }
                Err(error) => outlet.tell_session(SessionInput::Opened(ports, Err(error))),
            },
            MediaInput::Borrow(leg, anchor) => {
                _ = outlet.borrowed.insert(Ports::Own(leg), (leg, anchor))
            }
            MediaInput::Close(ports) => {
                outlet.flush();
                outlet.sockets.remove(&ports);
                outlet.borrowed.remove(&ports);
            }
            MediaInput::Relay(command) => {
                if let Command::Permit { .. } | Command::RemoveLeg(_) = command {
                    // A talker's last words were sent before its release, but on another socket.
                    for ports in forwarder.table.ports_of_talkers() {
                        forwarder.read(outlet, ports, Channel::Audio, BACKLOG);
                    }
                }
                if let Some(wait) = outlet.requests.answered(&command, outlet.router.clock.now()) {
                    outlet.router.observer.metrics.floor_grant.observe(wait.as_secs_f64());
                }
                forwarder.table.note(&command);
                forwarder.run(outlet, |relay, now, sink| relay.apply(now, command, sink));
            }
        }
    }
}

impl Forwarder {
    /// Whether the socket is now empty.
    fn read(&mut self, outlet: &Outlet, ports: Ports, channel: Channel, most: usize) -> bool {
        let Some(socket) = outlet.socket(ports, channel) else { return true };
        let mut buffer = [0; BUFFER];
        for _ in 0..most {
            let Some((datagram, source)) = socket.receive(&mut buffer) else { return true };
            // SDP that names our own ports would otherwise make a loop.
            if outlet.router.ports.owns(source) {
                outlet.router.counters.count(Counter::MediaUnknownSource);
                continue;
            }
            self.receive(outlet, ports, channel, source, datagram);
        }
        false
    }

    fn receive(
        &mut self,
        outlet: &Outlet,
        ports: Ports,
        channel: Channel,
        source: SocketAddr,
        datagram: &[u8],
    ) {
        outlet.trace(Direction::In, channel, source, datagram);
        self.run(outlet, |relay, now, sink| {
            relay.receive(now, ports, channel, source, datagram, sink)
        });
        outlet.flush();
    }

    fn run(&mut self, mut outlet: &Outlet, step: impl FnOnce(&mut Relay, Time, &mut &Outlet)) {
        let now = outlet.router.clock.now();
        outlet.muted.set(outlet.router.gauge.is_muted(now));
        if let Err(Panic(cause)) = catch(|| step(&mut self.relay, now, &mut outlet)) {
            warn!(actor = "relay", name = %outlet.call, cause, "restarting from the session's table");
            outlet.router.counters.count(Counter::Restarts);
            self.relay = Relay::default();
            for command in self.table.commands() {
                attempt(|| self.relay.apply(now, command, &mut outlet));
            }
        }
    }
}

impl Outlet {
    fn socket(&self, ports: Ports, channel: Channel) -> Option<&Socket> {
        self.sockets.get(&ports).map(|pair| pair.socket(channel))
    }

    /// Its berth is looked up each time, since in a cluster it may come and go.
    fn send_through(&self, anchor: AnchorId, leg: LegId, channel: Channel, packet: &[u8]) -> bool {
        let call = self.call;
        if let Some(berth) = self.router.actors.berths.get(&anchor) {
            return berth.send(Onward::Leg(call, leg), channel, packet);
        }
        let (towards, packet) = (Towards::Client(anchor), Bytes::copy_from_slice(packet));
        Tunnel::send(&self.router, &Carried { towards, call, leg, channel, packet })
    }

    fn trace(&self, direction: Direction, channel: Channel, address: SocketAddr, packet: &[u8]) {
        let Router { observer, clock, .. } = &*self.router;
        if channel == Channel::Floor && self.router.operations.traced > 0 {
            observer.floor(clock.now(), direction, (self.call, address), packet);
        }
    }

    /// A change of socket sends what has gathered, so Floor Idle does not overtake the last words.
    fn batch(&self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]) {
        let socket = Some((ports, channel));
        if self.batching.get() != socket || BATCH.with_borrow(|batch| batch.is_full()) {
            self.flush();
        }
        self.batching.set(socket);
        BATCH.with_borrow_mut(|batch| batch.add(to, packet));
        self.trace(Direction::Out, channel, to, packet);
    }

    fn flush(&self) {
        if let Some((ports, channel)) = self.batching.take() {
            let socket = self.sockets[&ports].socket(channel);
            // A node may have been frozen, and have lost the call, since they were gathered.
            let (sent, unsent) = match self.router.is_muted() {
                true => (0, BATCH.take().len()),
                false => BATCH.with_borrow_mut(|batch| batch.send(socket)),
            };
            self.forwarded.update(|count| count + if channel == Channel::Audio { sent } else { 0 });
            (0..unsent).for_each(|_| self.router.counters.count(Counter::MediaUnsent));
        }
        if let count @ 1.. = self.forwarded.take() {
            self.router.observer.metrics.forwarded.inc_by(count);
        }
    }

    fn tell_session(&self, input: SessionInput) {
        self.router.actors.sessions.send(&self.call, input);
    }
}

impl Sink for &Outlet {
    /// Speech that cannot go at once is of no use later, so nothing is queued.
    fn send(&mut self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]) {
        let sent = match self.borrowed.get(&ports) {
            _ if self.muted.get() => false,
            Some(&(leg, anchor)) => self.send_through(anchor, leg, channel, packet),
            None if !self.sockets.contains_key(&ports) || self.router.ports.owns(to) => false,
            None => return self.batch(ports, channel, to, packet),
        };
        match (sent, channel) {
            (true, Channel::Audio) => self.forwarded.update(|count| count + 1),
            (true, Channel::Floor) => self.trace(Direction::Out, channel, to, packet),
            (false, _) => self.router.counters.count(Counter::MediaUnsent),
        }
    }

    fn report(&mut self, report: Report) {
        self.requests.note(&report, || self.router.clock.now());
        self.tell_session(SessionInput::Media(report));
    }

    fn dropped(&mut self, reason: DropReason) {
        self.router.counters.count(reason.into());
    }
}

impl Actor for MediaRelay {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        ctx.spawn(Pump);
    }
}

impl Pumped for MediaRelay {
    fn pump(&mut self, _: &mut Context<Self>, task: &mut task::Context) -> Poll<()> {
        let Self { outlet, forwarder, alarm } = self;
        for (&ports, pair) in &outlet.sockets {
            for channel in [Channel::Audio, Channel::Floor] {
                pair.socket(channel)
                    .when_readable(task, || forwarder.read(outlet, ports, channel, BURST));
            }
        }
        if alarm.poll(&outlet.router.clock, forwarder.relay.deadline(), task).is_ready() {
            forwarder.run(outlet, |relay, now, sink| relay.tick(now, sink));
            task.waker().wake_by_ref();
        }
        // The floor messages of all the orders in the mailbox.
        outlet.flush();
        Poll::Pending
    }
}

pub enum Order {
    Do(MediaInput),
    Take(Forwarded),
    Stop,
}

impl Message for Order {
    type Result = ();
}

impl Handler<Order> for MediaRelay {
    type Result = ();

    fn handle(&mut self, order: Order, ctx: &mut Context<Self>) {
        match order {
            Order::Do(input) => self.obey(input),
            Order::Take(Forwarded { leg, channel, source, ref datagram, .. }) => {
                self.forwarder.receive(&self.outlet, Ports::Own(leg), channel, source, datagram);
            }
            Order::Stop => {
                self.outlet.flush();
                ctx.stop();
            }
        }
    }
}
