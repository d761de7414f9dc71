//! NATS servers with JetStream, each on a loopback address of its own.

use std::net::{IpAddr, SocketAddr, TcpStream};
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::server::{Process, own_host, wait_for};

/// Debian's is not on an ordinary user's path.
pub fn program(name: &str) -> Command {
    let debians = Path::new("/usr/sbin").join(name);
    Command::new(if debians.exists() { debians.as_os_str() } else { name.as_ref() })
}

pub struct Nats {
    servers: Vec<Option<Process>>,
    hosts: Vec<IpAddr>,
    folder: TempDir,
}

impl Nats {
    pub fn start(count: usize, settings: &str) -> Self {
        let (hosts, folder): (Vec<_>, _) =
            ((0..count).map(|_| own_host()).collect(), TempDir::new().unwrap());
        let routes: Vec<_> = hosts.iter().map(|host| format!("nats://{host}:6222")).collect();
        for (index, host) in hosts.iter().enumerate() {
            let cluster =
                format!("cluster {{ name: test, listen: \"{host}:6222\", routes: {routes:?} }}");
            let file = format!(
                "server_name: n{index}\nlisten: \"{host}:4222\"\njetstream {{ store_dir: s{index} }}\n{}\n{settings}\n",
                if count > 1 { &cluster } else { "" },
            );
            std::fs::write(folder.path().join(format!("{index}.conf")), file).unwrap();
        }
        let mut nats = Self { servers: hosts.iter().map(|_| None).collect(), hosts, folder };
        (0..count).for_each(|index| nats.revive(index));
        nats
    }

    pub fn address(&self, index: usize) -> SocketAddr {
        (self.hosts[index], 4222).into()
    }

    pub fn urls(&self) -> Vec<String> {
        (0..self.hosts.len()).map(|index| format!("nats://{}", self.address(index))).collect()
    }

    pub fn revive(&mut self, index: usize) {
        let mut command = program("nats-server");
        command.args(["-c", &format!("{index}.conf")]).current_dir(&self.folder);
        self.servers[index] = Some(Process::spawn(&mut command));
        wait_for("NATS to listen", || TcpStream::connect(self.address(index)).ok());
    }

    pub fn kill(&mut self, index: usize) {
        self.servers[index] = None;
    }

    /// The server whose loss costs most: the one that leads the stream of the leases.
    pub fn leader(&self) -> usize {
        let leads = |server: &Option<Process>| {
            let log = server.as_ref().map(Process::output).unwrap_or_default();
            log.lines().any(|line| line.contains("new stream leader") && line.contains("_roll"))
        };
        wait_for("a leader", || self.servers.iter().position(leads))
    }
}
