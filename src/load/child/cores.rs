//! Keeps the generator and its server on different cores.

use std::io;

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

#[derive(Clone, Copy)]
pub struct Cores {
    server: CpuSet,
    generator: CpuSet,
}

impl Cores {
    /// Moves this thread, and those that it starts, to the last core that it may use.
    pub fn pin() -> io::Result<Self> {
        let (mut server, mut generator) = (sched_getaffinity(None)?, CpuSet::new());
        let last = (0..CpuSet::MAX_CPU).rfind(|core| server.is_set(*core));
        let last = last.filter(|_| server.count() > 1);
        let last = last.ok_or_else(|| io::Error::other("there is only one core"))?;
        server.unset(last);
        generator.set(last);
        sched_setaffinity(None, &generator)?;
        Ok(Self { server, generator })
    }

    /// A process inherits the cores of the thread that starts it, and sizes its pools by them.
    pub fn as_server<T>(&self, spawn: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        sched_setaffinity(None, &self.server)?;
        let process = spawn();
        sched_setaffinity(None, &self.generator)?;
        process
    }
}
