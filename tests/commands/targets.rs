//! `mcptt load` with a server that somebody else runs.

use std::net::UdpSocket;
use std::process::Command;

use tempfile::TempDir;

use crate::process::Process;
use crate::running::{Report, mcptt, outcome_of};

const ROSTER: &str = "\u{feff}User;Password;Group\r\nann;one;fire\r\nben;\"t;wo\";fire\r\n";

struct Site(TempDir);

impl Site {
    /// With the server configuration that `flags` make for the roster.
    fn new(flags: &str) -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.write("users.csv", ROSTER);
        let own = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
        site.write("own.pem", &(own.cert.pem() + &own.signing_key.serialize_pem()));
        let outcome = outcome_of(&mut site.load(&format!("--write-config server.toml {flags}")));
        assert_eq!(outcome.code, Some(0), "{}", outcome.text);
        site
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn serve(&self, transport: &str) -> (Process, String) {
        Process::server(&self.0.path().join("server.toml"), transport)
    }

    fn load(&self, flags: &str) -> Command {
        let common = "load --roster users.csv --domain example.org --duration 200ms";
        let mut command = mcptt(&format!("{common} {flags}"));
        command.current_dir(&self.0);
        command
    }

    #[track_caller]
    fn expect_failure(&self, flags: &str, message: &str) {
        let outcome = outcome_of(&mut self.load(flags));
        assert!(outcome.code == Some(1) && outcome.text.contains(message), "{}", outcome.text);
    }
}

#[test]
fn the_written_configuration_serves_the_roster_and_a_run_logs_off_after_itself() {
    let site = Site::new("--server-set service.max_devices=1");
    let (_server, url) = site.serve("udp");
    for _ in 0..2 {
        let report = Report::of(&mut site.load(&format!("--target {url}")), 0);
        report.expect(&[("calls.established", 1), ("rtp.lost", 0)]);
        assert!(report.json["server"].is_null());
    }
    site.expect_failure("--write-config server.toml", "cannot write server.toml: File exists");

    site.write("users.csv", &ROSTER.replace("one", "other"));
    let refusal = "sip:ann@example.org could not log in: registration was refused with 403";
    site.expect_failure(&format!("--target {url}"), refusal);
}

#[test]
fn a_tls_target_is_verified() {
    let site =
        Site::new("--server-set sip.tls.certificate=own.pem --server-set sip.tls.key=own.pem");
    let (_server, url) = site.serve("tls");
    site.expect_failure(&format!("--target {url}"), "invalid peer certificate");
    Report::of(&mut site.load(&format!("--target {url} --ca-file own.pem")), 0);
}

#[test]
fn a_target_that_refuses_or_is_silent_fails_the_run_and_is_named() {
    let (site, socket) = (Site::new(""), UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = socket.local_addr().unwrap();
    let flags = format!("--target udp://{address}");
    site.expect_failure(&flags, &format!("cannot reach udp://{address}: no answer within 5s"));
    // Connected to itself, it keeps its port and refuses the radio as a closed one would.
    socket.connect(address).unwrap();
    site.expect_failure(&flags, "Connection refused");
}
