//! What the child server uses, from `/proc`.

use std::fs;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;

#[derive(Debug, Default, Clone, Copy, PartialEq, Serialize)]
pub struct Usage {
    /// More exact than the sum of the next two, which the kernel gives in ticks.
    pub cpu_s: f64,
    pub user_s: f64,
    pub system_s: f64,
    /// Resident, in units of 2²⁰ bytes.
    pub memory_mb: f64,
    pub peak_memory_mb: f64,
    pub threads: u64,
    pub open_files: u64,
}

impl Usage {
    /// The levels are those of `self`.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            cpu_s: (self.cpu_s - earlier.cpu_s).max(0.0),
            user_s: self.user_s - earlier.user_s,
            system_s: self.system_s - earlier.system_s,
            ..self
        }
    }

    fn after(self, past: Self) -> Self {
        Self {
            cpu_s: self.cpu_s + past.cpu_s,
            user_s: self.user_s + past.user_s,
            system_s: self.system_s + past.system_s,
            peak_memory_mb: self.peak_memory_mb.max(past.peak_memory_mb),
            ..self
        }
    }
}

/// Follows the server from one process to the next.
#[derive(Clone, Default)]
pub struct Gauge(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    process: Option<u32>,
    /// Of the processes that have been killed.
    past: Usage,
}

impl Gauge {
    /// `None` if the server has ended by itself.
    pub fn read(&self) -> Option<Usage> {
        let state = self.lock();
        Some(state.process.map_or(Some(Usage::default()), usage_of)?.after(state.past))
    }

    /// `None` before the process is killed on purpose.
    pub(super) fn follow(&self, process: Option<u32>) {
        let mut state = self.lock();
        if let Some(last) = std::mem::replace(&mut state.process, process).and_then(usage_of) {
            state.past = last.after(state.past);
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn usage_of(process: u32) -> Option<Usage> {
    let path = |name: &str| format!("/proc/{process}/{name}");
    let status = fs::read_to_string(path("status")).ok()?;
    let field = |name: &str| {
        let line = status.lines().find_map(|line| line.strip_prefix(name))?;
        line.split_whitespace().next()?.parse::<u64>().ok()
    };
    // proc_pid_stat(5): utime and stime are the 12th and 13th fields after the name.
    let stat = fs::read_to_string(path("stat")).ok()?;
    let mut ticks = stat.rsplit_once(')')?.1.split_whitespace().skip(11);
    let per_second = rustix::param::clock_ticks_per_second() as f64;
    let mut seconds = || Some(ticks.next()?.parse::<f64>().ok()? / per_second);
    let (user_s, system_s) = (seconds()?, seconds()?);
    // In nanoseconds, but without the threads that have ended. Neither sum is ever too high.
    let on_cpu = |thread: fs::DirEntry| {
        let text = fs::read_to_string(thread.path().join("schedstat")).ok()?;
        text.split(' ').next()?.parse::<u64>().ok()
    };
    let nanoseconds: u64 = fs::read_dir(path("task")).ok()?.flatten().filter_map(on_cpu).sum();
    let open_files = match fs::metadata(path("fd")).ok()?.len() {
        // Before Linux 6.2 the folder's size is not the count.
        0 => fs::read_dir(path("fd")).map_or(0, |files| files.count() as u64),
        count => count,
    };
    Some(Usage {
        cpu_s: (user_s + system_s).max(nanoseconds as f64 / 1e9),
        user_s,
        system_s,
        // A process that has ended has no such line.
        memory_mb: field("VmRSS:")? as f64 / 1024.0,
        peak_memory_mb: field("VmHWM:")? as f64 / 1024.0,
        threads: field("Threads:")?,
        open_files,
    })
}
