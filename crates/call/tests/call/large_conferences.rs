//! Conference events in large calls: partial, coalesced and paged (RFC 4575 §4.4).

use mcptt_testkit::{
    Device, Dialog, Message, Network, Phone, Roster, Setup, Sim, because, millis, secs,
};

/// They sort as they count.
fn names(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("u{number:03}")).collect()
}

/// The first member has called, and had its 200. Gives every member's leg, the others unanswered.
fn called(names: &[String]) -> (Sim, Vec<Dialog>, Message) {
    called_on(Setup::new(), names, &Device::default())
}

fn called_on(setup: Setup, names: &[String], device: &Device) -> (Sim, Vec<Dialog>, Message) {
    let setup = setup.group("all", names).with_group("all", |all| all.hang_time = secs(600));
    let sim = setup.trusting_the_core().simulate();
    let phones: Vec<Phone> = names.iter().map(|n| sim.member("all", n, device.clone())).collect();
    let call = phones[0].call("all");
    let session = call.expect(200);
    let legs = [call].into_iter().chain(phones[1..].iter().map(Phone::expect_call)).collect();
    (sim, legs, session)
}

fn answer(legs: &[Dialog]) {
    legs.iter().for_each(|leg| _ = leg.answer());
}

#[test]
fn above_32_users_a_notify_holds_only_the_changes_but_a_refresh_gets_all() {
    let names = names(34);
    let (_, legs, session) = called(&names);
    answer(&legs[1..31]);
    let mut roster = legs[0].phone.watch_call("all", &session);
    legs[31].answer();
    roster.expect_notify().contains("state=\"full\" version=\"2\"");

    legs[32].answer();
    let unanswered = roster.dialog.expect_request("NOTIFY");
    roster.read(unanswered.contains("state=\"partial\" version=\"3\""));
    legs[33].answer();
    legs[1].hang_up();
    roster.dialog.response_to(&unanswered, 200).send();
    let document = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n\
        <conference-info xmlns=\"urn:ietf:params:xml:ns:conference-info\" \
        entity=\"sip:all@mcptt.example.org\" state=\"partial\" version=\"4\">\
        <conference-state><user-count>33</user-count></conference-state>\
        <users state=\"partial\">\
        <user entity=\"sip:u001@mcptt.example.org\" state=\"deleted\"/>\
        <user entity=\"sip:u033@mcptt.example.org\">\
        <endpoint entity=\"sip:u033@mcptt.example.org\"><status>connected</status></endpoint>\
        </user>\
        </users></conference-info>";
    assert_eq!(roster.expect_notify().conference_info(), Some(document));

    roster.dialog.request("SUBSCRIBE").header("Event", "conference").expect(200);
    roster.expect_notify().contains("state=\"full\" version=\"5\"");
    assert_eq!(roster.users(), [&names[..1], &names[2..]].concat());
}

#[test]
fn many_subscribers_hear_of_the_first_change_at_once_and_of_the_rest_after_a_pause() {
    let names = names(44);
    let (sim, legs, session) = called(&names);
    answer(&legs[1..40]);
    let mut rosters: Vec<_> =
        legs[..40].iter().map(|l| l.phone.watch_call("all", &session)).collect();
    let mut expect_each = |notifies: usize, known: usize| {
        for roster in &mut rosters {
            assert_eq!(roster.catch_up().len(), notifies);
            assert_eq!(roster.users(), names[..known]);
        }
    };
    answer(&legs[40..]);
    expect_each(1, 41);
    // Two milliseconds for each subscription.
    sim.advance(millis(79));
    expect_each(0, 41);
    sim.advance(millis(1));
    expect_each(1, 44);
    sim.advance(secs(1));
    expect_each(0, 44);
}

#[test]
fn a_list_too_long_for_a_datagram_comes_in_pages_but_whole_over_tcp() {
    let names = names(520);
    let (sim, legs, session) = called(&names);
    answer(&legs[1..]);
    let mut paged = Roster::new(legs[1].phone.subscribe_to_call("all", &session).send());
    paged.dialog.expect(200);
    let pages = paged.catch_up();
    assert_eq!(pages.len(), 2);
    for page in pages {
        assert!(page.contains("<user-count>520<").text().len() <= 65_507);
    }
    assert_eq!(paged.users(), names);

    // A fetch has only one NOTIFY. The count shows that there are more (RFC 4575 §5.5).
    let fetch = legs[1].phone.subscribe_to_call("all", &session).header("Expires", 0).send();
    fetch.expect(200);
    assert!(fetch.accept("NOTIFY").contains("<user-count>520<").text().len() <= 65_507);

    let desk = sim.phone_with(&names[1], Device::tcp());
    desk.log_in();
    let mut whole = desk.watch_call("all", &session);
    assert_eq!(whole.users(), names);

    // The size follows the transport, if a refresh changes that.
    whole.dialog = whole.dialog.on(&legs[1].phone);
    whole.dialog.request("SUBSCRIBE").header("Event", "conference").expect(200);
    assert_eq!(whole.catch_up().len(), 2);
    assert_eq!(whole.users(), names);
}

#[test]
fn a_thousand_members_who_subscribe_as_they_answer_cost_a_few_notifies_each() {
    let names = names(1000);
    // A million entries are written and read, so the IDs are short.
    let ids: Vec<_> = names.iter().map(|name| format!("sip:{name}@x")).collect();
    let setup = Setup::new().in_one_process(because::NO_DOMAIN);
    let (sim, legs, session) = called_on(setup, &ids, &Device::behind_core());
    let (mut rosters, mut notifies) = (Vec::<Roster>::new(), 0);
    let mut read = |rosters: &mut [Roster]| {
        notifies += rosters.iter_mut().map(|roster| roster.catch_up().len()).sum::<usize>();
    };
    // One every 5 ms. Nobody is slow, since that would save notifications.
    for (number, leg) in legs.iter().enumerate() {
        let before = sim.counts().sip_sent;
        if number > 0 {
            leg.answer();
        }
        rosters.push(Roster::new(leg.phone.subscribe_to_call("all", &session).send()));
        rosters[number].dialog.expect(200);
        sim.advance(millis(5));
        // The ACK, the 200 and the first NOTIFY are the newcomer's.
        let others_were_told = sim.counts().sip_sent - before > 3;
        read(&mut rosters[if others_were_told { 0 } else { number }..]);
    }
    sim.advance(secs(2));
    read(&mut rosters);

    println!("{notifies} NOTIFYs");
    // One for each arrival and subscriber would be 500,500.
    assert!(notifies < 7_000, "{notifies} NOTIFYs");
    rosters.iter().for_each(|roster| assert_eq!(roster.users(), names));
}
