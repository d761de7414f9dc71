//! Gathers the SIP datagrams that an arbiter's actors write in one round, and sends them together.
//!
//! Besides the system calls, that saves each actor's step from finding the caches full of the kernel.

use std::cell::RefCell;
use std::sync::Arc;
use std::task::{Poll, Waker};

use mcptt_sip::Packet;

use super::udp;
use crate::router::Router;

const MOST: usize = 32;

struct Outbox {
    packets: Vec<Packet>,
    sender: Waker,
}

thread_local! {
    /// `None` on a thread that is no shard's.
    static OUTBOX: RefCell<Option<Outbox>> = const { RefCell::new(None) };
}

/// Sends what is left when the arbiter stops.
struct Open(Arc<Router>);

impl Drop for Open {
    fn drop(&mut self) {
        udp::send(&self.0, &OUTBOX.take().map(|outbox| outbox.packets).unwrap_or_default());
    }
}

/// Runs after the tasks that were awake at the first datagram, and before any woken since.
/// Another arbiter may hear of a datagram, and send its own, before it has gone.
pub async fn run(router: Arc<Router>) {
    let open = Open(router);
    std::future::poll_fn(|task| {
        OUTBOX.with_borrow_mut(|outbox| {
            outbox.get_or_insert_with(|| Outbox {
                packets: Vec::new(),
                sender: task.waker().clone(),
            });
        });
        flush(&open.0);
        Poll::Pending
    })
    .await
}

pub fn post(router: &Arc<Router>, packet: Packet) {
    let waiting = OUTBOX.with_borrow_mut(|outbox| {
        let Some(Outbox { packets, sender }) = outbox else { return Err(packet) };
        packets.is_empty().then(|| sender.wake_by_ref());
        packets.push(packet);
        Ok(packets.len())
    });
    match waiting {
        Ok(..MOST) => {}
        Ok(_) => flush(router),
        Err(packet) => udp::send(router, &[packet]),
    }
}

/// Also for before something that must not overtake them.
pub fn flush(router: &Arc<Router>) {
    let take = |outbox: &mut Outbox| outbox.packets.drain(..).collect::<Vec<_>>();
    udp::send(router, &OUTBOX.with_borrow_mut(|own| own.as_mut().map(take)).unwrap_or_default());
}
