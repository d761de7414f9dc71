//! SIPp plays every radio. The checks on each message are in `scenarios/`.

use crate::call::{Call, Callee, alice};
use crate::server::Server;

const UDP: &str = "udp://127.0.0.1:0";
const TCP: &str = "tcp://127.0.0.1:0";

fn group_call(listen: &str) {
    let server = Server::start(listen);
    Call::set_up(&server).hang_up();
}

#[test]
#[ignore = "needs SIPp"]
fn a_group_call_over_udp() {
    group_call(UDP);
}

#[test]
#[ignore = "needs SIPp"]
fn a_group_call_over_tcp() {
    group_call(TCP);
}

#[test]
#[ignore = "needs SIPp and IPv6"]
fn a_group_call_over_udp_and_ipv6() {
    group_call("udp://[::1]:0");
}

#[test]
#[ignore = "needs SIPp and IPv6"]
fn a_group_call_over_tcp_and_ipv6() {
    group_call("tcp://[::1]:0");
}

#[test]
#[ignore = "needs SIPp"]
fn a_caller_who_is_not_affiliated_gets_403_with_warning_120() {
    for listen in [UDP, TCP] {
        let server = Server::start(listen);
        alice(&server, &["log_in", "invite", "caller_is_refused"]).assert_succeeds();
    }
}

#[test]
#[ignore = "needs SIPp"]
fn the_callers_cancel_stops_the_ringing() {
    for listen in [UDP, TCP] {
        let server = Server::start(listen);
        let mut carol = Callee::start(&server, "carol", "manual", "callee_is_cancelled");
        let mut alice = alice(&server, &["log_in", "affiliate", "invite", "caller_cancels"]);
        carol.sipp.reports("ringing");
        let proceeding = alice.reports("proceeding");
        alice.cue(&proceeding);
        alice.assert_succeeds();
        carol.sipp.reports("cancelled");
        carol.switch_off();
    }
}
