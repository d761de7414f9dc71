//! From a message's bytes, through the door, to a mailbox here or on another node.

use std::collections::BTreeSet;
use std::sync::{Arc, PoisonError};

use bytes::Bytes;
use mcptt_call::door::{Admission, Door, Postponed};
use mcptt_call::{Slot, UserInput};
use mcptt_sip::{Content, Flow, Message, Method, Owner, Status, parse, reply_statelessly};

use super::send;
use crate::Counter;
use crate::cluster::{Destination, Letter};
use crate::guard::attempt;
use crate::keys::Refresh;
use crate::router::Router;

/// SIP from outside is refused when this many inputs are waiting for its user. Everything else in
/// a mailbox was caused by a message that got past this check.
const DEEPEST_MAILBOX: usize = 1024;

/// Set for a message that another node has received: its user, if that has registered from the flow.
type Relayed = Option<Option<Owner>>;

pub fn enter(router: &Arc<Router>, flow: Flow, bytes: Bytes, relayed: Relayed) {
    let Some(postponed) = admit(router, flow, &bytes, relayed) else { return };
    // A wait in hand must not keep a stopped server's sockets open.
    let weak = Arc::downgrade(router);
    router.keys.after_refresh(move |refresh| {
        let Some(router) = weak.upgrade() else { return };
        router.shard(0).arbiter.clone().spawn_fn(move || {
            let answer = match refresh {
                Refresh::Done => admit(&router, flow, &bytes, relayed).map(|again| again.refusal),
                Refresh::NoSource => Some(postponed.refusal),
                Refresh::Failed => Some(postponed.try_later),
            };
            answer.into_iter().for_each(|packet| send(&router, packet));
        });
    });
}

/// Gives back a request that needs a key which is not at hand.
fn admit(
    router: &Arc<Router>,
    flow: Flow,
    bytes: &Bytes,
    relayed: Relayed,
) -> Option<Box<Postponed>> {
    let admission = attempt(|| {
        let found = router.transports.registered.get(&flow).filter(|_| relayed.is_none());
        let vouched = BTreeSet::from_iter(relayed.flatten());
        let registered = found.as_deref().unwrap_or(&vouched);
        let ledger = &router.ledger.read().unwrap_or_else(PoisonError::into_inner);
        let (now, config, keys) =
            (router.clock.now(), &router.config.load(), &router.keys.current());
        let load = router.gauge.read(now, config.limits.queued);
        Door { now, load, config, flow, registered, ledger, keys }.admit(bytes)
    });
    if let Some(Admission::Noted(entry, ..)) = &admission {
        router.note(entry.clone());
    }
    if admission.as_ref().is_some_and(|admission| pass_on(router, flow, bytes, relayed, admission))
    {
        return None;
    }
    match admission {
        Some(Admission::Deliver(owner, input) | Admission::Noted(_, owner, input)) => {
            deliver(router, owner, input)
        }
        Some(Admission::Trunk(owner, input))
            if router.actors.trunks.depth(&owner) < DEEPEST_MAILBOX =>
        {
            router.tell_trunk(owner, input)
        }
        // A partner repeats a request that gets no response.
        Some(Admission::Trunk(..)) => router.counters.count(Counter::SipOverflow),
        Some(Admission::UnknownKey(postponed)) => return Some(postponed),
        Some(Admission::Reply(packet)) => send(router, packet),
        Some(Admission::Refused(entry, packet)) => {
            router.counters.count(Counter::LoginsFailed);
            router.note(entry);
            send(router, packet);
        }
        Some(Admission::Malformed(packet)) => {
            router.counters.count(Counter::SipMalformed);
            send(router, packet);
        }
        Some(Admission::Stray) => router.counters.count(Counter::SipStray),
        Some(Admission::Garbage) => router.counters.count(Counter::SipGarbage),
        // The door has no state to restore.
        None => router.counters.count(Counter::Restarts),
    }
    None
}

/// Whether the message is for another node of the cluster, and has been dealt with.
fn pass_on(
    router: &Arc<Router>,
    flow: Flow,
    bytes: &Bytes,
    relayed: Relayed,
    admission: &Admission,
) -> bool {
    let (
        Some(cluster),
        Admission::Deliver(owner, _) | Admission::Noted(_, owner, _) | Admission::Trunk(owner, _),
    ) = (&router.cluster, admission)
    else {
        return false;
    };
    let (owner, gauge) = (*owner, &router.gauge);
    if relayed.is_none()
        && (gauge.is_draining() || !gauge.is_sure(router.clock.now()))
        && let Ok(Message::Request(request)) = parse(bytes, flow)
        && !request.is_in_dialog()
        && !matches!(request.method, Method::Ack | Method::Cancel)
    {
        // So that a balancer tries another node.
        let reason = if gauge.is_draining() { "Draining" } else { "Cluster Unreachable" };
        let content = Content::new().reason(reason).header("Retry-After", 2);
        send(router, reply_statelessly(&request, flow, Status::SERVICE_UNAVAILABLE, &content));
        return true;
    }
    let (slot, found) = (Slot::of_user(owner), || router.transports.registered.get(&flow));
    let is_away = !cluster.admits(slot, false);
    if is_away {
        let registered =
            relayed.flatten() == Some(owner) || found().is_some_and(|own| own.contains(&owner));
        let letter = Letter::Sip { owner, flow, bytes: bytes.clone(), registered };
        cluster.post(router, Destination::Slot(slot), letter);
    }
    is_away
}

fn deliver(router: &Arc<Router>, owner: Owner, input: UserInput) {
    if router.actors.users.depth(&owner) < DEEPEST_MAILBOX {
        return router.tell_user(owner, input);
    }
    router.counters.count(Counter::SipOverflow);
    if let UserInput::Sip { message: Message::Request(request), flow, .. }
    | UserInput::Token { request, flow, .. } = input
        && request.method != Method::Ack
    {
        let content = Content::new().header("Retry-After", 1);
        send(router, reply_statelessly(&request, flow, Status::SERVICE_UNAVAILABLE, &content));
    }
}
