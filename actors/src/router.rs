//! What all actors share, and the carrying out of effects.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};

use actix::Addr;
use arc_swap::ArcSwap;
use dashmap::DashMap;
use foldhash::quality::RandomState;
use mcptt_base::{Rng, keyed_hash};
use mcptt_call::door::{Entry, Ledger};
use mcptt_call::view::Observation;
use mcptt_call::{
    Aliases, AnchorId, Config, Effect, FanOut, Group, GroupId, GroupInput, Session, SessionId,
    SessionInput,
};
use mcptt_call::{Core, Fetched, Trunk, TrunkInput, User, UserInput};
use mcptt_sip::Owner;

use crate::clock::Clock;
use crate::cluster::Cluster;
use crate::counters::Counters;
use crate::gauge::Gauge;
use crate::keys::Keys;
use crate::media::{self, Berth, MediaRelay, PortPool};
use crate::observe::Observer;
use crate::provisions::Provisions;
use crate::registry::Registry;
use crate::store::{Record, Store, record_of};
use crate::supervisor::Shard;
use crate::transport::{self, Transports};
use crate::worker::{Errand, Resident, Worker};
use crate::{Counter, Fetcher, Operations};

pub struct Router {
    pub config: ArcSwap<Config>,
    pub store: Option<Store>,
    /// No timer runs meanwhile, or its effects would reach neighbours that are not restored yet.
    pub restoring: AtomicBool,
    pub provisions: Mutex<Provisions>,
    pub operations: Operations,
    pub observer: Observer,
    pub cluster: Option<Arc<Cluster>>,
    pub gauge: Arc<Gauge>,
    pub clock: Clock,
    pub counters: Counters,
    pub shards: Vec<Shard>,
    pub transports: Transports,
    pub ports: Arc<PortPool>,
    pub fetcher: Option<Fetcher>,
    pub keys: Keys,
    pub ledger: RwLock<Ledger>,
    pub actors: Actors,
}

#[derive(Default)]
pub struct Actors {
    pub users: Registry<User>,
    pub groups: Registry<Group>,
    pub sessions: Registry<Session>,
    pub fan_outs: Registry<FanOut>,
    pub aliases: Registry<Aliases>,
    pub trunks: Registry<Trunk>,
    pub relays: DashMap<SessionId, Addr<MediaRelay>, RandomState>,
    pub berths: DashMap<AnchorId, Arc<Berth>>,
}

impl Router {
    /// [`Gauge::is_muted`] at this moment. A single server never is, and is spared the clock.
    pub fn is_muted(&self) -> bool {
        self.cluster.is_some() && self.gauge.is_muted(self.clock.now())
    }

    /// What `here` starts runs beside it, so a group's session, fan-out and media share an arbiter.
    pub fn perform(self: &Arc<Self>, here: &Shard, effect: Effect) {
        let effect = match &self.cluster {
            Some(cluster) => cluster.divert(self, effect),
            None => Some(effect),
        };
        let Some(effect) = effect else { return };
        match effect {
            Effect::Send(packet) => transport::send(self, packet),
            // The worker has seen to it.
            Effect::Commit => {}
            Effect::Registered(flow, owner) => transport::register(self, flow, owner),
            Effect::Deregistered(flow, owner) => self.transports.deregister(flow, owner),
            Effect::Note(entry) => self.note(entry),
            Effect::User(owner, input) => self.tell_user(owner, input),
            Effect::Group(id, input) => self.tell_group(&id, input),
            Effect::StartSession(session) => {
                let (id, most) = (session.key(), self.config.load().limits.calls);
                self.start_session(here, *session);
                if most.is_some_and(|most| self.actors.sessions.count() > most) {
                    self.actors.sessions.send(&id, SessionInput::Congested);
                }
            }
            Effect::Session(id, input) => self.tell::<Session>(here, id, input),
            Effect::StartFanOut(fan_out) => self.start(here, *fan_out),
            Effect::FanOut(id, input) => self.tell::<FanOut>(here, id, input),
            Effect::Anchor(id, input) => {
                // Connect must not overtake the SIP that it follows from.
                transport::outbox::flush(self);
                Berth::obey(self, here, id, input);
            }
            Effect::Aliases(input) => {
                self.actors.aliases.send_or_start(&(), input, |_| {
                    Some(Worker::start(self, here, self.config.load_full(), Aliases::default()))
                });
            }
            Effect::Trunk(owner, input) => self.tell_trunk(owner, input),
            Effect::Fetch(id, etag) => self.fetch(id, etag),
            Effect::Observed(observation) => self.observe(observation),
            Effect::Media(id, input) => {
                if let Some(relay) = self.actors.relays.get(&id) {
                    relay.do_send(media::Order::Do(input));
                }
            }
        }
    }

    fn observe(&self, observation: Observation) {
        let metrics = &self.observer.metrics;
        match observation {
            Observation::Answered(after) => metrics.set_up.observe(after.as_secs_f64()),
            Observation::Ended(record) => {
                metrics.note_end(&record);
                let store = self.store.as_ref().filter(|_| !self.operations.retention.is_zero());
                if store.is_some_and(|store| !store.file(*record)) {
                    self.counters.count(Counter::CallRecordsDropped);
                }
            }
        }
    }

    pub fn provisions(&self) -> MutexGuard<'_, Provisions> {
        self.provisions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn enter(&self, entry: Entry) -> Option<Effect> {
        self.ledger.write().unwrap_or_else(PoisonError::into_inner).enter(entry)
    }

    pub fn note(self: &Arc<Self>, entry: Entry) {
        self.enter(entry).into_iter().for_each(|effect| self.perform(self.shard(0), effect));
    }

    pub fn tell_user(self: &Arc<Self>, owner: Owner, input: UserInput) {
        let returned = self.actors.users.send_or_start(&owner, input, |first| {
            let config = self.config.load_full();
            let user = User::new(owner, first, &config, fresh_rng())?;
            Some(Worker::start(self, self.shard(owner.0), config, user))
        });
        self.answer_for::<User>(owner, returned);
    }

    pub fn tell_trunk(self: &Arc<Self>, owner: Owner, input: TrunkInput) {
        let returned = self.actors.trunks.send_or_start(&owner, input, |first| {
            let config = self.config.load_full();
            let trunk = Trunk::new(first, &config, fresh_rng())?;
            Some(Worker::start(self, self.shard(owner.0), config, trunk))
        });
        self.answer_for::<Trunk>(owner, returned);
    }

    /// A request in a dialog whose actor has finished is still owed a response.
    fn answer_for<C: Core>(self: &Arc<Self>, key: C::Key, input: Option<C::Input>) {
        if let Some(Effect::Send(packet)) = input.and_then(|input| C::undeliverable(key, input)) {
            transport::send(self, packet);
        }
    }

    fn tell_group(self: &Arc<Self>, id: &GroupId, input: GroupInput) {
        self.actors.groups.send_or_start(id, input, |_| {
            let config = self.config.load_full();
            let group = Group::new(id.clone(), &config, fresh_rng());
            Some(Worker::start(self, self.shard_of(id), config, group))
        });
    }

    fn fetch(self: &Arc<Self>, id: GroupId, etag: Option<String>) {
        let Some(fetcher) = &self.fetcher else {
            // With no server to ask, there are no groups but the directory's.
            return self.tell_group(&id, GroupInput::Fetched(Fetched::NotFound));
        };
        // A fetch in hand must not keep a stopped server's sockets open.
        let router = Arc::downgrade(self);
        fetcher.fetch(id, etag, move |id, fetched| {
            let Some(router) = router.upgrade() else { return };
            if matches!(fetched, Fetched::Failed(_)) {
                router.counters.count(Counter::GroupFetchesFailed);
            }
            router.perform(
                router.shard_of(&id),
                Effect::Group(id.clone(), GroupInput::Fetched(fetched)),
            );
        });
    }

    fn tell<C: Resident>(self: &Arc<Self>, here: &Shard, key: C::Key, input: C::Input) {
        let returned = C::registry(self).send(&key, input);
        if let Some(effect) = returned.and_then(|input| C::undeliverable(key, input)) {
            self.perform(here, effect);
        }
    }

    pub fn start<C: Resident>(self: &Arc<Self>, here: &Shard, core: C) {
        C::registry(self)
            .insert(core.key(), Worker::start(self, here, self.config.load_full(), core));
    }

    pub fn start_session(self: &Arc<Self>, here: &Shard, session: Session) {
        let id = session.key();
        self.actors.relays.insert(id, MediaRelay::start(self, here, id));
        self.start(here, session);
    }

    /// Every actor takes it up before its next step.
    pub fn reconfigure(&self, config: Arc<Config>) {
        self.config.store(config);
        self.wake_all();
    }

    /// Every actor looks at the configuration, and at its deadline.
    pub fn wake_all(&self) -> Errand {
        let errand = Errand::default();
        let Actors { users, groups, sessions, fan_outs, aliases, trunks, .. } = &self.actors;
        users.reconfigure(&errand);
        groups.reconfigure(&errand);
        aliases.reconfigure(&errand);
        sessions.reconfigure(&errand);
        fan_outs.reconfigure(&errand);
        trunks.reconfigure(&errand);
        errand
    }

    pub fn shard_of(&self, group: &GroupId) -> &Shard {
        self.shard(keyed_hash([0, 0], group.as_str().as_bytes()))
    }

    pub fn shard(&self, hash: u64) -> &Shard {
        &self.shards[(hash % self.shards.len() as u64) as usize]
    }
}

pub fn fresh_rng() -> Rng {
    Rng::new(rand::random())
}

impl Resident for User {
    const RECORD: Option<fn(&Self) -> Option<Record>> = Some(record_of);

    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.users
    }
}

impl Resident for Group {
    const RECORD: Option<fn(&Self) -> Option<Record>> = Some(record_of);

    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.groups
    }
}

impl Resident for Session {
    const RECORD: Option<fn(&Self) -> Option<Record>> = Some(record_of);

    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.sessions
    }

    fn retire(router: &Router, id: &SessionId) {
        if let Some((_, relay)) = router.actors.relays.remove(id) {
            relay.do_send(media::Order::Stop);
        }
    }
}

impl Resident for FanOut {
    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.fan_outs
    }
}

impl Resident for Aliases {
    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.aliases
    }
}

impl Resident for Trunk {
    const RECORD: Option<fn(&Self) -> Option<Record>> = Some(record_of);

    fn registry(router: &Router) -> &Registry<Self> {
        &router.actors.trunks
    }
}
