//! REFERs that are refused, and calls that are refused after the REFER's 200.

use mcptt_call::directory::Permission::*;
use mcptt_testkit::media_type::RESOURCE_LISTS;
use mcptt_testkit::{Device, Entry, Network, uri, xml};

use crate::{expect_idle, expect_reusable, gather, ready, town};

#[test]
fn a_session_that_is_unknown_or_not_the_senders_is_404() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let fire = || [Entry::group("fire")];
    let unknown = "sip:pre-established-00000000000000ff@127.0.0.1";
    let other_device = sim.member("police", "alice", Device::default());
    let refers = [
        alice.refer(&fire()).uri(unknown),
        alice.refer(&fire()).uri("participating"),
        alice.named_by(&bob.phone).refer(&fire()),
        alice.named_by(&other_device).refer(&fire()),
    ];
    for refer in refers {
        assert_eq!(refer.expect(404).start_line(), "SIP/2.0 404 No Such Pre-established Session");
    }
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn nobody_else_can_take_a_user_out_of_a_call() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let connect = gather(&alice, &[&bob]);
    alice.named_by(&bob.phone).leaving(&connect).expect(404);
    alice.named_by(&sim.phone("alice")).leaving(&connect).expect(401);
    alice.talk_to(&[&bob]);
}

#[test]
fn a_target_dialog_that_names_another_dialog_is_403() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let ([call_id, local, remote], [other, ..]) = (alice.dialog_id(), bob.dialog_id());
    for wrong in [
        format!("{other};local-tag={local};remote-tag={remote}"),
        format!("{call_id};local-tag={local};remote-tag=x"),
        format!("{call_id};local-tag={local};remote-tag={local}"),
        call_id.into(),
    ] {
        alice.refer(&[Entry::group("fire")]).header("Target-Dialog", wrong).expect(403);
    }
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_session_in_use_is_486_and_its_call_goes_on() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    gather(&alice, &[&bob]);
    for entry in [Entry::group("fire"), Entry::new("chat", "lounge"), Entry::private("carol")] {
        bob.refer(&[entry]).expect(486).lacks("Warning");
    }
    assert_eq!(bob.phone.affiliations(), ["fire affiliated"]);
    bob.talk_to(&[&alice]);
}

#[test]
fn a_refer_that_names_nobody_or_too_many_is_refused() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    for refer in [
        alice.refer(&[]),
        alice.refer(&[]).without_body(),
        alice.refer(&[]).info("session-type", "private"),
        alice.refer(&[Entry::private("bob"), Entry::private("carol")]),
        alice.refer(&[Entry::group("fire"), Entry::group("police")]),
    ] {
        refer.expect(403).warns(145);
    }
    alice.refer(&[]).info("session-type", "prearranged").expect(404).warns(142);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn a_refer_that_cannot_be_read_is_refused() {
    let sim = town().simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let unreadable = [
        "words",
        "<mcpttinfo><mcptt-Params>",
        "<other/>",
        "--open\r\nno colon\r\n\r\ntext\r\n--open--",
        "Content-Type: multipart/mixed\r\n\r\ntext",
        "v=0 and nothing more",
        &xml::info("<session-type>party</session-type>"),
    ];
    for body in unreadable {
        let entry = Entry::bare("fire").header("body", body);
        alice.refer_to(&entry.uri()).expect(400);
        alice.refer(&[entry]).expect(400);
    }
    let fire = || alice.refer(&[Entry::group("fire")]);
    fire().without("Refer-To").expect(400);
    fire().header("Refer-To", "<fire").expect(400);
    fire().also("Refer-To", format_args!("<{}>", uri("police"))).expect(400);
    fire().part(RESOURCE_LISTS, "<resource-lists><list>").expect(400);
    fire().part(RESOURCE_LISTS, "<resource-lists><entry uri=\"x\"/></resource-lists>").expect(400);
    fire().header("Require", "multiple-refer, other").expect(420).has("Unsupported", "other");
    alice.refer_to("mailto:fire@mcptt.example.org").expect(416);
    alice.refer_to(&format!("{};method=MESSAGE", uri("fire"))).expect(403).warns(100);
    let other_codec = alice.sdp().replace("AMR-WB/16000", "PCMU/8000");
    alice.refer(&[Entry::group("fire").sdp(other_codec)]).expect(488);
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn the_profile_is_checked_before_the_200() {
    let private = |name, mode| Entry::private("bob").header(name, mode);
    let cases = [
        (PrearrangedGroupCall, Entry::group("fire"), 109),
        (ChatGroupCall, Entry::new("chat", "lounge"), 108),
        (PrivateCall, Entry::private("bob"), 107),
        (AutomaticCommencement, private("Answer-Mode", "Auto"), 125),
        (ManualCommencement, private("Answer-Mode", "Manual"), 126),
        (ForceAutoAnswer, private("Priv-Answer-Mode", "Auto"), 143),
        (PrivateCallToAnyUser, Entry::private("bob"), 144),
        (FirstToAnswerCall, Entry::new("first-to-answer", "bob"), 156),
    ];
    for (denied, entry, warning) in cases {
        let sim = town().with_user("alice", |alice| alice.permissions.deny(denied)).simulate();
        let [alice, bob] = ready(&sim, ["alice", "bob"]);
        alice.refer_to(&entry.uri()).expect(403).warns(warning);
        alice.refer(&[entry]).expect(403).warns(warning);
        expect_idle(&sim, &[&alice, &bob]);
    }
}

#[test]
fn the_limits_count_calls_on_every_session() {
    let sim = town()
        .with_user("alice", |alice| {
            (alice.max_calls, alice.max_private_calls, alice.max_affiliations) = (1, 1, 2);
        })
        .simulate();
    let [in_group, bob] = ready(&sim, ["alice", "bob"]);
    in_group.phone.affiliate(&["fire", "police"]);
    gather(&in_group, &[&bob]);
    let [in_private, spare] = [(); 2].map(|()| in_group.phone.pre_establish());
    in_private.ask_for(Entry::private("bob"));

    spare.refer(&[Entry::new("chat", "lounge")]).expect(486).warns(102);
    spare.refer(&[Entry::group("police")]).expect(486).warns(103);
    spare.refer(&[Entry::private("carol")]).expect(486).warns(124);
    spare.expect_quiet();
}

#[test]
fn a_call_that_is_refused_after_the_200_ends_in_disconnect() {
    let sim = town().with_group("lounge", |lounge| lounge.disabled = true).simulate();
    let [alice, bob] = ready(&sim, ["alice", "bob"]);
    let not_affiliated = Entry::group("police");
    let (unknown, disabled) = (Entry::group("nowhere"), Entry::new("chat", "lounge"));
    let no_floor = Entry::group("fire").sdp(crate::without_floor_control(&alice));
    for entry in [not_affiliated, unknown, disabled, no_floor, Entry::private("carol")] {
        alice.ask_for(entry);
        let disconnect = alice.expect_disconnect();
        assert_eq!((disconnect.session_type(), disconnect.session_identity()), (0, alice.uri()));
        assert_eq!(disconnect.ids(), [1]);
    }
    assert_eq!(alice.phone.affiliations(), ["fire affiliated"]);

    sim.limit_ports(2);
    alice.ask_for(Entry::group("fire"));
    alice.expect_disconnect();
    sim.limit_ports(sim.either(3, 5));
    expect_reusable(&sim, &alice, &bob);
}

#[test]
fn an_on_demand_call_takes_no_refer() {
    let sim = town().simulate();
    let [alice, bob] = sim.members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.request("REFER").header("Refer-To", format_args!("<{}>", uri("carol"))).expect(405);
    call.talk_to(&[&leg]);
}
