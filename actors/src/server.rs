//! The root of the tree: starts everything, and stops it.

use std::sync::{Arc, RwLock};
use std::time::Duration;

use actix::Arbiter;
use arc_swap::ArcSwap;
use mcptt_call::{Config, SessionId, SessionInput};
use tokio::sync::mpsc;
use tokio::task::{JoinHandle, spawn_blocking};
use tracing::info;

use crate::clock::Clock;
use crate::counters::Counters;
use crate::keys::Keys;
use crate::media::PortPool;
use crate::recovery::Records;
use crate::registry::Depth;
use crate::router::{Actors, Router};
use crate::store::{Opened, Store};
use crate::supervisor::{Permanent, Shard};
use crate::transport::tls::Credentials;
use crate::transport::{self, Bound, Located, Transports, dns};
use crate::{Counter, Endpoint, Failure, Fetcher, Network, StartError};

const COUNTS_LOGGED_EVERY: Duration = Duration::from_secs(10);

/// A running server. It stops when dropped.
pub struct Server {
    router: Arc<Router>,
    arbiters: Vec<Arbiter>,
    listeners: Vec<Endpoint>,
    failures: mpsc::Receiver<Failure>,
    reporter: JoinHandle<()>,
}

impl Server {
    /// Must be called within an actix system. When it returns, every listener has its port.
    pub fn start(network: Network, mut config: Config) -> Result<Self, StartError> {
        let (tls, watcher) = network.tls.map(Credentials::load).transpose()?.unzip();
        let mut store = network.data_dir.as_deref().map(Opened::at).transpose()?;
        let records = store.as_mut().map(|store| Records::read(&mut store.found)).transpose()?;
        let bound = Bound::all(&network.listeners)?;
        let ports = PortPool::new(network.media, network.media_ports)?;
        let peers = Located::new(&network.peers, &bound, &mut config);

        let (root, failures) = mpsc::channel(1);
        let permanent = |failure| Permanent { root: root.clone(), failure };
        let clock = Clock::start();
        let mut arbiters: Vec<Arbiter> =
            (0..network.workers.get()).map(|_| Arbiter::new()).collect();
        let shards = (arbiters.iter().enumerate())
            .map(|(index, arbiter)| Shard::start(arbiter, clock, permanent(Failure::Shard(index))))
            .collect();
        let router = Arc::new(Router {
            config: ArcSwap::from_pointee(config),
            store: store.map(Opened::start).transpose()?,
            queued: Depth::default(),
            clock,
            counters: Counters::default(),
            shards,
            transports: Transports::new(&bound, tls, peers),
            ports: ports.into(),
            fetcher: network.group_server.map(Fetcher::start),
            keys: Keys::start(network.key_source),
            ledger: RwLock::default(),
            actors: Actors::default(),
        });
        records.unwrap_or_default().restore(&router);
        let listeners: Vec<_> = bound.iter().map(|listener| listener.endpoint).collect();
        for (index, listener) in (0..).zip(bound) {
            let life = permanent(Failure::Listener(listener.endpoint));
            router.shard(index).arbiter.spawn(transport::listen(router.clone(), listener, life));
        }
        let named = &router.transports.peers.named;
        for (index, peer) in (0..).zip(named) {
            router.shard(index).arbiter.spawn(peer.clone().keep_time(router.clone()));
        }
        if watcher.is_some() || !named.is_empty() {
            // A thread that runs no actor, so that no call waits for DNS or a disk.
            let aside = Arbiter::new();
            aside.spawn(dns::follow_all(
                router.clone(),
                network.peers.name_servers,
                listeners.clone(),
            ));
            watcher.into_iter().for_each(|watcher| _ = aside.spawn(watcher.run(router.clone())));
            arbiters.push(aside);
        }
        let reporter = actix::spawn(log_counts(router.clone()));
        Ok(Self { router, arbiters, listeners, failures, reporter })
    }

    /// In the order configured, with the ports that were taken.
    pub fn listeners(&self) -> &[Endpoint] {
        &self.listeners
    }

    /// Takes the users, groups and policy of `config`. The rest needs a new start.
    pub fn reconfigure(&self, config: Config) {
        let Config { directory, service, .. } = config;
        self.router.reconfigure(Config {
            directory,
            service,
            ..Config::clone(&self.router.config.load())
        });
    }

    /// Whether the store's last write has failed.
    pub fn is_store_failing(&self) -> bool {
        self.router.store.as_ref().is_some_and(Store::is_failing)
    }

    pub fn calls(&self) -> Vec<SessionId> {
        self.router.actors.sessions.keys()
    }

    /// Causes a real panic in the handler of a call's session. False if there is no such call.
    pub fn crash(&self, call: SessionId) -> bool {
        self.router.actors.sessions.send(&call, SessionInput::Crash).is_none()
    }

    pub fn count(&self, counter: Counter) -> u64 {
        self.router.counters.get(counter)
    }

    /// Waits for a failure that no restart can cure. The server should then be stopped.
    pub async fn failed(&mut self) -> Failure {
        self.failures.recv().await.expect("a permanent child reports before it lets go")
    }

    /// Returns when every actor has ended and every socket is closed.
    pub async fn stop(mut self) {
        let counts = totals(&self.router).await;
        if !counts.is_empty() {
            info!(counts, "totals");
        }
        self.reporter.abort();
        _ = (&mut self.reporter).await;
        for arbiter in std::mem::take(&mut self.arbiters) {
            arbiter.stop();
            _ = spawn_blocking(|| arbiter.join()).await;
        }
        let router = self.router.clone();
        _ = spawn_blocking(move || router.store.iter().for_each(Store::close)).await;
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.reporter.abort();
        self.arbiters.iter().for_each(|arbiter| _ = arbiter.stop());
    }
}

async fn log_counts(router: Arc<Router>) {
    let mut logged = String::new();
    loop {
        tokio::time::sleep(COUNTS_LOGGED_EVERY).await;
        let counts = totals(&router).await;
        if counts != logged {
            info!(counts, "totals");
            logged = counts;
        }
    }
}

async fn totals(router: &Router) -> String {
    router.counters.raise_to(Counter::SipKernelDrops, router.transports.kernel_drops().await);
    router.counters.summary()
}
