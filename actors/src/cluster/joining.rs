//! A node's way into the cluster, and out of it.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, mpsc as blocking};
use std::time::Duration;

use actix::Arbiter;
use arc_swap::ArcSwap;
use mcptt_call::Config;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{sleep, timeout};

use super::keeper::{self, Keeper, read_roll};
use super::nats::{ClusterError, Membership, Nats, failed, patiently};
use super::postman::Postman;
use super::roll::{Card, NodeId};
use super::steward::Steward;
use super::{Cluster, Destination, Letter, Standing, questions};
use crate::media::Tunnel;
use crate::router::Router;
use crate::supervisor::Permanent;
use crate::transport::Bound;
use crate::{Control, StartError};

const OUTBOX: usize = 1 << 18;
const LONGEST_JOIN: Duration = Duration::from_secs(60);

/// Runs `work` on `arbiter`, and blocks until it is done.
pub fn wait_on<T: Send + 'static>(
    arbiter: &Arbiter,
    work: impl AsyncFnOnce() -> T + Send + 'static,
) -> T {
    let (done, outcome) = blocking::channel();
    arbiter.spawn_fn(move || _ = actix::spawn(async move { _ = done.send(work().await) }));
    outcome.recv().expect("only a panic drops the sender")
}

/// Connected, and not yet on the roll.
pub struct Applicant {
    pub cluster: Arc<Cluster>,
    pub runtime: tokio::runtime::Handle,
    thread: Arbiter,
    outbox: mpsc::Receiver<(Destination, Letter)>,
}

impl Applicant {
    /// Gives `config` the cluster's key for nonces.
    pub fn connect(
        membership: Membership,
        config: &mut Config,
        listeners: &[Bound],
        retention: Duration,
    ) -> Result<Self, ClusterError> {
        let (thread, domain) = (Arbiter::new(), config.realm.name.clone());
        let (name, lease) = (membership.node.clone(), membership.lease);
        let (nats, roll, runtime) = wait_on(&thread, async move || {
            let nats = Nats::open(&membership, &domain, retention).await?;
            let (roll, _) = patiently(async || read_roll(&nats).await).await?;
            Ok::<_, ClusterError>((nats, roll, tokio::runtime::Handle::current()))
        })?;
        config.realm.key = roll.secret;
        let ((sender, outbox), me) =
            (mpsc::channel(OUTBOX), NodeId { process: rand::random(), life: 0 });
        let cluster = Cluster {
            nats,
            name,
            lease,
            listeners: listeners
                .iter()
                .map(|own| (own.endpoint.transport, own.advertised))
                .collect(),
            tunnel: Default::default(),
            standing: ArcSwap::from_pointee(Standing { me, has_joined: false, roll: roll.into() }),
            doors: std::array::from_fn(|_| Default::default()),
            doors_changed: false.into(),
            fences: std::array::from_fn(|_| Default::default()),
            outbox: sender,
            is_flushed: true.into(),
            released: Default::default(),
            announced: std::array::from_fn(|_| Default::default()),
            followed: 0.into(),
            provisioned: false.into(),
            stopping: false.into(),
            nudge: Default::default(),
            changed: Default::default(),
        };
        Ok(Self { cluster: cluster.into(), runtime, thread, outbox })
    }

    /// Blocks until the node serves whatever it has been given at once.
    pub fn join(self, router: &Arc<Router>, life: Permanent) -> Result<Seat, StartError> {
        let (Self { cluster, thread, outbox, .. }, router) = (self, router.clone());
        let sip = cluster.listeners.iter().map(|(_, address)| *address).collect();
        let card = Card {
            name: cluster.name.clone(),
            sip,
            tunnel: Tunnel::open(&router)?,
            leaving: false,
        };
        let own = cluster.clone();
        let left = wait_on(&thread, async move || {
            let (nats, process) = (&cluster.nats, cluster.standing().me.process);
            let listen = async |topic, process| {
                nats.client.subscribe(nats.subject(topic, process)).await.map_err(failed)
            };
            let (hellos, post, asked) = (
                listen("hello", 0).await?,
                listen("post", process).await?,
                listen("ask", process).await?,
            );
            let (done, mut left) = oneshot::channel();
            let keeper = Keeper::new(router.clone(), cluster.clone(), card);
            let shared = cluster.clone();
            // Whichever of them ends or panics, the root hears.
            actix::spawn(async move {
                let _life = life;
                tokio::select! {
                    () = keeper::keep_time(router.clone(), shared.clone()) => {}
                    outcome = keeper.run() => drop(done.send(outcome)),
                    () = keeper::hear_hellos(router.clone(), shared.clone(), hellos) => {}
                    () = Postman::new(router.clone(), shared.clone()).run(outbox, post) => {}
                    () = Steward::new(router.clone(), shared.clone()).run() => {}
                    () = questions::answer(Control(router.clone()), shared.clone(), asked) => {}
                }
            });
            let in_service = async {
                while cluster.followed.load(SeqCst) == 0 {
                    sleep(Duration::from_millis(5)).await;
                }
            };
            tokio::select! {
                Ok(Err(error)) = &mut left => return Err(error),
                joined = timeout(LONGEST_JOIN, in_service) => joined.map_err(|_| failed("this node cannot join"))?,
            }
            Ok(left)
        })?;
        Ok(Seat { cluster: own, thread, left })
    }
}

/// A node's place on the roll.
pub struct Seat {
    cluster: Arc<Cluster>,
    thread: Arbiter,
    left: oneshot::Receiver<Result<(), ClusterError>>,
}

impl Seat {
    /// Once all is saved. The others then need not wait for the lease to run out.
    pub async fn leave(self) {
        self.cluster.stopping.store(true, SeqCst);
        self.cluster.nudge();
        _ = timeout(self.cluster.lease, self.left).await;
        _ = timeout(self.cluster.lease, self.cluster.nats.client.flush()).await;
        self.thread.stop();
    }
}
