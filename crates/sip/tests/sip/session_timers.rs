//! Session timers (RFC 4028).

use crate::sim::Sim;
use crate::wire::{request, with_sdp};

const THEY_REFRESH: &str = "Supported: timer\r\nSession-Expires: 120;refresher=uac\r\n";

#[test]
fn our_200_follows_table_2() {
    for (asked, granted, required) in [
        ("", "1800;refresher=uas", false),
        ("Session-Expires: 120\r\n", "120;refresher=uas", false),
        ("Supported: timer\r\n", "1800;refresher=uac", true),
        ("Supported: timer\r\nMin-SE: 3600\r\n", "3600;refresher=uac", true),
        ("k: timer\r\nx: 90;refresher=uas\r\n", "90;refresher=uas", true),
        ("k: timer\r\nx: 4294967295\r\n", "4294967295;refresher=uac", true),
    ] {
        let (_, ok) = Sim::callee(asked);
        assert_eq!(
            (ok.get("Session-Expires"), ok.all("Require") == ["timer"]),
            (granted, required)
        );
    }
}

#[test]
fn too_short_an_interval_gets_422() {
    let mut sim = Sim::new();
    let refusal = sim.ask(request("INVITE", 1, "k: timer\r\nSession-Expires: 89\r\n"), "422");
    assert_eq!(refusal.get("Min-SE"), "90");
    sim.receive(refusal.ack());
    sim.expect_clean_end();
}

#[test]
fn after_a_422_we_ask_again_with_its_minimum() {
    let mut sim = Sim::new();
    let first = sim.invite();
    assert_eq!((first.get("Session-Expires"), first.get("Min-SE")), ("1800", "90"));
    sim.ask(first.reply(422, "Min-SE: 3600\r\n"), "ACK");
    let second = sim.expect("INVITE");
    assert_eq!((second.get("Session-Expires"), second.get("Min-SE")), ("3600", "3600"));
    assert_eq!((second.get("CSeq"), second.body()), ("2 INVITE", "ours"));
    for name in ["From", "To", "Call-ID"] {
        assert_eq!(second.get(name), first.get(name));
    }
    sim.expect_events(&[]);
    sim.ask(second.reply(422, "Min-SE: 3600\r\n"), "ACK");
    sim.expect_events(&["Refused 422"]);
    sim.expect_clean_end();
}

#[test]
fn we_refresh_half_way_by_update_if_the_peer_allows_it() {
    let terms = "Session-Expires: 120;refresher=uac\r\n";
    for (allow, method, body) in [("Allow: BYE, UPDATE\r\n", "UPDATE", ""), ("", "INVITE", "ours")]
    {
        let (mut sim, _) = Sim::caller(&format!("{terms}{allow}"));
        for due in [60_000, 120_000, 180_000] {
            let refresh = sim.expect_at(due, method);
            assert_eq!(
                (refresh.get("Session-Expires"), refresh.body()),
                ("120;refresher=uac", body)
            );
            sim.receive(refresh.reply(200, terms));
            assert_eq!(sim.take_all().len(), usize::from(method == "INVITE"));
        }
    }
}

#[test]
fn our_refresh_carries_the_largest_min_se_of_the_dialog() {
    let (mut sim, _) = Sim::callee("k: timer\r\nx: 600;refresher=uas\r\nMin-SE: 400\r\n");
    let refresh = sim.expect_at(300_000, "INVITE");
    assert_eq!(
        (refresh.get("Session-Expires"), refresh.get("Min-SE")),
        ("600;refresher=uac", "400")
    );
}

#[test]
fn any_kind_of_refresh_gets_200_and_restarts_the_timer() {
    for (method, offer, body) in [
        ("UPDATE", false, ""),
        ("UPDATE", true, "ours"),
        ("INVITE", false, "ours"),
        ("INVITE", true, "ours"),
    ] {
        let (mut sim, ok) = Sim::callee(THEY_REFRESH);
        sim.run_to(60_000);
        let refresh = ok.follow(method, 2, THEY_REFRESH);
        sim.receive(if offer { with_sdp(refresh, "theirs") } else { refresh });
        sim.expect_events(if offer { &["Offered"] } else { &[] });
        if offer {
            sim.accept("ours");
        }
        let ok = sim.expect("200");
        assert_eq!((ok.get("Session-Expires"), ok.body()), ("120;refresher=uac", body));
        if method == "INVITE" {
            sim.receive(ok.ack());
        }
        sim.expect_at(148_000, "BYE");
    }
}

#[test]
fn without_a_refresh_we_hang_up_32_seconds_or_a_third_early() {
    for (interval, end) in [(90, 60_000), (1800, 1_768_000)] {
        let (mut sim, _) = Sim::caller(&format!("Session-Expires: {interval};refresher=uas\r\n"));
        let bye = sim.expect_at(end, "BYE");
        sim.expect_events(&["Ended(Lost)"]);
        sim.receive(bye.reply(200, ""));
        sim.expect_clean_end();
    }
}

#[test]
fn a_refresh_answered_408_or_481_ends_the_session() {
    for code in [408, 481] {
        let (mut sim, _) = Sim::caller("Allow: UPDATE\r\n");
        let refresh = sim.expect_at(900_000, "UPDATE");
        let bye = sim.ask(refresh.reply(code, ""), "BYE");
        sim.expect_events(&["Ended(Lost)"]);
        sim.receive(bye.reply(481, ""));
        sim.expect_clean_end();
    }
}

#[test]
fn a_refresh_that_fails_otherwise_is_tried_again_before_the_end() {
    let (mut sim, _) = Sim::caller("Allow: UPDATE\r\nSession-Expires: 120;refresher=uac\r\n");
    let refresh = sim.expect_at(60_000, "UPDATE");
    sim.receive(refresh.reply(503, ""));
    assert_eq!(sim.expect_at(74_000, "UPDATE").get("CSeq"), "3 UPDATE");
}

#[test]
fn a_refresh_with_too_short_an_interval_gets_422_and_restarts_nothing() {
    let (mut sim, ok) = Sim::callee(THEY_REFRESH);
    sim.run_to(60_000);
    let refusal = sim.ask(ok.follow("UPDATE", 2, "k: timer\r\nx: 30\r\n"), "422");
    assert_eq!(refusal.get("Min-SE"), "90");
    sim.expect_at(88_000, "BYE");
}

#[test]
fn our_refresh_is_sent_again_in_its_dialog_after_a_422() {
    let (mut sim, _) = Sim::caller("Allow: UPDATE\r\nSession-Expires: 120;refresher=uac\r\n");
    let first = sim.expect_at(60_000, "UPDATE");
    let second = sim.ask(first.reply(422, "Min-SE: 600\r\n"), "UPDATE");
    assert_eq!((second.get("To"), second.get("CSeq")), (first.get("To"), "3 UPDATE"));
    assert_eq!(second.get("Session-Expires"), "600;refresher=uac");
    sim.receive(second.reply(200, "Session-Expires: 600;refresher=uac\r\n"));
    sim.expect_at(360_000, "UPDATE");
}
