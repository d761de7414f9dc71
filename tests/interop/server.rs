//! `mcptt serve`, on a free loopback port.

use std::net::SocketAddr;
use std::process::Command;

use crate::process::{Process, wait_for};

pub struct Server {
    pub address: SocketAddr,
    pub is_tcp: bool,
    pub process: Process,
}

impl Server {
    /// `listen` is such as `udp://127.0.0.1:0`.
    pub fn start(listen: &str) -> Self {
        let file = format!("sip.listen = '{listen}'\n{}", include_str!("mcptt.toml"));
        Self::start_with(&file, &[], &[])
    }

    /// `variables` are such as `MCPTT_SIP__CORE=…`. The first listener is the one that is used.
    pub fn start_with(file: &str, variables: &[&str], files: &[(&str, &[u8])]) -> Self {
        let mut command = Command::new("env");
        command.args(variables).arg(env!("CARGO_BIN_EXE_mcptt"));
        command.args(["serve", "--config", "mcptt.toml", "--exit-on-stdin-close"]);
        let files = [files, &[("mcptt.toml", file.as_bytes())]].concat();
        let mut process = Process::spawn("mcptt", &mut command, &files);
        let announced = wait_for("the server to be ready", || {
            process.assert_running();
            process.read("stdout").strip_suffix("\nready\n").map(str::to_owned)
        });
        let (start, address) = announced.lines().next().unwrap().split_once("://").unwrap();
        Self { address: address.parse().unwrap(), is_tcp: start.ends_with("tcp"), process }
    }
}
