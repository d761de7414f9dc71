//! Shorthand for what radios are told, and for checking what they send.

use std::fmt::Debug;
use std::str::FromStr;

use mcptt_call::GroupId;
use mcptt_call::body::SessionType;
use mcptt_client::{
    AnswerState, CallEnd, CallEvent, CallKind, Callee, Condition, Details, Event, Notice,
    Participants, Transition,
};
use mcptt_sip::Ending;
use mcptt_testkit::uri;

pub const RINGING: Event = Event::Call(CallEvent::Ringing);
pub const RINGING_BACK: Event = Event::Call(CallEvent::RingingBack);
pub const JOINED: Event = Event::Call(CallEvent::Joined);
pub const CONFIRMED: Event = Event::Call(CallEvent::Connected(AnswerState::Confirmed));
pub const MODIFIED: Event = Event::Call(CallEvent::Modified);
pub const HUNG_UP: Event = ended(CallEnd::HungUp);
pub const RELEASED: Event = ended(CallEnd::Remote(Ending::Bye));
pub const CANCELLED: Event = ended(CallEnd::Remote(Ending::Cancelled));

pub const fn ended(end: CallEnd) -> Event {
    Event::Call(CallEvent::Ended(end))
}

pub fn id<T: FromStr<Err: Debug>>(name: &str) -> T {
    uri(name).parse().unwrap()
}

pub fn private(callee: &str) -> CallKind {
    CallKind::Private(Callee::User(id(callee)))
}

pub fn adhoc(users: &[&str]) -> CallKind {
    CallKind::Adhoc(Participants::Listed(users.iter().map(|user| id(user)).collect()))
}

/// A call of Alice's.
pub fn details(session_type: SessionType) -> Details {
    Details { session_type: Some(session_type), caller: Some(id("alice")), ..Details::default() }
}

pub fn invited(details: Details) -> Event {
    Event::Call(CallEvent::Invited(details.into()))
}

pub fn described(details: Details) -> Event {
    Event::Call(CallEvent::Described(details.into()))
}

pub fn answered_by(user: &str, session_type: SessionType) -> Event {
    described(Details { answered_by: Some(id(user)), ..details(session_type) })
}

pub fn notice(
    (condition, transition): (Condition, Transition),
    user: &str,
    group: Option<&GroupId>,
) -> Event {
    Event::Notice(Notice { condition, transition, user: Some(id(user)), group: group.cloned() })
}

/// The last that these events say of a call.
#[track_caller]
pub fn details_in(events: &[Event]) -> Details {
    let found = events.iter().rev().find_map(|event| match event {
        Event::Call(CallEvent::Invited(details) | CallEvent::Described(details)) => Some(details),
        _ => None,
    });
    *found.unwrap_or_else(|| panic!("no details in {events:?}")).clone()
}

#[track_caller]
pub fn expect_connected(events: &[Event]) {
    let is_connected = |event: &Event| matches!(event, Event::Call(CallEvent::Connected(_)));
    assert!(events.iter().any(is_connected), "{events:?}");
}

/// The status and warning codes with which the last event refuses something.
#[track_caller]
pub fn refusal_in(events: &[Event]) -> (u16, Vec<u16>) {
    let Some(
        Event::Refused(_, rejection)
        | Event::Call(CallEvent::ChangeRefused(rejection))
        | Event::Call(CallEvent::Ended(CallEnd::Refused(rejection))),
    ) = events.last()
    else {
        panic!("no refusal in {events:?}");
    };
    (rejection.status.code(), rejection.warnings.iter().map(|warning| warning.code).collect())
}

#[track_caller]
pub fn expect_text(message: &str, wanted: &[&str]) {
    for text in wanted {
        assert!(message.contains(text), "no {text:?} in\n{message}");
    }
}

/// What lies between `start` and the next `end`.
#[track_caller]
pub fn between<'a>(message: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = message.split_once(start).unwrap_or_else(|| panic!("no {start} in {message}"));
    rest.split(end).next().unwrap()
}
