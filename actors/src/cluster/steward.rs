//! Makes this node's actors those of the slots that the roll gives it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use mcptt_call::{Config, SessionId, SessionInput, Slot, Topology};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use super::letter::Letter;
use super::nats::{ClusterError, RETRY, failed};
use super::roll::NodeId;
use super::{Cluster, Door, Standing};
use crate::recovery::Records;
use crate::router::Router;
use crate::store::{Found, jetstream};
use crate::worker::Departure;
use crate::{Control, provisions};

const POLL: Duration = Duration::from_millis(10);
/// In case some node can restore nothing.
const LONGEST_SETTLING: Duration = Duration::from_secs(15);
/// For what groups pass on to temporary groups, after the users have spoken.
const ECHO: Duration = Duration::from_millis(200);

/// Restored slots. A group learns its members from all other slots, and only then hears of its call.
struct Settling {
    slots: Vec<Slot>,
    calls: Vec<SessionId>,
    generation: u64,
    ends: Instant,
}

pub struct Steward {
    router: Arc<Router>,
    cluster: Arc<Cluster>,
    /// With their fences.
    held: BTreeMap<Slot, u64>,
    settling: Vec<Settling>,
    generation: u64,
    /// As of the last time that all had settled.
    members: Vec<NodeId>,
}

impl Steward {
    pub fn new(router: Arc<Router>, cluster: Arc<Cluster>) -> Self {
        Self {
            router,
            cluster,
            held: BTreeMap::new(),
            settling: Vec::new(),
            generation: 0,
            members: Vec::new(),
        }
    }

    pub async fn run(mut self) {
        loop {
            if let Err(error) = self.step().await {
                warn!(%error, "cannot take up this node's share of the cluster yet");
                sleep(RETRY).await;
            }
            let pause = if self.settling.is_empty() { RETRY } else { POLL };
            _ = timeout(pause, self.cluster.changed.notified()).await;
        }
    }

    async fn step(&mut self) -> Result<(), ClusterError> {
        let standing = self.cluster.standing();
        if !standing.is_member() {
            if standing.has_joined && !self.cluster.stopping.load(SeqCst) {
                warn!(slots = self.held.len(), "struck off; dropping what others have taken over");
                self.evict(self.held.keys().copied().collect(), Departure::Dropped).await;
                (self.generation, self.settling) = (0, Vec::new());
                self.cluster.begin_again();
            }
            return Ok(());
        }
        if self.generation == 0 || self.cluster.provisioned.swap(false, SeqCst) {
            self.read_provisions()
                .await
                .inspect_err(|_| self.cluster.provisioned.store(true, SeqCst))?;
        }
        if self.generation < standing.roll.generation {
            self.follow(&standing).await?;
            self.generation = standing.roll.generation;
        }
        self.settle().await;
        if self.settling.is_empty() {
            self.cluster.followed.store(self.generation, SeqCst);
            // A node that has gone may have saved a change to the directory, and told nobody.
            let members = &standing.roll.members;
            let before = std::mem::replace(&mut self.members, members.keys().copied().collect());
            self.cluster
                .provisioned
                .fetch_or(before.iter().any(|id| !members.contains_key(id)), SeqCst);
            self.hand_over_surplus().await;
        }
        Ok(())
    }

    async fn read_provisions(&self) -> Result<(), ClusterError> {
        let rows = jetstream::read(&self.cluster.nats, None).await?;
        let control = Control(self.router.clone());
        let take_up = move || {
            Found::in_cluster(rows).take(provisions::KIND).map(|all| control.take_up_all(all))
        };
        aside(take_up).await?.map_err(unreadable)
    }

    async fn follow(&mut self, Standing { me, roll, .. }: &Standing) -> Result<(), ClusterError> {
        let released = self.cluster.released();
        let leases = roll.slots_of(*me).map(|slot| (slot, roll.lease(slot).fence));
        let is_new =
            |lease: &(Slot, u64)| !self.held.contains_key(&lease.0) && !released.contains(lease);
        let gained: BTreeMap<_, _> = leases.filter(is_new).collect();
        let reads = gained.keys().map(|slot| jetstream::read(&self.cluster.nats, Some(*slot)));
        let rows = try_join_all(reads).await?.into_iter().flatten().collect();
        let mut found = Found::in_cluster(rows);
        let (keys, records) = aside(move || (found.keys(), Records::read(&mut found))).await?;
        let records = records.map_err(unreadable)?;

        let is_staying = roll.staying().any(|(id, _)| id == *me);
        let topology = Topology {
            generation: roll.generation,
            fences: Slot::all()
                .map(|slot| roll.lease(slot).fence)
                .collect::<Vec<_>>()
                .try_into()
                .expect("one each"),
            own: self.cluster.listeners.iter().copied().filter(|_| is_staying).collect(),
            staying: roll.staying().flat_map(|(_, card)| card.sip.clone()).collect(),
        };
        let router = self.router.clone();
        aside(move || set_topology(&router, &topology)).await?;
        let slots: Vec<Slot> = gained.keys().copied().collect();
        gained
            .iter()
            .for_each(|(slot, fence)| self.cluster.fences[slot.index()].store(*fence, SeqCst));
        self.held.extend(gained);
        self.router.store.iter().for_each(|store| store.reset(&slots, keys.clone()));
        let router = self.router.clone();
        let calls = aside(move || records.revive(&router)).await?;
        self.cluster.set_doors(&slots, Door::Settling);

        self.router.wake_all().done().await;
        let (held, generation) = (Vec::from_iter(self.held.keys().copied()), roll.generation);
        self.cluster
            .post_to_all(&self.router, true, || Letter::Announced(held.clone(), generation));
        if !slots.is_empty() {
            self.settling.push(Settling {
                slots,
                calls,
                generation,
                ends: Instant::now() + LONGEST_SETTLING,
            });
        }
        Ok(())
    }

    async fn settle(&mut self) {
        let (now, sessions) = (Instant::now(), &self.router.actors.sessions);
        for own in
            self.settling.iter_mut().filter(|own| self.cluster.have_all_announced(own.generation))
        {
            own.ends = own.ends.min(if own.calls.is_empty() { now } else { now + ECHO });
        }
        for Settling { slots, calls, .. } in self.settling.extract_if(.., |own| own.ends <= now) {
            let resume = |call| {
                sessions.send(call, SessionInput::Resume(None));
                sessions.look(call, |_| ())
            };
            join_all(calls.iter().map(resume)).await;
            self.cluster.set_doors(&slots, Door::Open);
            info!(slots = slots.len(), calls = calls.len(), "taken over");
        }
    }

    async fn hand_over_surplus(&mut self) {
        let (Standing { me, roll, .. }, router) = (&*self.cluster.standing(), &self.router);
        let mut surplus = roll.surplus(*me);
        // Until the roll shows what we last did or were given, it is no guide.
        let is_current =
            roll.generation == self.generation && roll.slots_of(*me).eq(self.held.keys().copied());
        let can_save = router.store.as_ref().is_some_and(|store| !store.is_failing());
        surplus.retain(|_| is_current && can_save && router.gauge.is_sure(router.clock.now()));
        if !surplus.is_empty() {
            info!(slots = surplus.len(), "handing over");
            let leases = surplus.iter().map(|slot| (*slot, self.held[slot])).collect();
            self.evict(surplus, Departure::Saved).await;
            self.cluster.release(leases);
        }
    }

    async fn evict(&mut self, slots: Vec<Slot>, departure: Departure) {
        self.cluster.set_doors(&slots, Door::Shut);
        super::eviction::evict(&self.router, &slots, departure).await;
        if let Some(store) = &self.router.store {
            let is_wanted = || departure == Departure::Saved && self.cluster.standing().is_member();
            while is_wanted() && store.flush().await != Ok(true) {
                sleep(RETRY).await;
            }
            store.reset(&slots, Vec::new());
        }
        for slot in slots {
            self.cluster.fences[slot.index()].store(0, SeqCst);
            self.held.remove(&slot);
        }
    }
}

/// This thread also renews the leases, so it must not decode a share of the store or wait for a lock.
async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, ClusterError> {
    spawn_blocking(work).await.map_err(failed)
}

fn set_topology(router: &Router, topology: &Topology) {
    let with =
        |config: &Config| Arc::new(Config { topology: Some(topology.clone()), ..config.clone() });
    let mut provisions = router.provisions();
    let running = router.config.load_full();
    let is_shared = Arc::ptr_eq(&running, &provisions.base);
    provisions.base = with(&provisions.base);
    router.config.store(if is_shared { provisions.base.clone() } else { with(&running) });
}

fn unreadable(error: crate::StoreError) -> ClusterError {
    ClusterError::Unreadable(error.to_string())
}
