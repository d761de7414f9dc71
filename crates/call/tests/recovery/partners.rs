//! Either server of a call between partners is killed.

use mcptt_call::directory::GroupKind;
use mcptt_testkit::{DOMAIN, Device, Network, Setup, expect_floor, expect_nothing};

use crate::*;

const POLICE: &str = "police.example.net";
const PATROL: &str = "patrol@police.example.net";
const PAT: &str = "pat@police.example.net";

fn police() -> Setup {
    Setup::at(POLICE, [127, 0, 0, 3].into()).group(PATROL, &[PAT, "alice", "bob"])
}

fn servers() -> Sim {
    Sim::partners([fire(), police()]).with_store()
}

#[test]
fn a_call_on_a_partners_group_goes_on_even_for_a_listener_behind_nat() {
    for killed in [DOMAIN, POLICE] {
        let sim = servers();
        let [alice, pat] = sim.members(PATROL, ["alice", PAT]);
        let bob = sim.member(PATROL, "bob", Device::behind_nat());
        let call = alice.call(PATROL);
        let [bobs, pats] = [&bob, &pat].map(Phone::expect_call);
        [&bobs, &pats].iter().for_each(|leg| _ = leg.answer());
        call.expect_final(200);
        bobs.open_nat();
        // Until Floor Idle has been repeated.
        sim.advance(millis(1500));
        [&call, &bobs, &pats].iter().for_each(|leg| _ = leg.expect_floor(Floor::Idle));
        restart_when_saved(&sim.at(killed));
        expect_nothing([&alice, &bob, &pat]);
        pats.talk_to(&[&call, &bobs]);
        call.talk_to(&[&pats, &bobs]);
        call.hang_up();
        pats.hang_up();
        bobs.expect_bye();
        expect_nothing_left(&sim);
    }
}

#[test]
fn an_affiliation_at_a_partner_holds() {
    for killed in [DOMAIN, POLICE] {
        let sim = servers();
        let [alice, pat] = sim.members(PATROL, ["alice", PAT]);
        sim.at(killed).restart();
        assert_eq!(alice.affiliations(), ["patrol affiliated"]);
        let (call, [alices]) = pat.call_with(PATROL, [&alice]);
        call.talk_to(&[&alices]);
    }
}

#[test]
fn a_private_call_to_a_partners_user_goes_on() {
    for killed in [DOMAIN, POLICE] {
        let sim = servers();
        let [alice, pat] = sim.members(PATROL, ["alice", PAT]);
        let [call, pats] = alice.private_call_with(&pat);
        restart_when_saved(&sim.at(killed));
        pats.talk_to(&[&call]);
        call.hang_up();
        pats.expect_bye();
        expect_nothing_left(&sim);
    }
}

#[test]
fn a_temporary_group_call_with_a_partners_constituent_goes_on() {
    let parts = ["fire", PATROL].map(|name| mcptt_testkit::uri(name).parse().unwrap());
    let home =
        fire().group("all", &[""; 0]).with_group("all", |all| all.constituents = parts.into());
    let police = Setup::at(POLICE, [127, 0, 0, 3].into()).group(PATROL, &[PAT]);
    for killed in [DOMAIN, POLICE] {
        let sim = Sim::partners([home.clone(), police.clone()]).with_store();
        let ([alice], [pat]) = (sim.members("fire", ["alice"]), sim.members(PATROL, [PAT]));
        let (call, [pats]) = alice.call_with("all", [&pat]);
        take_floor(&pats, &[&call]);
        restart_when_saved(&sim.at(killed));
        expect_nothing([&alice, &pat]);
        expect_heard(&pats, &[&call]);
        pats.release();
        expect_floor([&call, &pats], Floor::Idle);
        call.talk_to(&[&pats]);
    }
}

#[test]
fn a_chat_keeps_a_partners_user_whom_only_joining_has_affiliated() {
    for killed in [DOMAIN, POLICE] {
        let chat = police().with_group(PATROL, |patrol| patrol.kind = GroupKind::Chat);
        let sim = Sim::partners([fire(), chat]).with_store();
        let [alice, pat] = ["alice", PAT].map(|name| sim.phone(name));
        let [pats, alices] = [&pat, &alice].map(|phone| {
            phone.log_in();
            phone.enter_chat(PATROL).0
        });
        expect_floor([&pats, &alices], Floor::Idle);
        restart_when_saved(&sim.at(killed));
        expect_nothing([&alice, &pat]);
        alices.talk_to(&[&pats]);
    }
}
