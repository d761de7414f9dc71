//! Puts what a radio reports into words.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use mcptt_call::{GroupId, McpttId};
use mcptt_client::{
    AnswerState, CallEnd, CallEvent, Condition, Event, FloorEvent, Heard, Notice, Talker,
    Transition,
};
use mcptt_media::floor::{Position, RevokeCause};

/// A reader that has left, as `head` does, is no reason to fail.
pub fn say(line: impl Display) {
    _ = writeln!(io::stdout(), "{line}");
}

pub fn narrate(elapsed: Duration, name: &str, deed: &str) {
    say(format_args!("  {:6.3} s  {name:<5} {deed}", elapsed.as_secs_f64()));
}

/// What follows the user's name in a sentence.
pub fn describe(event: &Event) -> String {
    match event {
        Event::Registered => "registers, answering the digest challenge".into(),
        Event::LoggedIn => "is authorised for MCPTT".into(),
        Event::Affiliated(groups) if groups.is_empty() => "is affiliated to no group".into(),
        Event::Affiliated(groups) => {
            let groups: Vec<_> = groups.iter().map(GroupId::as_str).collect();
            format!("is affiliated to {}", groups.join(", "))
        }
        Event::Aliases(aliases) if aliases.is_empty() => "has no functional alias".into(),
        Event::Aliases(aliases) => {
            let aliases: Vec<_> =
                aliases.iter().map(|(alias, status)| format!("{alias} ({status:?})")).collect();
            format!("has the functional alias {}", aliases.join(", "))
        }
        Event::PreEstablished => "has a pre-established session".into(),
        Event::PreEstablishedReleased => "has no pre-established session any more".into(),
        Event::LoggedOff => "logs off".into(),
        Event::Refused(procedure, rejection) => format!("is refused {procedure}: {rejection}"),
        Event::Call(event) => call(event),
        Event::Notice(news) => notice(news),
        Event::Floor(event) => floor(event),
        Event::Spoke => "sends a frame".into(),
        Event::Heard(Heard::Speech { .. }) => "hears a frame".into(),
        Event::Heard(Heard::Duplicate) => "hears a frame twice".into(),
        Event::Heard(Heard::Corrupt) => "hears a damaged frame".into(),
        Event::Played => "has played the recording".into(),
        Event::Received(_) => "hears speech".into(),
        Event::Disconnected(cause) => format!("loses the network: {cause}"),
    }
}

fn call(event: &CallEvent) -> String {
    match event {
        CallEvent::Invited(details) => {
            let caller = details.caller.as_ref().map_or("an unnamed caller", McpttId::user_name);
            format!(
                "is invited by {caller} to {}",
                details.group.as_ref().map_or("a call", GroupId::as_str)
            )
        }
        CallEvent::Ringing => "rings".into(),
        CallEvent::Joined => "joins the call".into(),
        CallEvent::Redirected(holder) => format!("is redirected to {}", holder.user_name()),
        CallEvent::RingingBack => "hears the other end ring".into(),
        CallEvent::Described(details) => match (&details.answered_by, &details.group) {
            (Some(user), _) => format!("is answered by {}", user.user_name()),
            (None, Some(group)) => format!("is in a call of {group}"),
            (None, None) => "learns more of the call".into(),
        },
        CallEvent::Modified => "has changed who is in the call".into(),
        CallEvent::Connected(AnswerState::Confirmed) => "is connected".into(),
        CallEvent::Connected(AnswerState::Unconfirmed) => {
            "is connected at once; the server keeps the first words for the others".into()
        }
        CallEvent::ChangeRefused(rejection) => format!("may not change the call: {rejection}"),
        CallEvent::Ended(CallEnd::HungUp) => "hangs up".into(),
        CallEvent::Ended(end) => format!("is out of the call, which was {end}"),
    }
}

fn notice(Notice { condition, transition, user, .. }: &Notice) -> String {
    let user = user.as_ref().map_or("the server", McpttId::user_name);
    let condition = match condition {
        Condition::Emergency => "emergency",
        Condition::ImminentPeril => "imminent peril",
        Condition::Alert => "emergency alert",
    };
    match transition {
        Transition::Begun => format!("is told that {user} has declared an {condition}"),
        Transition::Ended => format!("is told that {user} has cancelled the {condition}"),
    }
}

fn floor(event: &FloorEvent) -> String {
    match event {
        FloorEvent::Requested => "asks for the floor".into(),
        FloorEvent::Granted => "is granted the floor, and talks".into(),
        FloorEvent::Queued(Position::At(place)) => format!("is queued, in position {place}"),
        FloorEvent::Queued(Position::Unknown) => "is queued".into(),
        FloorEvent::Queued(Position::NotQueued) => "is not in the queue".into(),
        FloorEvent::Denied(cause) => format!("is denied the floor: {cause:?}"),
        FloorEvent::Unanswered => "gets no answer to the floor request".into(),
        FloorEvent::Revoked(RevokeCause::PreEmpted) => "is pre-empted, and stops talking".into(),
        FloorEvent::Revoked(cause) => format!("has the floor revoked: {cause:?}"),
        FloorEvent::Released => "releases the floor".into(),
        FloorEvent::Taken(Talker { user, alias: None }) => {
            format!("sees that {} has the floor", talker(user))
        }
        FloorEvent::Taken(Talker { user, alias: Some(alias) }) => {
            format!("sees that {} has the floor, as {alias}", talker(user))
        }
        FloorEvent::TalkerFinished(party) => format!("sees that {} has finished", talker(party)),
        FloorEvent::Idle => "sees that the floor is free".into(),
    }
}

fn talker(party: &Option<Arc<str>>) -> String {
    let id = party.as_ref().and_then(|party| party.parse::<McpttId>().ok());
    id.as_ref().map_or("somebody", McpttId::user_name).into()
}
