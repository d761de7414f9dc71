//! The root of the tree: starts everything, and stops it.

use std::ops::Deref;
use std::sync::{Arc, RwLock};
use std::time::Duration;

use actix::Arbiter;
use arc_swap::ArcSwap;
use mcptt_call::Config;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tracing::info;

use crate::clock::Clock;
use crate::cluster::{Applicant, Seat};
use crate::counters::Counters;
use crate::gauge::Gauge;
use crate::keys::Keys;
use crate::media::PortPool;
use crate::observe::Observer;
use crate::provisions::{self, Provisions, Reader};
use crate::recovery::Records;
use crate::router::{Actors, Router};
use crate::store::{Opened, Store, Upkeep};
use crate::supervisor::{Permanent, Shard};
use crate::transport::tls::Credentials;
use crate::transport::{self, Bound, Located, Transports, dns};
use crate::{Control, Counter, Endpoint, Failure, Fetcher, Network, StartError};

const BEAT: Duration = Duration::from_secs(1);
const BEATS_BETWEEN_COUNTS: u64 = 10;
/// A thread that is stuck must not keep the process from ending.
const LONGEST_STOP: Duration = Duration::from_secs(20);

/// A running server. It stops when dropped.
pub struct Server {
    control: Control,
    seat: Option<Seat>,
    arbiters: Vec<Arbiter>,
    listeners: Vec<Endpoint>,
    failures: mpsc::Receiver<Failure>,
    reporter: JoinHandle<()>,
}

impl Server {
    /// Must be called within an actix system. When it returns, every listener has its port.
    pub fn start(network: Network, config: Config) -> Result<Self, StartError> {
        Self::start_provisioned(network, config, |_, _| None)
    }

    /// With the users and groups that operators have set, as `read` understands them.
    pub fn start_provisioned(
        network: Network,
        mut config: Config,
        read: Reader,
    ) -> Result<Self, StartError> {
        let (operations, clock) = (network.operations, Clock::start());
        let (tls, watcher) = network.tls.map(Credentials::load).transpose()?.unzip();
        let mut store = network
            .data_dir
            .as_deref()
            .filter(|_| network.cluster.is_none())
            .map(Opened::at)
            .transpose()?;
        let records = store.as_mut().map(|store| Records::read(&mut store.found)).transpose()?;
        let stored = store.as_mut().map(|store| store.found.take(provisions::KIND)).transpose()?;
        let bound = Bound::all(&network.listeners, operations.sip_dscp)?;
        let ports = PortPool::new(network.media, network.media_ports, operations.media_dscp)?
            .beside(&bound);
        let peers = Located::new(&network.peers, &bound, &mut config);
        let connect =
            |membership| Applicant::connect(membership, &mut config, &bound, operations.retention);
        let (applicant, gauge) =
            (network.cluster.map(connect).transpose()?, Arc::new(Gauge::default()));
        applicant.iter().for_each(|_| gauge.doubt());
        let provisions = Provisions::new(config, stored.unwrap_or_default(), read);
        let observer = Observer::new(&operations).map_err(StartError::Hep)?;
        let lag = observer.metrics.store_lag.clone();
        let upkeep = Upkeep { clock, retention: operations.retention, lag };

        let (root, failures) = mpsc::channel(1);
        let permanent = |failure| Permanent { root: root.clone(), failure };
        let mut arbiters: Vec<Arbiter> =
            (0..network.workers.get()).map(|_| Arbiter::new()).collect();
        let shards = (arbiters.iter().enumerate())
            .map(|(index, arbiter)| Shard::start(arbiter, clock, permanent(Failure::Shard(index))))
            .collect();
        let store = match (&applicant, store) {
            (Some(applicant), _) => {
                Some(Store::in_cluster(applicant, gauge.clone(), upkeep, permanent(Failure::Store)))
            }
            (None, Some(store)) => Some(store.start(upkeep, permanent(Failure::Store))?),
            (None, None) => None,
        };
        let router = Arc::new(Router {
            config: ArcSwap::new(provisions.combined()),
            provisions: provisions.into(),
            operations,
            observer,
            store,
            cluster: applicant.as_ref().map(|applicant| applicant.cluster.clone()),
            restoring: false.into(),
            gauge,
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
        for shard in &router.shards {
            shard.arbiter.spawn(transport::outbox::run(router.clone()));
        }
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
            let (aside, life) = (Arbiter::new(), permanent(Failure::Aside));
            aside.spawn(async move {
                let _life = life;
                std::future::pending::<()>().await;
            });
            aside.spawn(dns::follow_all(
                router.clone(),
                network.peers.name_servers,
                listeners.clone(),
            ));
            watcher.into_iter().for_each(|watcher| _ = aside.spawn(watcher.run(router.clone())));
            arbiters.push(aside);
        }
        // Last, since the calls that it takes over need the listeners and the peers.
        let seat = applicant
            .map(|applicant| applicant.join(&router, permanent(Failure::Cluster)))
            .transpose()?;
        let reporter = actix::spawn(watch(router.clone(), root));
        Ok(Self { control: Control(router), seat, arbiters, listeners, failures, reporter })
    }

    /// In the order configured, with the ports that were taken.
    pub fn listeners(&self) -> &[Endpoint] {
        &self.listeners
    }

    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// Waits for a failure that no restart can cure. The server should then be stopped.
    pub async fn failed(&mut self) -> Failure {
        self.failures.recv().await.expect("a permanent child reports before it lets go")
    }

    /// Returns when every actor has ended and every socket is closed.
    pub async fn stop(mut self) {
        let counts = totals(&self.control.0).await;
        if !counts.is_empty() {
            info!(counts, "totals");
        }
        self.reporter.abort();
        _ = (&mut self.reporter).await;
        for arbiter in std::mem::take(&mut self.arbiters) {
            arbiter.stop();
            wait_for(|| _ = arbiter.join()).await;
        }
        let router = self.control.0.clone();
        wait_for(move || router.store.iter().for_each(Store::close)).await;
        if let Some(seat) = self.seat.take() {
            seat.leave().await;
        }
    }
}

/// Not on tokio's pool, whose threads the runtime would wait for.
async fn wait_for(work: impl FnOnce() + Send + 'static) {
    let (done, finished) = oneshot::channel::<()>();
    std::thread::spawn(move || {
        work();
        drop(done);
    });
    _ = timeout(LONGEST_STOP, finished).await;
}

impl Deref for Server {
    type Target = Control;

    fn deref(&self) -> &Control {
        &self.control
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.reporter.abort();
        self.arbiters.iter().for_each(|arbiter| _ = arbiter.stop());
    }
}

async fn watch(router: Arc<Router>, root: mpsc::Sender<Failure>) {
    let mut logged = String::new();
    loop {
        for _ in 0..BEATS_BETWEEN_COUNTS {
            sleep(BEAT).await;
            let stuck = router.shards.iter().enumerate().filter(|(_, shard)| !shard.beat());
            stuck.for_each(|(index, _)| _ = root.try_send(Failure::Stuck(index)));
        }
        let counts = totals(&router).await;
        if counts != logged {
            info!(counts, "totals");
            logged = counts;
        }
    }
}

async fn totals(router: &Router) -> String {
    if let Some(drops) = router.transports.kernel_drops().await {
        router.counters.raise_to(Counter::SipKernelDrops, drops);
    }
    router.counters.summary()
}
