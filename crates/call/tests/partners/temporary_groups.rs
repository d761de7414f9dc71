//! Temporary groups on one server and across two (TS 24.379 §10.1.1.4.2 step 14 f, §10.1.1.5).

use mcptt_testkit::{
    Dialog, Floor, Network, Phone, Setup, Sim, expect_floor, expect_nothing, secs, uri,
};

use crate::{INCIDENT, PAT, PATROL, police, regrouping, town};

const SAM: &str = "sam@police.example.net";

fn flood() -> Setup {
    regrouping(town(), "flood", &["fire", PATROL])
}

fn patrol() -> Setup {
    police().group(PATROL, &[PAT, SAM, "bob"])
}

fn both() -> (Sim, [Phone; 4]) {
    let sim = Sim::partners([flood(), patrol()]);
    let ([alice, bob], [pat, sam]) =
        (sim.members("fire", ["alice", "bob"]), sim.members(PATROL, [PAT, SAM]));
    (sim, [alice, bob, pat, sam])
}

/// Forgets the floor messages so far, of which the last must be this.
#[track_caller]
fn expect_last(legs: &[&Dialog], wanted: &Floor) {
    for leg in legs {
        assert_eq!(leg.floor_messages().last(), Some(wanted), "at {}", leg.phone.name);
    }
}

#[test]
fn local_constituents_share_one_call_and_a_user_in_both_is_invited_once() {
    let setup = town().group("medics", &["bob", "carol"]);
    let sim = Sim::of([regrouping(setup, "flood", &["fire", "medics"])]);
    let ([alice, bob], [carol]) =
        (sim.members("fire", ["alice", "bob"]), sim.members("medics", ["carol"]));
    bob.affiliate(&["fire", "medics"]);
    let (call, [bobs, carols]) = alice.call_with("flood", [&bob, &carol]);
    carols.talk_to(&[&call, &bobs]);

    bob.affiliate(&["medics"]);
    expect_nothing([&alice, &bob, &carol]);
    bob.affiliate(&[]);
    bobs.expect_bye();
    bob.call("flood").expect(403).warns(120);
}

#[test]
fn two_servers_share_one_floor_one_queue_and_one_list_of_participants() {
    for restores in [false, true] {
        let (sim, [alice, bob, pat, sam]) = both();
        if restores {
            sim.restore_after_every_step();
        }
        let (call, [bobs, pats, sams]) = alice.call_with("flood", [&bob, &pat, &sam]);
        call.talk_to(&[&bobs, &pats, &sams]);
        pats.talk_to(&[&call, &bobs, &sams]);

        bobs.press();
        expect_floor([&call, &pats, &sams], Floor::taken_by("bob"));
        sams.press();
        sams.expect_floor(Floor::Queued(1));
        bobs.release();
        sams.expect_floor(Floor::Granted);
        expect_floor([&call, &pats], Floor::taken_by(SAM));

        let mut rosters =
            [bob.watch_call("flood", &bobs.received()), pat.watch_call(PATROL, &pats.received())];
        let mut expect_users = |users: &[&str]| {
            for roster in &mut rosters {
                roster.catch_up();
                assert_eq!(roster.users(), users);
            }
        };
        expect_users(&["alice", "bob", "pat", "sam"]);
        sams.hang_up();
        expect_floor([&call, &pats], Floor::Idle);
        call.hang_up();
        expect_users(&["bob", "pat"]);
        bobs.hang_up();
        pats.expect_bye();
        sim.expect_no_calls();
    }
}

#[test]
fn a_running_call_is_merged_with_its_talker_and_goes_on_after_the_split() {
    let (sim, [alice, bob, pat, sam]) = both();
    let (pats, [sams]) = pat.call_with(PATROL, [&sam]);
    pats.press();
    sams.expect_floor(Floor::taken_by(PAT));

    let (call, bobs) = (alice.call("flood"), bob.expect_call());
    bobs.answer();
    call.expect_final(200);
    assert_eq!(sim.passed_back(200, "INVITE").info("floor-state"), Some("floor-taken"));
    sim.passed("INFO").contains("<user-id>sip:pat@police.example.net</user-id>");
    expect_last(&[&call, &bobs], &Floor::taken_by(PAT));
    pats.speak("merged");
    [&call, &bobs, &sams].iter().for_each(|leg| _ = leg.expect_speech("merged"));
    pats.release();
    expect_last(&[&call, &bobs, &pats, &sams], &Floor::Idle);

    call.hang_up();
    bobs.hang_up();
    sim.passed("BYE");
    expect_nothing([&pat, &sam]);
    expect_last(&[&pats, &sams], &Floor::Idle);
    sams.talk_to(&[&pats]);
}

#[test]
fn a_user_in_a_constituent_at_each_server_is_invited_once() {
    let (sim, [alice, bob, pat, sam]) = both();
    bob.affiliate(&["fire", PATROL]);
    let (call, [bobs, pats, sams]) = alice.call_with("flood", [&bob, &pat, &sam]);
    sim.passed_back(486, "INVITE").warns(196);
    call.talk_to(&[&bobs, &pats, &sams]);
    bobs.expect_silence();
    bob.expect_nothing();
}

#[test]
fn a_partners_user_in_a_constituent_at_each_server_is_invited_once() {
    for seed in 0..16 {
        let (sim, [alice, bob, pat, sam]) = both();
        pat.affiliate(&["fire", PATROL]);
        sim.shuffle(seed);
        let (call, [bobs, pats, sams]) = alice.call_with("flood", [&bob, &pat, &sam]);
        call.talk_to(&[&bobs, &pats, &sams]);
        pats.expect_silence();
        pat.expect_nothing();
    }
}

#[test]
fn a_required_member_at_the_partner_is_awaited() {
    let required = patrol().with_member(PATROL, SAM, |sam| sam.required = true);
    for answers in [true, false] {
        let sim = Sim::partners([flood(), required.clone()]);
        let ([alice], [pat, sam]) =
            (sim.members("fire", ["alice"]), sim.members(PATROL, [PAT, SAM]));
        let (call, sams) = (alice.call("flood"), sam.expect_call());
        sams.ring();
        pat.expect_call().answer();
        assert!(alice.drain().iter().all(|response| response.status() == Some(183)));
        match answers {
            true => _ = sams.answer(),
            false => sim.advance(secs(5)),
        }
        assert_eq!(call.expect_final(200).warnings(), if answers { vec![] } else { vec![111] });
    }
}

#[test]
fn a_member_of_the_partners_constituent_calls_the_temporary_group() {
    // Pat is on the list of our constituent too, and Sam is not.
    for caller in [2, 3] {
        let (sim, phones) = both();
        let mut others = Vec::from(phones);
        let caller = others.remove(caller);
        let call = caller.invite("flood").info("associated-group-id", &uri(PATROL)).send();
        let legs: Vec<_> = others.iter().map(Phone::expect_call).collect();
        legs.iter().for_each(|leg| _ = leg.answer());
        call.expect_final(200);
        expect_floor(legs.iter().chain([&call]), Floor::Idle);
        call.talk_to(&legs.iter().collect::<Vec<_>>());
        caller.expect_nothing();

        // That has let them into one call.
        [&call, &legs[0], &legs[1]].iter().for_each(|leg| leg.hang_up());
        legs[2].expect_bye();
        sim.expect_no_calls();
        caller.call("flood").expect(403);
    }
}

#[test]
fn an_emergency_at_either_server_reaches_the_other() {
    for raiser in [0, 2] {
        let (_, [alice, bob, pat, sam]) = both();
        let (call, [bobs, pats, sams]) = alice.call_with("flood", [&bob, &pat, &sam]);
        let mut legs = vec![call, bobs, pats, sams];
        let own = legs.remove(raiser);
        own.re_invitation().in_emergency().expect(200);
        for leg in legs {
            let change = leg.expect_request("INVITE");
            assert_eq!(
                change.has_level(15).names(&own.phone.name).info("emergency-ind"),
                Some("true")
            );
            leg.answer();
        }
    }
}

#[test]
fn a_loop_through_a_partner_is_refused_and_the_rest_of_the_call_goes_ahead() {
    let sim = Sim::partners([
        regrouping(town(), "flood", &["fire", INCIDENT]),
        regrouping(patrol(), INCIDENT, &[PATROL, "flood"]),
    ]);
    let ([alice, bob], [pat]) = (sim.members("fire", ["alice", "bob"]), sim.members(PATROL, [PAT]));
    let (call, [bobs]) = alice.call_with("flood", [&bob]);
    sim.passed("INVITE");
    sim.passed_back(482, "INVITE").warns(148);
    assert!(sim.passages().iter().all(|passage| !passage.message.is_request("INVITE")));
    call.talk_to(&[&bobs]);
    pat.expect_nothing();
}
