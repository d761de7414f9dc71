//! The life of a server's process: a kill, a start on what the store holds, and a reload.

use mcptt_call::{
    Aliases, Config, Context, Durable, Effect, FanOut, Group, Session, SessionInput, Trunk, User,
    Wave,
};

use super::Sim;
use super::server::{Job, Server};
use super::shelf::Hosted;
use super::store::Store;
use crate::Setup;

impl Sim {
    /// Gives each server a store. It must come before anything that a restart is to keep.
    pub fn with_store(self) -> Self {
        self.each(|server| server.store = Some(Store::default()));
        self
    }

    /// As `kill -9`: all is lost but what the store has written, and nothing is received.
    pub fn kill(&self) {
        self.each(Server::kill);
    }

    /// Starts what has been killed.
    pub fn start(&self) {
        self.each(Server::start);
        self.act(|_| {});
    }

    pub fn restart(&self) {
        self.kill();
        self.start();
    }

    /// A running server takes up the configuration at once, and a killed one when it starts.
    pub fn reconfigure(&self, setup: &Setup) {
        self.at(setup.domain()).each(|server| server.reconfigure(setup.config()));
        self.act(|_| {});
    }
}

impl Server {
    fn kill(&mut self) {
        self.store.as_mut().expect("a simulation `with_store`").lose_batch();
        (self.users, self.groups, self.sessions, self.fan_outs, self.aliases, self.trunks) =
            Default::default();
        (self.queue, self.outbox, self.fetches, self.ledger) = Default::default();
        let flows = std::mem::take(&mut self.registered).into_keys();
        self.severed.extend(flows.filter(|flow| flow.transport.is_reliable()));
        self.media.close_all();
        self.is_down = true;
    }

    fn start(&mut self) {
        if !std::mem::take(&mut self.is_down) {
            return;
        }
        // No nonce outlives its process.
        self.config.realm.key = [self.rng.next_u64(), self.rng.next_u64()];
        let of_users = self.revive::<User>().into_iter().chain(self.revive::<Trunk>()).collect();
        let of_calls = self.revive::<Session>().into_iter().chain(self.revive::<Group>()).collect();
        let (mut batches, calls): ([Vec<Effect>; 2], _) =
            ([of_users, of_calls], self.sessions.keys());
        calls.iter().for_each(|call| self.media.start(*call));
        for wave in Wave::ALL {
            for batch in &mut batches {
                self.finish(batch.extract_if(.., |effect| effect.wave() == wave));
            }
        }
        self.finish(
            calls.into_iter().map(|call| Effect::Session(call, SessionInput::Resume(None))),
        );
    }

    fn revive<C: Hosted + Durable>(&mut self) -> Vec<Effect> {
        let (mut store, mut effects) = (self.store.take().unwrap_or_default(), Vec::new());
        for mut core in store.read::<C>() {
            let cx = &mut Context {
                now: self.now,
                load: self.load,
                config: &self.config,
                effects: &mut effects,
            };
            core.restore(cx, self.rng.fork());
            store.save(self.now, &core, !core.is_finished());
            if !core.is_finished() {
                C::shelf(self).put(core);
            }
        }
        self.store = Some(store);
        effects
    }

    /// Performs these and all that follows from them, before anything is received.
    fn finish(&mut self, effects: impl Iterator<Item = Effect>) {
        self.queue.extend(effects.map(Job::Effect));
        while !self.queue.is_empty() {
            self.step(None);
        }
    }

    fn reconfigure(&mut self, mut config: Config) {
        config.realm.key = self.config.realm.key;
        self.config = config;
        self.reconfigure_all::<User>();
        self.reconfigure_all::<Group>();
        self.reconfigure_all::<Aliases>();
        self.reconfigure_all::<Session>();
        self.reconfigure_all::<FanOut>();
        self.reconfigure_all::<Trunk>();
    }
}
