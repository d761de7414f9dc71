//! The cores of each kind, and the life that a supervisor would give them.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use mcptt_base::Time;
use mcptt_call::{
    Aliases, Context, Core, Effect, FanOut, Group, Session, SessionId, SessionInput, Trunk, User,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::server::{Job, Server};
use super::store::record_of;

type Record<C> = Option<fn(&C) -> Option<Vec<u8>>>;

/// A kind of core that a [`Sim`](crate::Sim) runs.
pub trait Hosted: Core<Key: Ord> + Serialize + DeserializeOwned {
    /// For a kind that outlives its process.
    #[doc(hidden)]
    const RECORD: Record<Self> = None;

    #[doc(hidden)]
    fn shelf(server: &mut Server) -> &mut Shelf<Self>;

    /// The core that starts when `key` is first addressed, if any does.
    #[doc(hidden)]
    fn start(_: &mut Server, _: &Self::Key, _: &Self::Input) -> Option<Self> {
        None
    }

    #[doc(hidden)]
    fn clear_up(_: &mut Server, _: &Self::Key) {}
}

impl Hosted for User {
    const RECORD: Record<Self> = Some(record_of);

    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.users
    }

    fn start(server: &mut Server, owner: &Self::Key, first: &Self::Input) -> Option<Self> {
        Self::new(*owner, first, &server.config, server.rng.fork())
    }
}

impl Hosted for Group {
    const RECORD: Record<Self> = Some(record_of);

    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.groups
    }

    fn start(server: &mut Server, id: &Self::Key, _: &Self::Input) -> Option<Self> {
        Some(Self::new(id.clone(), &server.config, server.rng.fork()))
    }
}

impl Hosted for Aliases {
    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.aliases
    }

    fn start(_: &mut Server, (): &(), _: &Self::Input) -> Option<Self> {
        Some(Self::default())
    }
}

impl Hosted for Trunk {
    const RECORD: Record<Self> = Some(record_of);

    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.trunks
    }

    fn start(server: &mut Server, _: &Self::Key, first: &Self::Input) -> Option<Self> {
        Self::new(first, &server.config, server.rng.fork())
    }
}

impl Hosted for Session {
    const RECORD: Record<Self> = Some(record_of);

    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.sessions
    }

    fn clear_up(server: &mut Server, id: &SessionId) {
        server.queue.push_back(Job::CloseMedia(*id));
        for fan_out in server.fan_outs.keys().iter().filter(|fan_out| fan_out.session == *id) {
            server.fan_outs.take(fan_out);
        }
    }
}

impl Hosted for FanOut {
    fn shelf(server: &mut Server) -> &mut Shelf<Self> {
        &mut server.fan_outs
    }
}

type Fault<Input> = Box<dyn Fn(&Input) -> bool>;

pub struct Shelf<C: Core> {
    cores: BTreeMap<C::Key, C>,
    deadlines: BTreeSet<(Time, C::Key)>,
    /// When each changed core is to be saved.
    pub(super) unsaved: BTreeMap<C::Key, Time>,
    pub(super) fault: Option<Fault<C::Input>>,
}

impl<C: Core> Default for Shelf<C> {
    fn default() -> Self {
        Self {
            cores: BTreeMap::new(),
            deadlines: BTreeSet::new(),
            unsaved: BTreeMap::new(),
            fault: None,
        }
    }
}

impl<C: Hosted> Shelf<C> {
    pub(super) fn put(&mut self, core: C) {
        self.deadlines.extend(core.deadline().map(|at| (at, core.key())));
        self.cores.insert(core.key(), core);
    }

    fn take(&mut self, key: &C::Key) -> Option<C> {
        let core = self.cores.remove(key)?;
        self.deadlines.remove(&(core.deadline().unwrap_or_default(), core.key()));
        Some(core)
    }

    pub(super) fn has(&self, key: &C::Key) -> bool {
        self.cores.contains_key(key)
    }

    pub(super) fn get(&self, key: &C::Key) -> Option<&C> {
        self.cores.get(key)
    }

    pub(super) fn cores(&self) -> impl Iterator<Item = &C> {
        self.cores.values()
    }

    pub(super) fn keys(&self) -> Vec<C::Key> {
        self.cores.keys().cloned().collect()
    }

    pub(super) fn deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|(at, _)| *at)
    }
}

/// What a step means for the core's record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Nothing,
    /// A change, if it has had effects.
    Tick,
    Change,
    /// A change that may be committed.
    Request,
}

impl Server {
    pub(super) fn deliver<C: Hosted>(&mut self, key: C::Key, input: C::Input) {
        let Some(core) = C::shelf(self).take(&key).or_else(|| C::start(self, &key, &input)) else {
            return self.queue.extend(C::undeliverable(key, input).map(Job::Effect));
        };
        match C::shelf(self).fault.take_if(|applies| applies(&input)) {
            Some(_) => self.drive(core, Mark::Change, |core, cx| core.failed(cx, input)),
            None => {
                let mark = if C::is_fleeting(&input) { Mark::Nothing } else { Mark::Request };
                self.drive(core, mark, |core, cx| core.handle(cx, input))
            }
        }
    }

    pub(super) fn tick<C: Hosted>(&mut self) {
        let now = self.now;
        let due = C::shelf(self).deadlines.iter().take_while(|(at, _)| *at <= now);
        for (_, key) in due.cloned().collect::<Vec<_>>() {
            let core = C::shelf(self).take(&key).expect("every deadline has its core");
            self.drive(core, Mark::Tick, C::tick);
        }
    }

    pub(super) fn crash(&mut self, id: SessionId) {
        let Some(session) = self.sessions.take(&id) else { return };
        self.drive(session, Mark::Change, |session, cx| {
            let doomed = AssertUnwindSafe(|| session.clone().handle(cx, SessionInput::Crash));
            assert!(catch_unwind(doomed).is_err(), "the injected fault did not panic");
            cx.effects.clear();
            session.failed(cx, SessionInput::Crash);
        });
    }

    /// Gives how many there were.
    pub(super) fn abandon<C: Hosted>(&mut self, name: &str) -> usize {
        let named = |core: &&C| core.name().to_string().contains(name);
        let keys: Vec<_> = C::shelf(self).cores.values().filter(named).map(C::key).collect();
        let count = keys.len();
        for key in keys {
            let core = C::shelf(self).take(&key).expect("it was just found");
            self.drive(core, Mark::Change, C::abandon);
            if let (Some(core), Some(store)) = (C::shelf(self).take(&key), &mut self.store) {
                store.save(self.now, &core, false);
            }
            C::clear_up(self, &key);
        }
        count
    }

    pub(super) fn reconfigure_all<C: Hosted>(&mut self) {
        for key in C::shelf(self).keys() {
            if let Some(core) = C::shelf(self).take(&key) {
                self.drive(core, Mark::Change, C::reconfigure);
            }
        }
    }

    fn drive<C: Hosted>(
        &mut self,
        mut core: C,
        mark: Mark,
        step: impl FnOnce(&mut C, &mut Context),
    ) {
        let mut effects = Vec::new();
        step(
            &mut core,
            &mut Context {
                now: self.now,
                load: self.load,
                config: &self.config,
                effects: &mut effects,
            },
        );
        let commits = effects.iter().any(|effect| matches!(effect, Effect::Commit));
        if core.is_finished()
            || !(mark == Mark::Nothing || mark == Mark::Tick && effects.is_empty())
        {
            self.note_change(&core, commits && mark == Mark::Request);
        }
        self.queue.extend(effects.into_iter().map(Job::Effect));
        if self.restores {
            core = serde_json::from_str(&serde_json::to_string(&core).unwrap()).unwrap();
        }
        match core.is_finished() {
            true => C::clear_up(self, &core.key()),
            false => C::shelf(self).put(core),
        }
    }
}
