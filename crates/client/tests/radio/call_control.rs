//! Connect, Disconnect and Acknowledge when they are lost or cross a REFER (TS 24.380 §9.2.2).

use mcptt_call::body::AmbientType::RemoteInit;
use mcptt_call::body::SessionType::Private;
use mcptt_call::directory::Permission;
use mcptt_client::{CallKind, CallRequest, Command, Floor};
use mcptt_testkit::secs;

use crate::air::{Air, crew};
use crate::pre_established::ALONE;
use crate::private::{alice_may, to_bob};
use crate::told::*;

/// The Reason Code of each Acknowledge, whose other bytes are checked here (§8.3.2, §8.3.3).
fn reasons(air: &mut Air, name: &'static str) -> Vec<u8> {
    let reason = |packet: &Vec<u8>| {
        assert_eq!(packet[..4], [0x82, 204, 0, 3]);
        assert_eq!(packet[8..15], *b"MCPC\x06\x02\x00");
        assert_eq!(packet.len(), 16);
        packet[15]
    };
    air.unit(name).acknowledgements.iter().map(reason).collect()
}

fn quietly() -> Command {
    Command::Call(CallRequest { floor: Floor::NotRequested, ..to_bob() })
}

#[test]
fn a_repeated_connect_or_disconnect_is_acknowledged_again_and_reported_once() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["bob"]);
    air.unit("bob").losses = 1;
    air.act("alice", quietly());
    air.advance(secs(3));
    air.talk("alice", &["bob"]);
    air.unit("bob").losses = 1;
    air.act("alice", Command::HangUp);
    air.advance(secs(7));
    air.expect("bob", [invited(details(Private)), JOINED, ALONE]);
    assert_eq!(reasons(&mut air, "bob"), [0; 4]);
}

#[test]
fn a_radio_in_an_on_demand_call_is_busy() {
    let mut air =
        Air::new(&alice_may(Permission::RemoteAmbientListening), &[]).pre_establish(&["bob"]);
    air.call("alice", CallKind::AmbientListening(id("bob"), RemoteInit));
    air.forget_events();
    air.call("carol", private("bob"));
    assert_eq!(reasons(&mut air, "bob")[0], 1);
    air.expect("bob", []);
    air.act("alice", Command::HangUp);
    air.expect("bob", [RELEASED]);
    assert_eq!(air.sim.open_ports(), 1);
}

#[test]
fn hanging_up_before_the_answer_stops_the_ringing() {
    let mut air = Air::new(&crew(), &["bob"]).pre_establish(&["alice"]);
    air.act("alice", quietly());
    air.act("alice", Command::HangUp);
    air.expect("alice", [HUNG_UP]);
    air.expect("bob", [invited(details(Private)), RINGING, CANCELLED]);
    assert_eq!(air.sim.open_ports(), 1);
}

#[test]
fn a_connect_that_crosses_the_hanging_up_is_not_accepted() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["alice"]);
    let call = Command::Call(CallRequest::new(CallKind::Prearranged(id("fire"))));
    air.at_once([("alice", call), ("alice", Command::HangUp)]);
    assert_eq!(reasons(&mut air, "alice")[0], 2);
    air.expect("alice", [HUNG_UP]);
    // She has left before anybody answered, so the call has ended.
    air.advance(secs(5));
    assert_eq!(air.sim.open_ports(), 1);
    assert_eq!(reasons(&mut air, "alice"), [2]);
}

#[test]
fn a_connect_that_crosses_a_refer_is_taken_when_it_is_repeated() {
    let mut air = Air::new(&crew(), &[]).pre_establish(&["bob"]);
    air.unit("bob").slow_sip = true;
    air.at_once([("alice", quietly()), ("bob", Command::Call(CallRequest::new(private("carol"))))]);
    assert_eq!(refusal_in(&air.events("bob")).0, 486);
    air.advance(secs(2));
    air.expect("bob", [invited(details(Private)), JOINED]);
    air.talk("alice", &["bob"]);
}
