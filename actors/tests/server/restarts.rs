//! A server that is stopped and started again on its store.

use std::path::Path;

use mcptt_testkit::{Device, Floor, Network, Setup, secs};

use crate::{HOSTS, Running, eventually, fire};

/// On the ports of `earlier`, once that has stopped.
pub fn start(setup: &Setup, folder: &Path, earlier: Option<Running>) -> Running {
    let addresses = earlier.map(|Running { server, _system: system }| {
        let addresses = server.listeners().to_vec();
        system.block_on(server.stop());
        addresses
    });
    Running::start_changed(setup, &HOSTS[..1], |network| {
        network.data_dir = Some(folder.into());
        for (listener, endpoint) in network.listeners.iter_mut().zip(addresses.unwrap_or_default())
        {
            listener.endpoint = endpoint;
        }
    })
}

#[test]
fn a_call_goes_on_with_the_same_dialogs_ports_and_talker() {
    let folder = tempfile::tempdir().unwrap();
    let running = start(&fire(), folder.path(), None);
    let [alice, bob, carol] = running.network().members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    bobs.press();
    bobs.expect_floor(Floor::Granted);
    let calls = running.server.calls();

    let running = start(&fire(), folder.path(), Some(running));
    assert_eq!(running.server.calls(), calls);
    bobs.speak("still here");
    call.expect_speech("still here");
    carols.expect_speech("still here");
    assert_eq!(carol.affiliations(), ["fire affiliated"]);

    call.hang_up();
    bobs.hang_up();
    carols.expect_bye();
    eventually("the session has ended", || running.server.calls().is_empty());

    let running = start(&fire(), folder.path(), Some(running));
    assert_eq!(running.server.calls(), []);
    let (call, [alices, carols]) = bob.call_with("fire", [&alice, &carol]);
    call.talk_to(&[&alices, &carols]);
}

#[test]
fn a_member_who_has_been_removed_meanwhile_leaves_the_call() {
    let folder = tempfile::tempdir().unwrap();
    let running = start(&fire(), folder.path(), None);
    let [alice, bob, carol] = running.network().members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);
    call.talk_to(&[&bobs, &carols]);

    let _running = start(&fire().group("fire", &["alice", "bob"]), folder.path(), Some(running));
    carols.expect_bye();
    call.talk_to(&[&bobs]);
}

#[test]
fn a_member_who_is_removed_while_it_runs_leaves_the_call() {
    let running = Running::start(&fire());
    let [alice, bob, carol] = running.network().members("fire", ["alice", "bob", "carol"]);
    let (call, [bobs, carols]) = alice.call_with("fire", [&bob, &carol]);

    running.server.reconfigure(fire().group("fire", &["alice", "bob"]).config());
    carols.expect_bye();
    call.talk_to(&[&bobs]);
    carol.invite("fire").expect(403).warns(116);
}

#[test]
fn a_silent_listener_behind_nat_hears_on_and_the_timers_run_again() {
    let setup = fire().with_group("fire", |fire| fire.hang_time = secs(2));
    let folder = tempfile::tempdir().unwrap();
    let running = start(&setup, folder.path(), None);
    let network = running.network();
    let [alice, bob, carol] =
        ["alice", "bob", "carol"].map(|name| network.member("fire", name, Device::behind_nat()));
    let carols = carol.pre_establish();
    let call = alice.call("fire");
    let bobs = bob.expect_call();
    bobs.answer();
    carols.enter();
    call.expect_final(200);
    for leg in [&call, &bobs] {
        leg.open_nat();
        leg.expect_floor(Floor::Idle);
    }
    call.talk_to(&[&bobs, &carols]);

    let _running = start(&setup, folder.path(), Some(running));
    call.talk_to(&[&bobs, &carols]);
    bobs.expect_bye();
}
