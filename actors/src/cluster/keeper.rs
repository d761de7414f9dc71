//! Renews this node's leases, strikes off the nodes that have stopped renewing theirs, and knows
//! for how long this node may be sure of what it holds.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use async_nats::Subscriber;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::PublishMessage;
use futures_util::StreamExt;
use mcptt_base::Time;
use serde::{Deserialize, Serialize};
use tokio::time::{sleep, timeout};
use tracing::{debug, info, warn};

use super::nats::{ClusterError, Nats, decode, encode, failed};
use super::roll::{Card, NodeId, Roll};
use super::{Cluster, Standing};
use crate::router::Router;

const KEY: &str = "roll";
const BEATS_IN_A_LEASE: u32 = 8;

/// Goes by plain NATS, which works while JetStream elects a leader.
#[derive(Serialize, Deserialize)]
struct Hello {
    from: NodeId,
    at: Time,
    roll: Arc<Roll>,
}

/// With its revision. The first node makes it.
pub async fn read_roll(nats: &Nats) -> Result<(Roll, u64), ClusterError> {
    loop {
        if let Some(entry) = nats.roll.entry(KEY).await.map_err(failed)? {
            return Ok((decode(&entry.value)?, entry.revision));
        }
        // Of several nodes that start at once, all but one are taken for repeats.
        let first = PublishMessage::build().message_id(KEY).expected_last_subject_sequence(0);
        write_roll(nats, &Roll::new(rand::random()), first).await?;
    }
}

/// False if its `condition` does not hold.
async fn write_roll(
    nats: &Nats,
    roll: &Roll,
    condition: PublishMessage,
) -> Result<bool, ClusterError> {
    let (subject, message) =
        (format!("{}{KEY}", nats.roll.prefix), condition.payload(encode(roll).unwrap_or_default()));
    match nats.jetstream.send_publish(subject, message).await.map_err(failed)?.await {
        Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => Ok(false),
        outcome => outcome.map(|_| true).map_err(failed),
    }
}

pub struct Keeper {
    router: Arc<Router>,
    cluster: Arc<Cluster>,
    card: Card,
    /// Each member's last beat, and since when we have seen it stand still.
    beats: HashMap<NodeId, (u64, Time)>,
    last_read: Time,
}

impl Keeper {
    pub fn new(router: Arc<Router>, cluster: Arc<Cluster>, card: Card) -> Self {
        Self { router, cluster, card, beats: HashMap::new(), last_read: Time::EPOCH }
    }

    /// Ends when the node has left, or cannot join.
    pub async fn run(mut self) -> Result<(), ClusterError> {
        let (cluster, mut was_sure) = (self.cluster.clone(), true);
        loop {
            let is_last = cluster.stopping.load(SeqCst);
            match self.renew(is_last).await {
                Ok(true) => {}
                Ok(false) => continue,
                Err(error @ ClusterError::NameTaken) if cluster.standing().me.life == 0 => {
                    return Err(error);
                }
                Err(error) => debug!(%error, "cannot renew the leases"),
            }
            self.greet().await;
            if is_last {
                return Ok(());
            }
            let is_sure = self.router.gauge.is_sure(self.router.clock.now());
            match (std::mem::replace(&mut was_sure, is_sure), is_sure) {
                (true, false) => {
                    warn!("out of touch with the cluster; calls go on, and new ones are refused")
                }
                (false, true) => info!("in touch with the cluster"),
                _ => {}
            }
            _ = timeout(cluster.lease / BEATS_IN_A_LEASE, cluster.nudge.notified()).await;
        }
    }

    /// False if another node has written first.
    async fn renew(&mut self, is_last: bool) -> Result<bool, ClusterError> {
        let (cluster, began) = (self.cluster.clone(), self.router.clock.now());
        let (mut roll, revision) = read_roll(&cluster.nats).await?;
        let Standing { me, has_joined, .. } = *cluster.standing();
        let namesake =
            roll.members.iter().find(|(id, other)| **id != me && other.card.name == self.card.name);
        if let Some((id, other)) = namesake
            && self.beats.get(id).is_some_and(|(beat, _)| *beat != other.beat)
        {
            cluster.adopt(&self.router, roll.into());
            return Err(ClusterError::NameTaken);
        }
        let (namesake, dead) = (namesake.map(|(id, _)| *id), self.silent(&roll, me));
        let is_struck_off = has_joined && !roll.members.contains_key(&me);
        if is_struck_off || namesake.is_some_and(|id| !dead.contains(&id)) {
            cluster.adopt(&self.router, roll.into());
            return Ok(true);
        }
        let names: Vec<_> = dead.iter().map(|id| roll.members[id].card.name.clone()).collect();
        let card = Card { leaving: self.router.gauge.is_draining(), ..self.card.clone() };
        roll.renew(me, (!is_last).then_some(card), &dead, &cluster.released());
        // On a replicated stream, NATS 2.9 lets two writers who race both pass the check on a key's
        // revision. The check on the stream's holds, and this stream has only the one key.
        let unchanged = PublishMessage::build().expected_last_sequence(revision);
        if !write_roll(&cluster.nats, &roll, unchanged).await? {
            return Ok(false);
        }
        names.iter().for_each(|node| warn!(node, "struck off, since its lease has run out"));
        cluster.adopt(&self.router, roll.into());
        cluster.vouch(&self.router, me, began);
        Ok(true)
    }

    /// Only time in which we could see the roll counts, so an outage of NATS costs nobody a lease.
    fn silent(&mut self, roll: &Roll, me: NodeId) -> Vec<NodeId> {
        let (now, lease) = (self.router.clock.now(), self.cluster.lease);
        if now - std::mem::replace(&mut self.last_read, now) > lease / 2 {
            self.beats.values_mut().for_each(|(_, since)| *since = now + lease / 2);
        }
        self.beats
            .retain(|id, (beat, _)| roll.members.get(id).is_some_and(|found| found.beat == *beat));
        let others = roll.members.iter().filter(|(id, _)| **id != me);
        let still =
            others.map(|(id, member)| (*id, self.beats.entry(*id).or_insert((member.beat, now)).1));
        still.filter(|(_, since)| now - *since >= lease).map(|(id, _)| id).collect()
    }

    async fn greet(&self) {
        let (Standing { me, roll, .. }, nats) = (&*self.cluster.standing(), &self.cluster.nats);
        let hello = Hello { from: *me, at: self.router.clock.now(), roll: roll.clone() };
        nats.publish(nats.subject("hello", 0), &hello).await;
    }
}

/// A node from which all others have lately heard, and which none has struck off, is sure too.
pub async fn hear_hellos(router: Arc<Router>, cluster: Arc<Cluster>, mut hellos: Subscriber) {
    let mut heard = HashMap::new();
    while let Some(message) = hellos.next().await {
        let Ok(Hello { from, at, roll }) = decode(&message.payload) else { continue };
        cluster.adopt(&router, roll);
        let Standing { me, roll, .. } = &*cluster.standing();
        heard.insert(from, at.min(router.clock.now()));
        heard.retain(|id, _| roll.members.contains_key(id));
        let oldest = roll.members.keys().map(|id| heard.get(id).copied().unwrap_or_default()).min();
        cluster.vouch(&router, *me, oldest.unwrap_or_default());
    }
}

/// Notices that the whole process has stood still, which no timer can.
pub async fn keep_time(router: Arc<Router>, cluster: Arc<Cluster>) {
    loop {
        router.gauge.tick(router.clock.now(), cluster.lease);
        sleep(cluster.lease / BEATS_IN_A_LEASE).await;
    }
}
