//! The child server's number of actors, from its `/metrics`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use ureq::Agent;

const INTERVAL: Duration = Duration::from_secs(2);

/// Empty unless the server has an HTTP listener.
#[derive(Clone, Default)]
pub struct Census(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    url: Option<String>,
    actors: Option<u64>,
}

impl Census {
    /// The latest count, if the last request for one was answered.
    pub fn read(&self) -> Option<u64> {
        self.lock().actors
    }

    /// `admin` changes with each start of the server. Its certificate, if any, is not known here.
    pub(super) fn follow(&self, admin: Option<&str>) {
        let Some(admin) = admin.filter(|url| url.starts_with("http://")) else { return };
        if self.lock().url.replace(format!("{admin}/metrics")).is_none() {
            // On a thread of its own, so that a slow answer holds up no radio.
            let state = Arc::downgrade(&self.0);
            std::thread::spawn(move || keep_counting(&state));
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn keep_counting(state: &Weak<Mutex<State>>) {
    let config = Agent::config_builder().proxy(None).timeout_global(Some(INTERVAL));
    let agent: Agent = config.build().into();
    while let Some(census) = state.upgrade().map(Census) {
        let url = census.lock().url.clone();
        let actors = url.and_then(|url| count(&agent, &url));
        census.lock().actors = actors;
        drop(census);
        std::thread::sleep(INTERVAL);
    }
}

fn count(agent: &Agent, url: &str) -> Option<u64> {
    let text = agent.get(url).call().ok()?.into_body().read_to_string().ok()?;
    text.lines().find_map(|line| line.strip_prefix("mcptt_actors ")?.parse().ok())
}
