//! Carries on from what the store holds.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use mcptt_call::{
    Context, Core, Durable, Effect, Group, Load, Session, SessionId, SessionInput, Trunk, User,
    Wave,
};
use tracing::{error, info};

use crate::guard::attempt;
use crate::router::{Router, fresh_rng};
use crate::store::{Found, StoreError, record_of};
use crate::supervisor::Shard;
use crate::worker::Errand;

/// The mailboxes empty within moments, unless some partner keeps them busy.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Records {
    users: Vec<User>,
    trunks: Vec<Trunk>,
    groups: Vec<Group>,
    sessions: Vec<Session>,
}

impl Records {
    pub fn read(found: &mut Found) -> Result<Self, StoreError> {
        Ok(Self {
            users: found.take(User::KIND)?,
            trunks: found.take(Trunk::KIND)?,
            groups: found.take(Group::KIND)?,
            sessions: found.take(Session::KIND)?,
        })
    }

    /// Returns when the restored actors agree with each other, so the listeners may start.
    pub fn restore(self, router: &Arc<Router>) {
        if self.users.len() + self.trunks.len() + self.groups.len() + self.sessions.len() == 0 {
            return;
        }
        info!(users = self.users.len(), calls = self.sessions.len(), "restoring");
        router.restoring.store(true, SeqCst);
        for call in self.revive(router) {
            router.actors.sessions.send(&call, SessionInput::Resume(None));
        }
        wait_until(|| router.gauge.backlog.get() == 0);
        router.restoring.store(false, SeqCst);
        router.wake_all();
    }

    /// Starts the actors, and blocks until they have said what they have to. Gives the calls.
    pub fn revive(self, router: &Arc<Router>) -> Vec<SessionId> {
        let Self { users, trunks, groups, sessions } = self;
        let mut revival = Revival { router, effects: Vec::new() };
        revival.revive(users, |user| router.shard(user.key().0), Router::start);
        revival.revive(trunks, |trunk| router.shard(trunk.key().0), Router::start);
        let (of_users, calls) = (
            std::mem::take(&mut revival.effects),
            sessions.iter().map(Core::key).collect::<Vec<_>>(),
        );
        revival.revive(sessions, |session| router.shard_of(session.group()), Router::start_session);
        revival.revive(groups, |group| router.shard_of(&group.key()), Router::start);
        let mut batches = [of_users, revival.effects];
        for wave in Wave::ALL {
            for batch in &mut batches {
                perform(
                    router,
                    batch.extract_if(.., |(_, effect)| effect.wave() == wave).collect(),
                );
            }
        }
        calls
    }
}

struct Revival<'a> {
    router: &'a Arc<Router>,
    effects: Vec<(&'a Shard, Effect)>,
}

impl<'a> Revival<'a> {
    fn revive<C: Durable>(
        &mut self,
        cores: Vec<C>,
        shard: impl Fn(&C) -> &'a Shard,
        start: fn(&Arc<Router>, &Shard, C),
    ) {
        let (router, config) = (self.router, self.router.config.load());
        for mut core in cores {
            let (here, key, mut effects) =
                (shard(&core), (C::KIND, core.name().to_string()), Vec::new());
            let now = router.clock.now();
            let cx =
                &mut Context { now, load: Load::Normal, config: &config, effects: &mut effects };
            // One record that panics must not keep the server from ever starting again.
            if attempt(|| core.restore(cx, fresh_rng())).is_none() {
                error!(actor = C::KIND, name = key.1, "dropped, because it could not be restored");
                router.store.iter().for_each(|store| store.save(key.clone(), None));
                continue;
            }
            // Its sequence numbers have moved on, and must not be used again after another crash.
            let record = record_of(&core).filter(|_| !core.is_finished());
            router
                .store
                .iter()
                .zip([(key, record)])
                .for_each(|(store, (key, record))| store.save(key, record));
            if !core.is_finished() {
                start(router, here, core);
            }
            self.effects.extend(effects.into_iter().map(|effect| (here, effect)));
        }
    }
}

/// On the arbiters, where sockets have to be opened. Returns when all that follows has been done.
fn perform(router: &Arc<Router>, effects: Vec<(&Shard, Effect)>) {
    let mut shares: Vec<Vec<Effect>> = router.shards.iter().map(|_| Vec::new()).collect();
    for (here, effect) in effects {
        let index = router.shards.iter().position(|shard| std::ptr::eq(shard, here));
        shares[index.unwrap_or_default()].push(effect);
    }
    let busy = Errand::default();
    for (shard, effects) in router.shards.iter().zip(shares) {
        let (router, here, busy) = (router.clone(), shard.clone(), busy.clone());
        shard.arbiter.spawn_fn(move || {
            effects.into_iter().for_each(|effect| router.perform(&here, effect));
            drop(busy);
        });
    }
    // A node of a cluster is serving others meanwhile, and holds these messages back itself.
    wait_until(|| busy.is_done() && (router.cluster.is_some() || router.gauge.backlog.get() == 0));
}

fn wait_until(condition: impl Fn() -> bool) {
    let began = Instant::now();
    while !condition() && began.elapsed() < LONGEST_WAIT {
        std::thread::sleep(Duration::from_millis(1));
    }
}
