//! Media between a call on one node and a pre-established session on another, straight by UDP.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::task::Poll;

use bytes::Bytes;
use mcptt_call::{AnchorId, Onward, SessionId, Slot};
use mcptt_media::LegId;
use mcptt_media::relay::Channel;
use serde::{Deserialize, Serialize};

use super::berth::Forwarded;
use super::ports::Pair;
use super::{BUFFER, BURST, Order};
use crate::gauge::Backlog;
use crate::router::Router;
use crate::{Counter, StartError};

const MOST_IN_TRANSIT: usize = 4096;

#[derive(Serialize, Deserialize)]
pub enum Towards {
    Client(AnchorId),
    /// As if from this address.
    Call(SocketAddr),
}

#[derive(Serialize, Deserialize)]
pub struct Carried {
    pub towards: Towards,
    pub call: SessionId,
    pub leg: LegId,
    pub channel: Channel,
    pub packet: Bytes,
}

pub struct Tunnel(Pair);

impl Tunnel {
    /// Gives its address. Blocks until an arbiter has opened it.
    pub fn open(router: &Arc<Router>) -> Result<SocketAddr, StartError> {
        let (host, (opened, outcome), own) =
            (router.ports.first_host(), mpsc::channel(), router.clone());
        router.shard(0).arbiter.spawn(async move {
            let Some(cluster) = &own.cluster else { return };
            let pair = own.ports.open(host.into());
            _ = opened
                .send(pair.as_ref().map(|pair| pair.advertised.audio).map_err(|error| *error));
            if let Ok(pair) = pair {
                cluster.tunnel.get_or_init(|| Self(pair)).read(&own).await;
            }
        });
        let outcome =
            outcome.recv().map_err(io::Error::other).and_then(|it| it.map_err(io::Error::other));
        outcome.map_err(|source| StartError::Media { address: host, source })
    }

    /// False if it could not go at once, or there is no cluster.
    pub fn send(router: &Router, carried: &Carried) -> bool {
        let slot = match carried.towards {
            Towards::Client(AnchorId(owner, _)) => Slot::of_user(owner),
            Towards::Call(_) => Slot::of_call(carried.call),
        };
        let way = router.cluster.as_ref().and_then(|own| own.tunnel.get().zip(own.tunnel_to(slot)));
        way.zip(rmp_serde::to_vec(carried).ok())
            .is_some_and(|((Self(pair), to), bytes)| pair.send(Channel::Audio, to, &bytes))
    }

    async fn read(&self, router: &Router) {
        let (socket, in_transit) = (self.0.socket(Channel::Audio), Backlog::default());
        poll_fn(|task| {
            socket.when_readable(task, || {
                let mut buffer = [0; BUFFER + 256];
                (0..BURST).any(|_| {
                    let Some((datagram, source)) = socket.receive(&mut buffer) else { return true };
                    if let Err(counter) = pass_on(router, datagram, source, &in_transit) {
                        router.counters.count(counter);
                    }
                    false
                })
            });
            Poll::Pending
        })
        .await
    }
}

fn pass_on(
    router: &Router,
    datagram: &[u8],
    from: SocketAddr,
    in_transit: &Backlog,
) -> Result<(), Counter> {
    router
        .cluster
        .as_ref()
        .filter(|cluster| cluster.is_tunnel(from))
        .ok_or(Counter::MediaUnknownSource)?;
    let Carried { towards, call, leg, channel, packet } =
        rmp_serde::from_slice(datagram).map_err(|_| Counter::MediaMalformed)?;
    let is_sent = match towards {
        Towards::Client(anchor) => (router.actors.berths.get(&anchor))
            .is_some_and(|berth| berth.send(Onward::Leg(call, leg), channel, &packet)),
        Towards::Call(source) => {
            let relay =
                router.actors.relays.get(&call).filter(|_| in_transit.get() < MOST_IN_TRANSIT);
            let forwarded =
                Forwarded { leg, channel, source, datagram: packet, _transit: in_transit.add() };
            relay.map(|relay| relay.do_send(Order::Take(forwarded))).is_some()
        }
    };
    if is_sent { Ok(()) } else { Err(Counter::MediaUnsent) }
}
