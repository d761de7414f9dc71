//! Two cores, and the programs that run on them.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

use crate::Result;

/// What is measured and what drives it have an address each, since rtpengine takes a peer on its
/// own for a loop.
pub const SUBJECT: Ipv4Addr = Ipv4Addr::new(127, 0, 7, 1);
pub const DRIVER: Ipv4Addr = Ipv4Addr::new(127, 0, 7, 2);
const TIME_TO_START: Duration = Duration::from_secs(10);

/// As `mcptt load --pin` deals them out.
#[derive(Clone, Copy)]
pub struct Cores {
    pub subject: usize,
    pub driver: usize,
}

impl Cores {
    /// Confines this thread, and what it starts, to two cores.
    pub fn take() -> Result<Self> {
        let allowed = sched_getaffinity(None)?;
        let mut cores = (0..CpuSet::MAX_CPU).filter(|core| allowed.is_set(*core));
        let (subject, driver) = cores.next().zip(cores.next()).ok_or("two cores are needed")?;
        confine(&[subject, driver])?;
        Ok(Self { subject, driver })
    }
}

fn confine(cores: &[usize]) -> Result<()> {
    let mut set = CpuSet::new();
    cores.iter().for_each(|core| set.set(*core));
    Ok(sched_setaffinity(None, &set)?)
}

pub fn on_core<T: Send>(core: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    thread::scope(|scope| scope.spawn(|| confine(&[core]).and_then(|()| work())).join())
        .map_err(|_| "a thread has panicked")?
}

pub fn free_port(host: Ipv4Addr) -> Result<SocketAddr> {
    Ok(UdpSocket::bind((host, 0))?.local_addr()?)
}

/// A peer's process. It is stopped when dropped.
pub struct Program {
    child: Child,
    log: PathBuf,
}

impl Program {
    /// `line` is split at spaces.
    pub fn start(core: usize, folder: &Path, line: &str) -> Result<Self> {
        let mut words = line.split_whitespace();
        let name = words.next().ok_or("no command")?;
        let (file, log) = tempfile::NamedTempFile::new_in(folder)?.keep()?;
        let mut command = Command::new(name);
        // Debian's Kamailio is not on an ordinary user's path.
        command.env("PATH", std::env::var("PATH")? + ":/usr/sbin").args(words).current_dir(folder);
        command.stdin(Stdio::null()).stdout(File::try_clone(&file)?).stderr(file);
        let missing = |error| format!("cannot run {name}; is it installed? {error}");
        Ok(Self { child: on_core(core, || Ok(command.spawn().map_err(missing)?))?, log })
    }

    pub fn listening_on(self, address: SocketAddr) -> Result<Self> {
        let SocketAddr::V4(address) = address else { return Err("not IPv4".into()) };
        let entry =
            format!("{:08X}:{:04X}", u32::from_ne_bytes(address.ip().octets()), address.port());
        let began = Instant::now();
        while !fs::read_to_string("/proc/net/udp")?.contains(&entry) {
            if began.elapsed() > TIME_TO_START {
                return Err(format!("nothing listens on {address}:\n{}", self.output()).into());
            }
            sleep(Duration::from_millis(50));
        }
        Ok(self)
    }

    pub fn succeeds(&mut self) -> Result<()> {
        match self.child.wait()? {
            status if status.success() => Ok(()),
            status => Err(format!("{status}:\n{}", self.output()).into()),
        }
    }

    /// User and system time so far, of all its threads and child processes.
    pub fn cpu(&self) -> Result<Duration> {
        let (own, mut nanoseconds) = (self.child.id().to_string(), 0);
        for process in fs::read_dir("/proc")?.flatten() {
            let stat = fs::read_to_string(process.path().join("stat")).unwrap_or_default();
            let parent = stat.rsplit_once(')').and_then(|(_, rest)| rest.split_whitespace().nth(1));
            if process.file_name() == *own || parent == Some(&own) {
                for thread in fs::read_dir(process.path().join("task"))? {
                    let times = fs::read_to_string(thread?.path().join("schedstat"))?;
                    nanoseconds += times.split(' ').next().unwrap_or_default().parse::<u64>()?;
                }
            }
        }
        Ok(Duration::from_nanos(nanoseconds))
    }

    fn output(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }
}

impl Drop for Program {
    /// With SIGTERM, since SIGKILL would leave Kamailio's workers running.
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            _ = Command::new("kill").arg(self.child.id().to_string()).status();
            _ = self.child.wait();
        }
    }
}
