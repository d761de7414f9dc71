//! Several nodes that serve one domain, on NATS JetStream.
//!
//! Every user, group and call is in one of 64 [slots](Slot), and the [roll](roll::Roll) leases each
//! slot to one node. An effect for an actor elsewhere becomes a [letter](letter::Letter). All that
//! touches NATS runs on a thread of its own, and no arbiter ever waits for it.

mod eviction;
mod import;
mod joining;
mod keeper;
mod letter;
mod link;
pub mod nats;
mod postman;
mod questions;
mod roll;
mod steward;

use std::net::SocketAddr;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwap;
use mcptt_base::Time;
use mcptt_call::{Effect, Slot};
use mcptt_sip::{Flow, Transport};
use tokio::sync::{Notify, mpsc};

pub use self::import::{Imported, import};
pub use self::joining::{Applicant, Seat};
use self::letter::addressee;
pub use self::letter::{Destination, Letter};
use self::nats::Nats;
use self::roll::{NodeId, Roll};
use crate::Counter;
use crate::media::Tunnel;
use crate::router::Router;

/// What a slot's actors take.
#[derive(Clone, Copy)]
enum Door {
    Shut,
    /// They have been restored, and groups are still learning their members.
    Settling,
    Open,
}

#[derive(Clone)]
struct Standing {
    me: NodeId,
    has_joined: bool,
    roll: Arc<Roll>,
}

impl Standing {
    fn is_member(&self) -> bool {
        self.roll.members.contains_key(&self.me)
    }

    fn others(&self) -> impl Iterator<Item = NodeId> {
        self.roll.members.keys().copied().filter(|id| *id != self.me)
    }
}

pub struct Cluster {
    pub nats: Nats,
    pub name: String,
    lease: Duration,
    listeners: Vec<(Transport, SocketAddr)>,
    pub tunnel: OnceLock<Tunnel>,
    standing: ArcSwap<Standing>,
    doors: [AtomicU8; Slot::COUNT],
    doors_changed: AtomicBool,
    /// Of the slots whose records this node may write; otherwise zero.
    pub fences: [AtomicU64; Slot::COUNT],
    outbox: mpsc::Sender<(Destination, Letter)>,
    /// Every letter has been acknowledged.
    is_flushed: AtomicBool,
    /// The leases last given up, which the roll may still show.
    released: Mutex<Vec<(Slot, u64)>>,
    /// By slot, the last generation that its actors are known to have acted on.
    announced: [AtomicU64; Slot::COUNT],
    /// The last generation that the steward has dealt with.
    followed: AtomicU64,
    provisioned: AtomicBool,
    stopping: AtomicBool,
    /// These wake the keeper and the steward.
    nudge: Notify,
    changed: Notify,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For arbiters.
impl Cluster {
    /// Gives the effect back if it is to be performed here.
    pub fn divert(&self, router: &Router, effect: Effect) -> Option<Effect> {
        let (destination, letter) = match (addressee(&effect), effect) {
            (Some((slot, waits)), effect) if !self.admits(slot, waits) => {
                (Destination::Slot(slot), Letter::of(effect)?)
            }
            (_, Effect::Registered(flow, user)) if !self.has(flow) => {
                (self.node_of(flow)?, Letter::Registered(flow, user))
            }
            (_, Effect::Deregistered(flow, user)) if !self.has(flow) => {
                (self.node_of(flow)?, Letter::Deregistered(flow, user))
            }
            (_, Effect::Note(entry)) if entry.concerns_every_door() => {
                self.post_to_all(router, false, || Letter::Note(entry.clone()));
                return Some(Effect::Note(entry));
            }
            (_, effect) => return Some(effect),
        };
        self.post(router, destination, letter);
        None
    }

    pub fn admits(&self, slot: Slot, waits_for_settling: bool) -> bool {
        let needed = if waits_for_settling { Door::Open } else { Door::Settling };
        self.doors[slot.index()].load(SeqCst) >= needed as u8
    }

    pub fn has(&self, flow: Flow) -> bool {
        self.listeners.iter().any(|(_, own)| *own == flow.local)
    }

    /// `None` while that node is away.
    pub fn node_of(&self, flow: Flow) -> Option<Destination> {
        self.standing.load().roll.at_address(flow.local).map(Destination::Node)
    }

    pub fn post(&self, router: &Router, destination: Destination, letter: Letter) {
        if self.outbox.try_send((destination, letter)).is_err() {
            router.counters.count(Counter::ClusterLettersDropped);
        }
    }

    pub fn post_to_all(&self, router: &Router, even_here: bool, letter: impl Fn() -> Letter) {
        let standing = self.standing.load();
        for node in standing.others().chain(even_here.then_some(standing.me)) {
            self.post(router, Destination::Node(node), letter());
        }
    }

    pub fn tunnel_to(&self, slot: Slot) -> Option<SocketAddr> {
        let roll = &self.standing.load().roll;
        Some(roll.members.get(&roll.lease(slot).holder?)?.card.tunnel)
    }

    pub fn is_tunnel(&self, address: SocketAddr) -> bool {
        self.standing.load().roll.members.values().any(|member| member.card.tunnel == address)
    }

    /// How many slots are in full service here.
    pub fn slots(&self) -> usize {
        Slot::all().filter(|slot| self.admits(*slot, true)).count()
    }

    /// Whether a draining node has more to give, or to say, to those who stay.
    pub fn is_handing_over(&self) -> bool {
        let Standing { me, roll, .. } = &*self.standing();
        roll.staying().next().is_some()
            && (roll.slots_of(*me).next().is_some()
                || !self.is_flushed.load(SeqCst)
                || !self.have_all_announced(roll.generation))
    }

    pub fn nudge(&self) {
        self.nudge.notify_one();
    }

    fn hear(&self, letter: &Letter) {
        match letter {
            Letter::Announced(slots, generation) => {
                slots.iter().for_each(|slot| {
                    _ = self.announced[slot.index()].fetch_max(*generation, SeqCst)
                });
            }
            _ => {
                self.provisioned.store(true, SeqCst);
                self.changed.notify_one();
            }
        }
    }
}

/// For the cluster's own thread, which alone changes the standing.
impl Cluster {
    fn standing(&self) -> Arc<Standing> {
        self.standing.load_full()
    }

    fn adopt(&self, router: &Router, roll: Arc<Roll>) {
        let before = self.standing();
        if roll.generation > before.roll.generation {
            let has_joined = before.has_joined || roll.members.contains_key(&before.me);
            self.standing.store(Standing { me: before.me, has_joined, roll }.into());
            if !self.standing().is_member() {
                router.gauge.doubt();
            }
            self.changed.notify_one();
        }
    }

    /// Nobody had struck `me` off at that time, so nobody can for most of a lease.
    fn vouch(&self, router: &Router, me: NodeId, at: Time) {
        let standing = self.standing();
        if standing.me == me && standing.is_member() {
            router.gauge.vouch(at + self.lease * 3 / 4);
        }
    }

    fn begin_again(&self) {
        let Standing { me, roll, .. } = Standing::clone(&self.standing());
        let me = NodeId { life: me.life + 1, ..me };
        self.standing.store(Standing { me, has_joined: false, roll }.into());
        self.nudge();
    }

    fn set_doors(&self, slots: &[Slot], door: Door) {
        slots.iter().for_each(|slot| self.doors[slot.index()].store(door as u8, SeqCst));
        self.doors_changed.store(true, SeqCst);
    }

    fn released(&self) -> Vec<(Slot, u64)> {
        lock(&self.released).clone()
    }

    fn release(&self, leases: Vec<(Slot, u64)>) {
        *lock(&self.released) = leases;
        self.nudge();
    }

    fn have_all_announced(&self, generation: u64) -> bool {
        self.announced.iter().all(|latest| latest.load(SeqCst) >= generation)
    }
}
