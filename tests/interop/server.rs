//! `mcptt serve`, on a free loopback port.

use std::net::SocketAddr;
use std::process::Command;

use crate::process::{Process, wait_for};

pub struct Server {
    pub address: SocketAddr,
    pub is_tcp: bool,
    _process: Process,
}

impl Server {
    /// `listen` is such as `udp://127.0.0.1:0`.
    pub fn start(listen: &str) -> Self {
        let file = format!("sip.listen = '{listen}'\n{}", include_str!("mcptt.toml"));
        let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
        command.args(["serve", "--config", "mcptt.toml", "--exit-on-stdin-close"]);
        let mut process = Process::spawn("mcptt", &mut command, &[("mcptt.toml", file.as_bytes())]);
        let announced = wait_for("the server to be ready", || {
            process.assert_running();
            process.read("stdout").strip_suffix("\nready\n").map(str::to_owned)
        });
        let (start, address) = announced.split_once("://").unwrap();
        Self {
            address: address.parse().unwrap(),
            is_tcp: start.ends_with("tcp"),
            _process: process,
        }
    }
}
