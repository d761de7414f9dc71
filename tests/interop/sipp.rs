//! One SIPp process, playing one user's radio.
//!
//! The test is SIPp's twin for third-party call control: a scenario reports with `<sendCmd>` and
//! waits for its cue with `<recvCmd>`. That orders the radios' steps with no pauses.

use std::io::{BufRead, BufReader, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::process::{self, Command};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::process::{PATIENCE, Process, wait_for};
use crate::server::Server;

/// Ends each message between twins.
const ESCAPE: u8 = 0x1b;

pub struct Role {
    pub user: &'static str,
    pub answer_mode: &'static str,
    /// Scenario files, played one after another.
    pub plays: &'static [&'static str],
    /// The scenario file that takes an invitation.
    pub when_invited: Option<&'static str>,
}

pub struct Sipp {
    user: &'static str,
    pub address: SocketAddr,
    /// The ports in its SDP are the test's, so that the server's media reaches nobody else.
    pub speech: UdpSocket,
    pub floor: UdpSocket,
    process: Process,
    twin: Option<BufReader<TcpStream>>,
    twin_listener: TcpListener,
}

/// What a scenario has reported.
pub struct Report {
    call_id: String,
    pub numbers: Vec<u32>,
}

impl Sipp {
    pub fn start(server: &Server, role: Role) -> Self {
        let Role { user, answer_mode, plays, when_invited } = role;
        let ip = server.address.ip();
        let (speech, floor) = (media_socket(ip), media_socket(ip));
        let address = SocketAddr::new(ip, port_for_sipp(ip));
        // SIPp's control socket is always IPv4.
        let control = port_for_sipp(Ipv4Addr::LOCALHOST.into());
        let twin_listener = TcpListener::bind("127.0.0.1:0").unwrap();
        twin_listener.set_nonblocking(true).unwrap();
        let (scenario, invited) = (join(plays), when_invited.map(read).unwrap_or_default());

        let arguments = format!(
            "{server} -t {transport} -sf scenario.xml -m 1 -r 1000 -nostdin \
             -bind_local -i {ip} -mi {ip} -ci 127.0.0.1 -p {sip} -cp {control} \
             -s {user} -ap interop-{user} -auth_uri mcptt.example.org \
             -key client_id urn:uuid:00000000-0000-4000-8000-{sip:012} \
             -key answer_mode {answer_mode} -key speech_port {speech} -key floor_port {floor} \
             -default_behaviors abortunexp -timeout {limit}s -timeout_error \
             -trace_err -error_file errors.log -trace_msg -message_file messages.log",
            server = server.address,
            transport = if server.is_tcp { "t1" } else { "u1" },
            sip = address.port(),
            speech = port(&speech),
            floor = port(&floor),
            limit = 2 * PATIENCE.as_secs(),
        );
        let mut command = Command::new("sipp");
        command.args(arguments.split(' '));
        if when_invited.is_some() {
            command.args(["-oocsf", "invited.xml"]);
        }
        if scenario.contains("<sendCmd>") {
            command.args(["-3pcc", &twin_listener.local_addr().unwrap().to_string()]);
        }
        let files = [("scenario.xml", scenario.as_bytes()), ("invited.xml", invited.as_bytes())];
        let process = Process::spawn(&format!("{user}'s SIPp"), &mut command, &files);
        Self { user, address, speech, floor, process, twin: None, twin_listener }
    }

    /// Waits for the next report, which must be this one.
    #[track_caller]
    pub fn reports(&mut self, expected: &str) -> Report {
        let (user, mut message) = (self.user, Vec::new());
        let outcome = self.twin().read_until(ESCAPE, &mut message);
        assert_eq!(message.pop(), Some(ESCAPE), "{user} did not report {expected}: {outcome:?}");
        self.assert_no_complaint();
        let message = String::from_utf8(message).unwrap();
        let value = |name| message.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        let mut words = value("Report: ").split_whitespace();
        assert_eq!(words.next(), Some(expected), "{user}'s report");
        let numbers = words.map(|word| word.parse().unwrap()).collect();
        Report { call_id: value("Call-ID: ").into(), numbers }
    }

    /// Lets the scenario that made this report go on.
    pub fn cue(&mut self, after: &Report) {
        let message = format!("Call-ID: {}\r\n\r\n{}", after.call_id, char::from(ESCAPE));
        self.twin().get_mut().write_all(message.as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn assert_succeeds(&mut self) {
        self.process.assert_succeeds();
        self.assert_no_complaint();
    }

    /// SIPp's record of every message that it has sent and received.
    pub fn trace(&self) -> String {
        self.process.read("messages.log")
    }

    /// A failed check in an out-of-call scenario shows only here, and not in the exit status.
    #[track_caller]
    fn assert_no_complaint(&self) {
        let errors = self.process.read("errors.log");
        // No line break separates the entries, so what is harmless is cut out. Timestamps remain.
        let rest = errors
            .replace("The following events occurred", "")
            .replace("Received out-of-call INVITE message, using the out-of-call scenario", "");
        assert!(!rest.contains(char::is_alphabetic), "{}'s SIPp complains:\n{errors}", self.user);
    }

    fn twin(&mut self) -> &mut BufReader<TcpStream> {
        self.twin.get_or_insert_with(|| {
            let (stream, _) = wait_for("SIPp to connect", || {
                self.process.assert_running();
                self.twin_listener.accept().ok()
            });
            stream.set_nonblocking(false).unwrap();
            stream.set_read_timeout(Some(PATIENCE)).unwrap();
            BufReader::new(stream)
        })
    }
}

/// SIPp must be told its ports. These lie below the ephemeral range and the server's media, and are
/// each given out once, so that nothing takes one before SIPp has started.
fn port_for_sipp(ip: IpAddr) -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    wait_for("a free port", || {
        let offset = process::id() % 100 * 100 + TRIED.fetch_add(1, Ordering::Relaxed);
        let port = 10_000 + (offset % 10_000) as u16;
        let is_free = UdpSocket::bind((ip, port)).is_ok() && TcpListener::bind((ip, port)).is_ok();
        is_free.then_some(port)
    })
}

/// On an even port, because Wireshark takes the one above a speech port for RTCP (RFC 3550 §11).
fn media_socket(ip: IpAddr) -> UdpSocket {
    let socket = wait_for("an even port", || {
        Some(UdpSocket::bind((ip, 0)).unwrap()).filter(|socket| port(socket).is_multiple_of(2))
    });
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub fn port(socket: &UdpSocket) -> u16 {
    socket.local_addr().unwrap().port()
}

fn read(scenario: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/interop/scenarios");
    std::fs::read_to_string(folder.join(scenario).with_extension("xml")).unwrap()
}

/// SIPp has no includes, and a second run would lose the connection that was registered.
fn join(scenarios: &[&str]) -> String {
    let steps = scenarios.iter().map(|name| {
        let text = read(name);
        let inside = text.lines().skip_while(|line| !line.starts_with("<scenario")).skip(1);
        inside.take_while(|line| *line != "</scenario>").collect::<Vec<_>>().join("\n")
    });
    let steps = steps.collect::<Vec<_>>().join("\n");
    format!("<?xml version=\"1.0\"?>\n<scenario name=\"joined\">\n{steps}\n</scenario>\n")
}
