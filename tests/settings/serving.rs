//! `mcptt serve`: starting, logging and stopping.

use std::io::{BufRead, BufReader, Read};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use mcptt_sip::digest::Secret;

use crate::{EXAMPLE, Outcome, folder_with, mcptt};

/// Reached only when a test fails.
const PATIENCE: Duration = Duration::from_secs(30);
const LISTEN: &str = "MCPTT_SIP__LISTEN";
pub const FREE_PORTS: (&str, &str) = (LISTEN, "udp://127.0.0.1:0,tcp://127.0.0.1:0");
pub const WITH_FILE: &[&str] = &["serve", "--config", "mcptt.toml"];

/// A server process, which is killed if its test fails.
pub struct Serving {
    child: Child,
    stdout: Receiver<String>,
    stderr: Receiver<String>,
    _folder: tempfile::TempDir,
}

impl Serving {
    pub fn spawn(file: &str, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let folder = folder_with(file);
        let mut command = mcptt(folder.path(), arguments);
        command.envs(variables.iter().copied());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        Self { child, stdout: lines(stdout), stderr: lines(stderr), _folder: folder }
    }

    /// The UDP and TCP addresses announced before `ready`.
    pub fn ready(&self) -> [SocketAddr; 2] {
        let line = || next(&self.stdout).unwrap_or_else(|| panic!("{}", rest(&self.stderr)));
        let addresses = ["listening on udp://", "listening on tcp://"]
            .map(|start| line().strip_prefix(start).unwrap().parse().unwrap());
        assert_eq!(line(), "ready");
        addresses
    }

    pub fn signal(self, name: &str) -> Outcome {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self.exit()
    }

    fn exit(mut self) -> Outcome {
        let (stdout, stderr) = (rest(&self.stdout), rest(&self.stderr));
        Outcome { code: self.child.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn lines(pipe: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    let lines = BufReader::new(pipe).lines();
    thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
    receiver
}

/// `None` once the pipe has closed.
fn next(lines: &Receiver<String>) -> Option<String> {
    let line = lines.recv_timeout(PATIENCE);
    assert_ne!(line, Err(RecvTimeoutError::Timeout), "the server neither wrote nor exited");
    line.ok()
}

fn rest(lines: &Receiver<String>) -> String {
    std::iter::from_fn(|| next(lines)).map(|line| line + "\n").collect()
}

/// The answer to Alice's REGISTER with these extra header lines.
fn register(client: &UdpSocket, sequence: u32, headers: &str) -> String {
    let local = client.local_addr().unwrap();
    let request = format!(
        "REGISTER sip:mcptt.example.org SIP/2.0\r\n\
         Via: SIP/2.0/UDP {local};branch=z9hG4bK{sequence};rport\r\n\
         Max-Forwards: 70\r\n\
         From: <sip:alice@mcptt.example.org>;tag=1\r\n\
         To: <sip:alice@mcptt.example.org>\r\n\
         Call-ID: settings\r\n\
         CSeq: {sequence} REGISTER\r\n\
         Contact: <sip:alice@{local}>\r\n\
         {headers}Content-Length: 0\r\n\r\n"
    );
    client.send(request.as_bytes()).unwrap();
    let mut answer = [0; 4096];
    let length = client.recv(&mut answer).unwrap();
    String::from_utf8_lossy(&answer[..length]).into()
}

fn client_of(server: SocketAddr) -> UdpSocket {
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    client.connect(server).unwrap();
    client
}

#[test]
fn ready_means_that_the_announced_ports_answer() {
    let server = Serving::spawn("", &["serve"], &[FREE_PORTS]);
    let [udp, tcp] = server.ready();
    TcpStream::connect(tcp).unwrap();
    let answer = register(&client_of(udp), 1, "");
    assert!(answer.starts_with("SIP/2.0 401 "), "{answer}");
    assert!(answer.contains("realm=\"mcptt.example.org\""), "{answer}");
}

#[test]
fn a_signal_stops_it_cleanly() {
    for name in ["TERM", "INT"] {
        let server = Serving::spawn(EXAMPLE, WITH_FILE, &[FREE_PORTS]);
        server.ready();
        let outcome = server.signal(name);
        assert_eq!((outcome.code, outcome.stdout.as_str()), (Some(0), ""), "{outcome:?}");
        assert!(outcome.stderr.contains(&format!("stopping cause=\"SIG{name}\"")), "{outcome:?}");
    }
}

#[test]
fn a_child_server_stops_with_its_parent() {
    let mut server = Serving::spawn("", &["serve", "--exit-on-stdin-close"], &[FREE_PORTS]);
    server.ready();
    drop(server.child.stdin.take());
    assert_eq!(server.exit().code, Some(0));
}

#[test]
fn a_port_in_use_stops_the_start_with_file_key_and_fix() {
    let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
    let tcp = TcpListener::bind("127.0.0.1:0").unwrap();
    for (transport, address) in [("udp", udp.local_addr()), ("tcp", tcp.local_addr())] {
        let taken = format!("{transport}://{}", address.unwrap());
        let file = format!("domain = 'x.org'\nsip.listen = ['udp://127.0.0.1:0', '{taken}']");
        let outcome = Serving::spawn(&file, WITH_FILE, &[]).exit();
        outcome.assert_refused("mcptt.toml: sip.listen[1]", "stop the program that has the port");
        assert!(outcome.stderr.contains(&taken), "{outcome:?}");
    }
}

#[test]
fn the_built_in_example_stays_on_loopback() {
    // Advertised only, so that nothing is bound off loopback even if the guard fails.
    let variables = [FREE_PORTS, ("MCPTT_SIP__ADVERTISE", "192.0.2.1")];
    let outcome = Serving::spawn("", &["serve"], &variables).exit();
    let place = "built-in example: sip.advertise[0] (set by MCPTT_SIP__ADVERTISE)";
    outcome.assert_refused(place, "passwords of your own");
}

#[test]
fn a_json_log_holds_only_json_and_has_the_warnings() {
    let file = format!("admin.token = 't'\n{EXAMPLE}");
    let server =
        Serving::spawn(&file, &[WITH_FILE, &["--log-format=json"]].concat(), &[FREE_PORTS]);
    server.ready();
    let log = server.signal("TERM").stderr;
    let events: Vec<serde_json::Value> =
        log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    let warns = |event: &serde_json::Value| {
        event["level"] == "WARN" && event["message"].to_string().contains("admin")
    };
    assert!(events.iter().any(warns), "{log}");
    assert!(events.iter().any(|event| event["cause"] == "SIGTERM"), "{log}");
}

#[test]
fn no_secret_is_logged_even_at_trace_level() {
    const RESPONSE: &str = "0123456789abcdef0123456789abcdef";
    let variables = [FREE_PORTS, ("RUST_LOG", "trace"), ("MCPTT_ADMIN__TOKEN", "hunter2")];
    let server = Serving::spawn(EXAMPLE, WITH_FILE, &variables);
    let client = client_of(server.ready()[0]);
    let challenge = register(&client, 1, "");
    let nonce = challenge.split_once("nonce=\"").unwrap().1.split('"').next().unwrap();
    let authorization = format!(
        "Authorization: Digest username=\"alice\", realm=\"mcptt.example.org\", \
         nonce=\"{nonce}\", uri=\"sip:mcptt.example.org\", response=\"{RESPONSE}\", \
         qop=auth, nc=00000001, cnonce=\"1\"\r\n"
    );
    assert!(register(&client, 2, &authorization).starts_with("SIP/2.0 40"));

    let log = server.signal("TERM").stderr;
    assert!(log.contains("stopping"), "{log}");
    let Secret { md5, sha256 } =
        Secret::from_password("alice", "mcptt.example.org", "example-alice");
    for secret in ["example-alice", "hunter2", RESPONSE, &md5.unwrap(), &sha256.unwrap()] {
        assert!(!log.contains(secret), "{secret} is in:\n{log}");
    }
}
