use std::time::Duration;

use mcptt_client::{Command, Event, Procedure, Rejection};
use mcptt_sip::{Content, Method, Status};

use crate::bench::{Bench, alice};

fn challenge() -> Content {
    Content::new()
        .header("WWW-Authenticate", r#"Digest realm="example.org", nonce="n", qop="auth""#)
}

pub fn logged_in() -> Bench {
    let mut bench = Bench::new(alice());
    bench.command(Command::LogIn);
    bench.respond(Status::UNAUTHORIZED, challenge());
    let register = bench.respond(Status::OK, Content::new().header("Expires", 600)).request;
    assert!(register.header("Authorization").unwrap().contains(r#"username="alice""#));
    let publish = bench.respond(Status::OK, Content::new().header("SIP-ETag", "settings")).request;
    assert_eq!(publish.header("Event"), Some("poc-settings"));
    assert_eq!(publish.seconds("Expires"), Some(u32::MAX));
    assert_eq!(bench.events(), [Event::Registered, Event::LoggedIn]);
    bench
}

#[test]
fn a_wrong_password_is_not_tried_for_ever() {
    let mut bench = Bench::new(alice());
    bench.command(Command::LogIn);
    for _ in 0..3 {
        bench.respond(Status::UNAUTHORIZED, challenge());
    }
    assert!(bench.request().is_none());
    let rejection = Rejection { status: Status::UNAUTHORIZED, warnings: Vec::new() };
    assert_eq!(bench.events(), [Event::Refused(Procedure::Registration, rejection)]);
}

#[test]
fn the_registration_is_refreshed_half_way_through_what_was_granted() {
    let mut bench = logged_in();
    bench.advance(Duration::from_secs(299));
    assert!(bench.request().is_none());
    bench.advance(Duration::from_secs(1));
    assert_eq!(bench.respond(Status::OK, Content::new()).request.method, Method::Register);
    assert!(bench.request().is_none());
    assert_eq!(bench.events(), []);
}

#[test]
fn logging_off_withdraws_the_settings_and_then_the_registration() {
    let mut bench = logged_in();
    bench.command(Command::LogOff);
    let publish = bench.respond(Status::OK, Content::new()).request;
    assert_eq!(publish.header("SIP-If-Match"), Some("settings"));
    assert_eq!(publish.seconds("Expires"), Some(0));
    let register = bench.respond(Status::OK, Content::new()).request;
    assert_eq!((register.method, register.seconds("Expires")), (Method::Register, Some(0)));
    assert_eq!(bench.events(), [Event::LoggedOff]);
}
