//! Injects faults into the child server, from a thread of its own.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use mcptt_base::Time;
use serde::{Deserialize, Serialize};
use ureq::Agent;

use super::child::ChildServer;
use super::{Args, Error};
use crate::radio::Clock;

/// Keeps each session within its budget of 5 restarts in 5 s, past which it is ended on purpose.
const BETWEEN_CRASHES_OF_A_CALL: Duration = Duration::from_millis(1250);
/// For floor requests, which are repeated every second, and for the voice to be timed.
const TIME_TO_RECOVER: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Chaos {
    /// A panic in the session of one call after another
    #[default]
    Crash,
    /// SIGKILL, and a new start on the same store
    Kill,
}

pub enum Fault {
    Crashed {
        at: Time,
        group: Option<String>,
    },
    /// The old process has gone, and the new one is being started.
    Restarting(Time),
    Ready(Duration),
    Failed(Error),
}

pub struct Saboteur<'a> {
    pub server: &'a mut ChildServer,
    pub clock: Clock,
    pub faults: SyncSender<Fault>,
    /// Closes when the run wants no more.
    pub wanted: Receiver<()>,
}

#[derive(Deserialize)]
struct Call {
    id: String,
    group: Option<String>,
}

/// How many faults, and the time between them.
pub fn plan(args: &Args) -> (usize, Duration) {
    let duration = args.workload.duration;
    match (args.server.fault_interval, args.server.faults.unwrap_or(1)) {
        (Some(interval), _) => ((duration.div_duration_f64(interval) as usize).max(1), interval),
        (None, count) => (count, duration / count as u32),
    }
}

impl Saboteur<'_> {
    /// Faults that cannot keep to the plan come late, and the run waits for them.
    pub fn run(mut self, chaos: Chaos, (count, interval): (usize, Duration)) {
        let first = Instant::now() + interval / 2;
        let times = (0..count as u32).map(|fault| first + interval * fault);
        let outcome = match chaos {
            Chaos::Crash => self.crash(times),
            Chaos::Kill => self.kill(times),
        };
        match outcome {
            Ok(()) => _ = self.wait_until(Instant::now() + TIME_TO_RECOVER),
            Err(error) => _ = self.faults.send(Fault::Failed(error)),
        }
    }

    fn kill(&mut self, times: impl Iterator<Item = Instant>) -> Result<(), Error> {
        // The server promises nothing for a call until it has been checkpointed.
        let mut recovered = Instant::now() + TIME_TO_RECOVER;
        for time in times {
            if !self.wait_until(time.max(recovered)) {
                break;
            }
            self.server.kill();
            let started = self.clock.now();
            _ = self.faults.send(Fault::Restarting(started));
            self.server.launch()?;
            _ = self.faults.send(Fault::Ready(self.clock.now() - started));
            recovered = Instant::now() + TIME_TO_RECOVER;
        }
        Ok(())
    }

    fn crash(&mut self, times: impl Iterator<Item = Instant>) -> Result<(), Error> {
        let failed = Error::NotCrashed;
        let admin =
            Admin::of(self.server).ok_or_else(|| failed("the server has no [admin]".into()))?;
        // Those that have waited longest for their turn are last.
        let (mut round, mut crashed) = (Vec::<Call>::new(), HashMap::<String, Instant>::new());
        for mut time in times {
            let give_up = time.max(Instant::now()) + PATIENCE;
            loop {
                if !self.wait_until(time) {
                    return Ok(());
                } else if Instant::now() > give_up {
                    return Err(failed(format!("no call has been running for {PATIENCE:?}")));
                } else if round.is_empty() {
                    round = admin.calls().map_err(failed)?;
                    crashed.retain(|_, at| at.elapsed() < BETWEEN_CRASHES_OF_A_CALL);
                    round.sort_by_key(|call| Reverse(crashed.get(&call.id).copied()));
                }
                let Some(Call { id, group }) = round.pop() else {
                    time = Instant::now() + BETWEEN_CRASHES_OF_A_CALL;
                    continue;
                };
                if crashed
                    .get(&id)
                    .is_some_and(|at| !self.wait_until(*at + BETWEEN_CRASHES_OF_A_CALL))
                {
                    return Ok(());
                }
                let at = self.clock.now();
                if admin.crash(&id).map_err(failed)? {
                    crashed.insert(id, Instant::now());
                    _ = self.faults.send(Fault::Crashed { at, group });
                    break;
                }
            }
        }
        Ok(())
    }

    /// False if the run has ended.
    fn wait_until(&self, time: Instant) -> bool {
        let wait = time.saturating_duration_since(Instant::now());
        self.wanted.recv_timeout(wait) == Err(RecvTimeoutError::Timeout)
    }
}

struct Admin {
    agent: Agent,
    calls: String,
    authorization: String,
}

impl Admin {
    fn of(server: &ChildServer) -> Option<Self> {
        let config = Agent::config_builder().proxy(None).timeout_global(Some(PATIENCE));
        Some(Self {
            agent: config.build().into(),
            calls: format!("{}/api/v1/calls", server.admin.as_ref()?),
            authorization: format!("Bearer {}", server.home.token),
        })
    }

    fn calls(&self) -> Result<Vec<Call>, String> {
        let request = self.agent.get(&self.calls).header("Authorization", &self.authorization);
        let body = request.call().map_err(|error| error.to_string())?.into_body();
        serde_json::from_reader(io::BufReader::new(body.into_reader())).map_err(|e| e.to_string())
    }

    /// False if the call has ended meanwhile.
    fn crash(&self, id: &str) -> Result<bool, String> {
        let request = self.agent.post(format!("{}/{id}/crash", self.calls));
        match request.header("Authorization", &self.authorization).send_empty() {
            Ok(_) => Ok(true),
            Err(ureq::Error::StatusCode(404)) => Ok(false),
            Err(error) => Err(error.to_string()),
        }
    }
}
