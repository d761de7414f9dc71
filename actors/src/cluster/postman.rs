//! Takes letters to the nodes that have their slots, and keeps those whose slots are on the move.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use async_nats::Subscriber;
use bytes::Bytes;
use futures_util::StreamExt;
use mcptt_call::Slot;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::Receiver;
use tokio::time::{MissedTickBehavior, interval};
use tracing::debug;

use super::letter::{Destination, Letter};
use super::link::Link;
use super::nats::{decode, encode};
use super::roll::NodeId;
use super::{Cluster, Standing};
use crate::Counter;
use crate::router::Router;

const TICK: Duration = Duration::from_millis(20);
const MOST_PARKED: usize = 1 << 18;
const BURST: usize = 1024;

#[derive(Serialize, Deserialize)]
struct Frame {
    from: NodeId,
    to: NodeId,
    /// Of the roll by which it was addressed.
    generation: u64,
    content: Content,
}

#[derive(Serialize, Deserialize)]
enum Content {
    Batch(u64, Vec<Bytes>),
    Acknowledgement(u64),
}

pub struct Postman {
    router: Arc<Router>,
    cluster: Arc<Cluster>,
    standing: Arc<Standing>,
    links: HashMap<NodeId, Link>,
    parked: VecDeque<(Destination, Letter)>,
    arrived: Vec<Letter>,
}

impl Postman {
    pub fn new(router: Arc<Router>, cluster: Arc<Cluster>) -> Self {
        let (links, parked, arrived) = Default::default();
        Self { standing: cluster.standing(), router, cluster, links, parked, arrived }
    }

    pub async fn run(mut self, mut outbox: Receiver<(Destination, Letter)>, mut inbox: Subscriber) {
        let (mut ticks, mut posted, cluster) = (interval(TICK), Vec::new(), self.cluster.clone());
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let (mut is_tick, mut frame) = (false, None);
            tokio::select! {
                _ = ticks.tick() => is_tick = true,
                _ = outbox.recv_many(&mut posted, BURST) => {}
                Some(message) = inbox.next() => frame = decode(&message.payload).ok(),
            }
            // First, so that no later letter overtakes them.
            if self.follow_standing() | cluster.doors_changed.swap(false, SeqCst) || is_tick {
                std::mem::take(&mut self.parked).into_iter().for_each(|letter| self.sort(letter));
            }
            posted.drain(..).for_each(|letter| self.sort(letter));
            frame.into_iter().for_each(|frame| self.receive(frame));
            self.deliver();
            self.send(is_tick).await;
        }
    }

    /// What a node that is gone has not taken is lost, as in a crash.
    fn follow_standing(&mut self) -> bool {
        let before = std::mem::replace(&mut self.standing, self.cluster.standing());
        let Standing { me, roll, .. } = &*self.standing;
        if before.me != *me || before.is_member() && !self.standing.is_member() {
            self.links.clear();
            self.parked.clear();
        }
        self.links.retain(|id, _| roll.members.contains_key(id));
        before.roll.generation != roll.generation
    }

    fn sort(&mut self, (destination, letter): (Destination, Letter)) {
        let Standing { me, roll, .. } = &*self.standing;
        let (node, slot) = match destination {
            // Its actors are speaking of what is no longer theirs.
            _ if !self.standing.is_member() => return,
            Destination::Slot(slot) => (roll.lease(slot).holder, Some(slot)),
            Destination::Node(node) => (Some(node), None),
            Destination::Held => {
                (self.router.gauge.is_sure(self.router.clock.now()).then_some(*me), None)
            }
        };
        let is_open = |slot| self.cluster.admits(slot, letter.waits_for_settling());
        let has_room = match node {
            Some(node) if node != *me => match encode(&(slot, &letter)) {
                // One that NATS will never take would hold up all that follow it.
                Some(bytes) => {
                    self.cluster.nats.has_room_for(bytes.len())
                        && self.links.entry(node).or_default().push(bytes)
                }
                // It was meant for an actor here, which has left. SIP is sent again anyway.
                None => return,
            },
            Some(_) if slot.is_none_or(is_open) => return self.arrived.push(letter),
            _ if self.parked.len() < MOST_PARKED => {
                return self.parked.push_back((destination, letter));
            }
            _ => false,
        };
        if !has_room {
            self.router.counters.count(Counter::ClusterLettersDropped);
        }
    }

    /// A node that has been struck off is not listened to. One that knows of a later roll than we
    /// do will say it again.
    fn receive(&mut self, Frame { from, to, generation, content }: Frame) {
        let Standing { me, roll, .. } = &*self.standing.clone();
        if to != *me || generation > roll.generation || !roll.members.contains_key(&from) {
            return;
        }
        let link = self.links.entry(from).or_default();
        match content {
            Content::Acknowledgement(up_to) => {
                link.on_acknowledgement(self.router.clock.now(), up_to)
            }
            Content::Batch(number, letters) if link.accepts(number) => {
                for bytes in letters {
                    match decode::<(Option<Slot>, Letter)>(&bytes) {
                        Ok((slot, letter)) => self
                            .sort((slot.map_or(Destination::Node(*me), Destination::Slot), letter)),
                        Err(error) => debug!(%error, "a letter from a later release"),
                    }
                }
            }
            Content::Batch(..) => {}
        }
    }

    /// All by one arbiter, which keeps their order.
    fn deliver(&mut self) {
        if self.arrived.is_empty() {
            return;
        }
        let router = self.router.clone();
        let counted = self.arrived.drain(..).map(|letter| (letter, router.gauge.backlog.add()));
        let letters: Vec<_> = counted.collect();
        self.router.shard(0).arbiter.spawn_fn(move || {
            letters.into_iter().for_each(|(letter, _queued)| letter.deliver(&router));
        });
    }

    async fn send(&mut self, acknowledging: bool) {
        let (now, nats) = (self.router.clock.now(), &self.cluster.nats);
        let (from, generation) = (self.standing.me, self.standing.roll.generation);
        for (&to, link) in &mut self.links {
            let batches =
                link.due(now).into_iter().map(|(number, batch)| Content::Batch(number, batch));
            let acknowledgement = acknowledging.then(|| link.take_acknowledgement()).flatten();
            for content in batches.chain(acknowledgement.map(Content::Acknowledgement)) {
                nats.publish(
                    nats.subject("post", to.process),
                    &Frame { from, to, generation, content },
                )
                .await;
            }
        }
        self.cluster.is_flushed.store(self.links.values().all(Link::is_idle), SeqCst);
    }
}
