//! What the scenarios of the group procedures start from.

use mcptt_call::directory::{GroupKind, RequiredAction};
use mcptt_testkit::{Dialog, Phone, Setup, Sim, secs};

pub const CREW: [&str; 4] = ["alice", "bob", "carol", "dave"];

/// One prearranged group, whose calls outlast every other timer.
pub fn crew() -> Setup {
    Setup::new().group("fire", &CREW).with_group("fire", |fire| fire.hang_time = secs(3600))
}

/// Calls wait five seconds for Bob.
pub fn needing_bob(action: RequiredAction) -> Setup {
    crew().with_member("fire", "bob", |bob| bob.required = true).with_group("fire", |fire| {
        (fire.required_timeout, fire.on_required_timeout) = (secs(5), action);
    })
}

pub fn limited_to(most: usize) -> Setup {
    crew().with_group("fire", |fire| fire.max_participants = Some(most))
}

/// The crew's group, and a chat group for all but Dave.
pub fn with_lounge() -> Setup {
    crew().group("lounge", &CREW[..3]).with_group("lounge", |chat| chat.kind = GroupKind::Chat)
}

/// Takes the phone's invitation, and lets it ring so that it can be cancelled.
#[track_caller]
pub fn ringing(phone: &Phone) -> Dialog {
    let leg = phone.expect_call();
    leg.ring();
    leg
}

pub fn in_many_orders(setup: &Setup, race: impl Fn(&Sim, usize)) {
    setup.in_many_orders(12, race);
}
