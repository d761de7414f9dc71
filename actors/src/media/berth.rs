//! The sockets of a pre-established session or of one side of a trunk, and the actor that reads them.
//!
//! A call's relay sends through them itself, from its own arbiter. Only what the client sends takes
//! a hop, so a listener costs no more than one with an on-demand session.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker};

use actix::{Actor, ActorContext, AsyncContext, Context};
use bytes::Bytes;
use mcptt_call::{AnchorEvent, AnchorId, AnchorInput, Effect, Onward};
use mcptt_media::anchor::{Anchor, Arrival};
use mcptt_media::relay::{Channel, DropReason};
use mcptt_media::{LegId, PortPair};

use super::ports::Pair;
use super::tunnel::{Carried, Towards, Tunnel};
use super::{BACKLOG, BUFFER, BURST, Order};
use crate::Counter;
use crate::gauge::{Backlog, Queued};
use crate::guard::attempt;
use crate::pump::{Pump, Pumped};
use crate::router::Router;
use crate::supervisor::Shard;

/// Acknowledges that may wait in the user's mailbox, along with whatever else is there.
const MOST_FOR_USER: usize = 64;

pub struct Berth {
    pair: Pair,
    /// Held for a lookup or one send, so nobody waits long for it.
    state: Mutex<State>,
    /// Datagrams on their way to a relay.
    in_transit: Backlog,
}

#[derive(Default)]
struct State {
    anchor: Anchor<Onward>,
    closed: bool,
    reader: Option<Waker>,
}

/// From a berth to the relay of the call that it is serving.
pub struct Forwarded {
    pub leg: LegId,
    pub channel: Channel,
    pub source: SocketAddr,
    pub datagram: Bytes,
    pub _transit: Queued,
}

impl Berth {
    /// Acts at once, so that Connect is on its way before any floor message of its call.
    pub fn obey(router: &Arc<Router>, here: &Shard, id: AnchorId, input: AnchorInput) {
        match input {
            AnchorInput::Open(family) => {
                let outcome =
                    router.ports.open(family).map(|pair| Self::start(router, here, id, pair));
                router.perform(here, Effect::from_anchor(id, AnchorEvent::Opened(outcome)));
            }
            AnchorInput::Reopen(ports) => match router.ports.reopen(ports) {
                Ok(pair) => {
                    let moved =
                        Some(Self::start(router, here, id, pair)).filter(|new| *new != ports);
                    let event = moved.map(|new| Effect::from_anchor(id, AnchorEvent::Moved(new)));
                    event.into_iter().for_each(|event| router.perform(here, event));
                }
                Err(error) => {
                    router.perform(here, Effect::from_anchor(id, AnchorEvent::Opened(Err(error))))
                }
            },
            AnchorInput::Do(command) => {
                let Some(berth) = router.actors.berths.get(&id) else { return };
                let send = |to, packet: &[u8]| _ = berth.pair.send(Channel::Floor, to, packet);
                berth.state().anchor.apply(command, send);
            }
            AnchorInput::Close => {
                let Some((_, berth)) = router.actors.berths.remove(&id) else { return };
                let closed = State { closed: true, ..State::default() };
                std::mem::replace(&mut *berth.state(), closed)
                    .reader
                    .into_iter()
                    .for_each(Waker::wake);
            }
        }
    }

    fn start(router: &Arc<Router>, here: &Shard, id: AnchorId, pair: Pair) -> PortPair {
        let advertised = pair.advertised;
        let berth =
            Arc::new(Self { pair, state: Mutex::default(), in_transit: Backlog::default() });
        router.actors.berths.insert(id, berth.clone());
        let reader = Reader { router: router.clone(), id, berth };
        Reader::start_in_arbiter(&here.arbiter, |_| reader);
        advertised
    }

    /// False if the packet was for the client but could not go at once.
    pub fn send(&self, from: Onward, channel: Channel, packet: &[u8]) -> bool {
        let to = self.state().anchor.route(from, channel, packet);
        to.is_none_or(|to| self.pair.send(channel, to, packet))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Reader {
    router: Arc<Router>,
    id: AnchorId,
    berth: Arc<Berth>,
}

impl Reader {
    /// Whether the socket is now empty.
    fn read(&self, channel: Channel, most: usize) -> bool {
        let mut buffer = [0; BUFFER];
        for _ in 0..most {
            let Some((datagram, source)) = self.berth.pair.socket(channel).receive(&mut buffer)
            else {
                return true;
            };
            if channel == Channel::Floor {
                // A talker's last words were sent before its release, but on the other socket.
                self.read(Channel::Audio, BACKLOG);
            }
            // A panic costs that one datagram.
            let outcome = attempt(|| self.pass_on(channel, source, datagram));
            if let Err(counter) = outcome.unwrap_or(Err(Counter::Restarts)) {
                self.router.counters.count(counter);
            }
        }
        false
    }

    fn pass_on(
        &self,
        channel: Channel,
        source: SocketAddr,
        datagram: &[u8],
    ) -> Result<(), Counter> {
        let (Self { router, berth, .. }, AnchorId(owner, _)) = (self, self.id);
        if router.ports.owns(source) {
            return Err(Counter::MediaUnknownSource);
        }
        if router.is_muted() {
            return Err(Counter::MediaUnsent);
        }
        let receive = || berth.state().anchor.receive(channel, source, datagram);
        let mut arrival = receive();
        // Until its SDP comes, a named partner is known only by its stand-in.
        let stands_for = |host| router.transports.peers.stands_for(host, source.ip());
        if arrival == Arrival::Dropped(DropReason::UnknownSource)
            && berth.state().anchor.narrow(channel, source.ip(), stands_for)
        {
            arrival = receive();
        }
        let sighting = berth.state().anchor.take_sighting();
        if let Some(event) = sighting.map(AnchorEvent::Sighted) {
            router.perform(router.shard(owner.0), Effect::from_anchor(self.id, event));
        }
        if channel == Channel::Floor
            && let Some((to, missed)) = berth.state().anchor.take_missed()
        {
            berth.pair.socket(channel).send(to, &missed);
        }
        match arrival {
            Arrival::Dropped(reason) => return Err(reason.into()),
            Arrival::Acknowledged(reason) if router.actors.users.depth(&owner) < MOST_FOR_USER => {
                router.perform(
                    router.shard(owner.0),
                    Effect::from_anchor(self.id, AnchorEvent::Acknowledged(reason)),
                );
            }
            Arrival::Forward(Onward::Anchor(other), _) => {
                let other = router.actors.berths.get(&other).ok_or(DropReason::NotPermitted)?;
                if !other.send(Onward::Anchor(self.id), channel, datagram) {
                    return Err(Counter::MediaUnsent);
                }
                router.observer.metrics.forwarded.inc_by((channel == Channel::Audio).into());
            }
            Arrival::Forward(Onward::Leg(call, leg), source)
                if berth.in_transit.get() < BACKLOG =>
            {
                let datagram = Bytes::copy_from_slice(datagram);
                let Some(relay) = router.actors.relays.get(&call) else {
                    let carried = Carried {
                        towards: Towards::Call(source),
                        call,
                        leg,
                        channel,
                        packet: datagram,
                    };
                    return Tunnel::send(router, &carried)
                        .then_some(())
                        .ok_or(Counter::MediaNotPermitted);
                };
                let _transit = berth.in_transit.add();
                relay.do_send(Order::Take(Forwarded { leg, channel, source, datagram, _transit }));
            }
            Arrival::Acknowledged(_) | Arrival::Forward(..) => {
                return Err(DropReason::TooFrequent.into());
            }
        }
        Ok(())
    }
}

impl Actor for Reader {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        ctx.spawn(Pump);
    }
}

impl Pumped for Reader {
    fn pump(&mut self, ctx: &mut Context<Self>, task: &mut task::Context) -> Poll<()> {
        {
            let mut state = self.berth.state();
            if state.closed {
                ctx.stop();
                return Poll::Ready(());
            }
            state.reader.get_or_insert_with(|| task.waker().clone());
        }
        for channel in [Channel::Audio, Channel::Floor] {
            self.berth.pair.socket(channel).when_readable(task, || self.read(channel, BURST));
        }
        Poll::Pending
    }
}
