//! Pre-established sessions as clients see them, on a simulated clock.

mod adhoc_calls;
mod call_control;
mod emergencies;
mod failures;
mod group_calls;
mod leaving;
mod manual_answer;
mod media_paths;
mod modifying;
mod private_calls;
mod races;
mod refer_forms;
mod refusals;
mod replaces;
mod setting_up;
mod subscriptions;

use mcptt_call::directory::GroupKind;
use mcptt_call::{FanOut, Session};
use mcptt_testkit::{
    CallControl, Device, Dialog, Entry, Floor, Network, Phone, PreEstablished, Setup, Sim, secs,
};

/// The feature tags of every Contact that the server writes.
const TAGS: &str = "+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";
const CONNECT: u8 = CallControl::CONNECT;
const DISCONNECT: u8 = CallControl::DISCONNECT;
/// "mikey-sakke" in base 64.
const KEY: &str = "a=key-mgmt:mikey bWlrZXktc2Fra2U=\r\n";

/// Dave is the one who is not a firefighter.
fn town() -> Setup {
    Setup::new()
        .group("fire", &["alice", "bob", "carol"])
        .group("police", &["alice", "bob", "dave"])
        .group("lounge", &["alice", "bob", "carol"])
        .with_group("fire", |fire| fire.hang_time = secs(7200))
        .with_group("lounge", |lounge| lounge.kind = GroupKind::Chat)
}

/// Firefighters who answer automatically, each with a session.
fn ready<const N: usize>(sim: &Sim, users: [&str; N]) -> [PreEstablished; N] {
    sim.members("fire", users).map(|phone| phone.pre_establish())
}

fn ready_to_ring(sim: &Sim, user: &str) -> PreEstablished {
    sim.member("fire", user, Device::manual()).pre_establish()
}

/// Starts a call of the firefighters, and leaves it with the floor idle. Gives the caller's Connect.
#[track_caller]
fn gather(caller: &PreEstablished, others: &[&PreEstablished]) -> CallControl {
    caller.ask_for(Entry::group("fire"));
    let connect = caller.enter();
    others.iter().for_each(|other| _ = other.enter());
    connect
}

/// Expects an INVITE in a dialog of its own, and answers it.
#[track_caller]
fn answer_on_demand(phone: &Phone) -> Dialog {
    let leg = phone.expect_call();
    leg.answer();
    leg.expect_floor(Floor::Idle);
    leg
}

/// Takes the re-INVITE of a call, and lets it ring so that it can be cancelled.
#[track_caller]
fn ringing(session: &PreEstablished) {
    session.expect_request("INVITE");
    session.ring();
}

fn without_floor_control(session: &PreEstablished) -> String {
    session.sdp().replace("mc_queueing;mc_priority=15", "mc_no_floor_ctrl")
}

/// No call is running, nobody has anything unread, and only these sessions hold ports.
#[track_caller]
fn expect_idle(sim: &Sim, sessions: &[&PreEstablished]) {
    sessions.iter().for_each(|session| session.expect_quiet());
    let left = (sim.running::<Session>(), sim.running::<FanOut>(), sim.open_ports());
    assert_eq!(left, (0, 0, sessions.len()), "calls, fan-outs and port pairs");
}

/// Both sessions are idle, and carry a further call from start to end.
#[track_caller]
fn expect_reusable(sim: &Sim, caller: &PreEstablished, callee: &PreEstablished) {
    expect_idle(sim, &[caller, callee]);
    caller.ask_for(Entry::group("fire"));
    if callee.phone.device.manual {
        callee.expect_request("INVITE");
        callee.answer();
    }
    let connect = caller.enter();
    callee.enter();
    caller.talk_to(&[callee]);
    callee.talk_to(&[caller]);
    caller.leaving(&connect).expect(200);
    callee.expect_disconnect();
    expect_idle(sim, &[caller, callee]);
}
