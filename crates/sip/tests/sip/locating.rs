//! A peer with several addresses (RFC 3263 §4.3, RFC 2782).

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed};
use mcptt_sip::locator::{Claim, Locator, Step, Target};
use mcptt_sip::{Content, Flow, Packet, Status, Timers, Transport};
use mcptt_sip::{Message, parse, reply_statelessly};

const STAND_IN: &str = "127.255.0.1:5060";
const A: &str = "127.0.0.2:5060";
const B: &str = "127.0.0.3:5060";

fn flow(remote: &str) -> Flow {
    let [local, remote] = ["127.0.0.1:5060", remote].map(|address| address.parse().unwrap());
    Flow { transport: Transport::Udp, local, remote }
}

fn target(priority: u16, weight: u16, address: &str) -> Target {
    Target { priority, weight, addresses: vec![address.parse().unwrap()] }
}

/// `branch` is what follows the transaction's number.
fn text(start: &str, method: &str, number: u32, branch: &str, to_tag: &str) -> String {
    format!(
        "{start}\r\nVia: SIP/2.0/UDP 127.0.0.1:5060;branch=z9hG4bK{number:032x}{branch};rport\r\n\
         Max-Forwards: 70\r\nFrom: <sip:a@x.test>;tag=1\r\nTo: <sip:b@x.test>{to_tag}\r\n\
         Call-ID: c\r\nCSeq: 1 {method}\r\nContent-Length: 0\r\n\r\n"
    )
}

fn request(method: &str, number: u32, branch: &str, to_tag: &str) -> String {
    text(&format!("{method} sip:b@x.test SIP/2.0"), method, number, branch, to_tag)
}

struct Bench {
    locator: Locator,
    now: Time,
}

impl Bench {
    fn unlocated() -> Self {
        let (stand_in, patience) = (flow(STAND_IN).remote.ip(), Duration::from_secs(3));
        let locator = Locator::new(stand_in, Timers::default(), patience, Rng::new([1, 2]));
        Self { locator, now: Time::EPOCH }
    }

    fn new() -> Self {
        let mut bench = Self::unlocated();
        bench.locator.locate(bench.now, vec![target(20, 9, B), target(10, 0, A)]);
        bench
    }

    fn send(&mut self, method: &str, number: u32, to_tag: &str) -> Vec<String> {
        let bytes = request(method, number, "", to_tag).into();
        self.locator.send(self.now, Packet::on_flow(flow(STAND_IN), bytes));
        self.sent()
    }

    /// Whether the transaction hears the response of the first or second address.
    fn hear(&mut self, from: &str, status: &str, method: &str, number: u32) -> bool {
        let (branch, tag) = if from == A { ("", ";tag=a") } else { (".1", ";tag=b") };
        let response = |branch| text(&format!("SIP/2.0 {status}"), method, number, branch, tag);
        let bytes = Bytes::from(response(branch));
        let message = parse(&bytes, flow(from)).unwrap();
        let heard = self.locator.receive(self.now, flow(from).remote, &message, &bytes);
        heard.inspect(|heard| assert_eq!(heard, &response(""))).is_some()
    }

    fn wait(&mut self, millis: u64) -> Vec<String> {
        let end = self.now + Duration::from_millis(millis);
        while let Some(due) = self.locator.deadline().filter(|&due| due <= end) {
            self.locator.tick(due);
        }
        self.now = end;
        self.sent()
    }

    fn sent(&mut self) -> Vec<String> {
        let brief = |step| match step {
            Step::Send(Packet { flow, bytes, .. }) => {
                let method = str::from_utf8(&bytes).unwrap().split(' ').next().unwrap();
                Some(format!("{method} {}", if flow.remote.to_string() == A { "A" } else { "B" }))
            }
            Step::Fail(_) => Some("failure".into()),
            Step::Failover { .. } => None,
        };
        self.locator.take_steps().into_iter().filter_map(brief).collect()
    }
}

const NOTHING: [&str; 0] = [];

#[test]
fn a_503_is_acknowledged_and_the_same_request_goes_on_with_a_new_branch() {
    let mut bench = Bench::new();
    assert_eq!(bench.send("INVITE", 1, ""), ["INVITE A"]);
    assert!(!bench.hear(A, "503 Busy", "INVITE", 1));
    let to = |address, text: String| Step::Send(Packet::on_flow(flow(address), text.into()));
    let steps = bench.locator.take_steps();
    assert_eq!(steps[0], to(A, request("ACK", 1, "", ";tag=a")));
    assert_eq!(steps[2..], [to(B, request("INVITE", 1, ".1", ""))]);

    assert!(bench.hear(B, "503 Busy", "INVITE", 1));
    assert_eq!(bench.send("ACK", 1, ";tag=b"), ["ACK B"]);
    assert_eq!((bench.wait(32_000), bench.locator.deadline()), (vec![], None));
    assert_eq!(bench.send("INVITE", 2, ""), ["INVITE A"]);
}

#[test]
fn silence_moves_a_request_on_and_puts_the_address_last_for_a_minute() {
    let mut bench = Bench::new();
    bench.send("MESSAGE", 1, "");
    assert_eq!(bench.wait(2999), NOTHING);
    assert_eq!(bench.wait(1), ["MESSAGE B"]);
    assert!(bench.hear(B, "200 OK", "MESSAGE", 1));
    bench.wait(59_999);
    assert_eq!(bench.send("MESSAGE", 2, ""), ["MESSAGE B"]);
    bench.wait(1);
    assert_eq!(bench.send("MESSAGE", 3, ""), ["MESSAGE A"]);
}

#[test]
fn retry_after_puts_an_address_last() {
    let mut bench = Bench::new();
    bench.send("MESSAGE", 1, "");
    bench.hear(A, "503 Busy\r\nRetry-After: 5", "MESSAGE", 1);
    assert_eq!(bench.sent(), ["MESSAGE B"]);
    assert_eq!(bench.send("MESSAGE", 2, ""), ["MESSAGE B"]);
}

#[test]
fn a_request_that_has_rung_been_cancelled_or_is_in_a_dialog_takes_its_503() {
    for (status, cancels, to_tag) in
        [("180 Ringing", false, ""), ("100 Trying", true, ""), ("100 Trying", false, ";tag=a")]
    {
        let mut bench = Bench::new();
        bench.send("INVITE", 1, to_tag);
        assert!(bench.hear(A, status, "INVITE", 1));
        assert_eq!(bench.wait(60_000), NOTHING);
        if cancels {
            assert_eq!(bench.send("CANCEL", 1, ""), ["CANCEL A"]);
        }
        assert!(bench.hear(A, "503 Busy", "INVITE", 1));
        assert_eq!(bench.sent(), NOTHING);
    }
}

#[test]
fn after_a_100_the_locator_repeats_the_invite_and_times_it_out_itself() {
    let mut bench = Bench::new();
    bench.send("INVITE", 1, "");
    bench.hear(A, "100 Trying", "INVITE", 1);
    bench.hear(A, "503 Busy", "INVITE", 1);
    assert_eq!(bench.sent(), ["ACK A", "INVITE B"]);
    assert_eq!(bench.wait(31_999), ["INVITE B"; 6]);
    assert_eq!(bench.wait(1), ["failure"]);
}

#[test]
fn an_address_that_rings_too_late_is_cancelled() {
    let mut bench = Bench::new();
    bench.send("INVITE", 1, "");
    bench.wait(3000);
    assert!(!bench.hear(A, "180 Ringing", "INVITE", 1));
    assert!(!bench.hear(A, "200 OK", "CANCEL", 1));
    assert!(!bench.hear(A, "487 Cancelled", "INVITE", 1));
    assert_eq!(bench.sent(), ["CANCEL A", "ACK A"]);
    assert!(bench.hear(B, "200 OK", "INVITE", 1));
}

#[test]
fn an_address_that_accepts_late_wins_and_each_dialog_stays_with_its_own() {
    let mut bench = Bench::new();
    bench.send("INVITE", 1, "");
    bench.wait(3000);
    assert!(bench.hear(B, "180 Ringing", "INVITE", 1));
    assert!(bench.hear(A, "200 OK", "INVITE", 1));
    assert_eq!(bench.sent(), ["CANCEL B"]);
    assert!(bench.hear(B, "200 OK", "INVITE", 1));
    assert_eq!(bench.send("ACK", 2, ";tag=a"), ["ACK A"]);
    assert_eq!(bench.send("BYE", 3, ";tag=b"), ["BYE B"]);
}

#[test]
fn a_request_waits_for_the_first_lookup_but_not_for_ever() {
    let mut bench = Bench::unlocated();
    assert_eq!(bench.send("MESSAGE", 1, ""), NOTHING);
    assert_eq!(bench.wait(3000), ["failure"]);
    bench.send("MESSAGE", 2, "");
    bench.locator.locate(bench.now, vec![target(0, 0, A)]);
    assert_eq!(bench.wait(0), ["MESSAGE A"]);
}

#[test]
fn equal_priorities_share_requests_by_weight() {
    for (weights, share) in [([3, 1], 700..800), ([0, 0], 450..550), ([0, 10], 0..10)] {
        let mut bench = Bench::unlocated();
        bench.locator.locate(bench.now, vec![target(1, weights[0], A), target(1, weights[1], B)]);
        let to_a = (0..1000).filter(|&n| bench.send("MESSAGE", n, "") == ["MESSAGE A"]).count();
        assert!(share.contains(&to_a), "{to_a} with {weights:?}");
    }
}

#[test]
fn a_request_from_any_host_has_the_stand_in_and_is_answered_where_its_via_says() {
    let mut bench = Bench::new();
    let real = flow("127.0.0.3:40000");
    let text = request("MESSAGE", 1, "", "").replace("127.0.0.1:5060", B).replace(";rport", "");
    let message = parse(&text.into(), real).unwrap();
    assert_eq!(bench.locator.claim(real.remote, &message), Some(Claim::Host));
    assert_eq!(bench.locator.claim(SocketAddr::from(([127, 0, 0, 4], 5060)), &message), None);

    let seen = bench.locator.stand_in_for(real);
    assert_eq!(seen.remote.ip(), flow(STAND_IN).remote.ip());
    let Message::Request(request) = message else { panic!("not a request") };
    let reply = |flow| reply_statelessly(&request, flow, Status::OK, &Content::new());
    bench.locator.send(bench.now, reply(seen));
    assert_eq!(reply(real).flow, flow(B));
    assert_eq!(bench.locator.take_steps(), [Step::Send(reply(real))]);
}
