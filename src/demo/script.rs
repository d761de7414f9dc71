//! What the radios' users do, and what must come of it.

use std::time::Duration;

use mcptt_client::{
    CallEnd, CallEvent, CallKind, CallRequest, Command, Condition, Event, FloorEvent, Notice,
    Transition,
};
use mcptt_media::floor::{Position, RevokeCause, Urgency};
use mcptt_sip::Ending;

use super::Error;
use super::cast::Name;
use super::stage::Stage;

const ALICE: Name = "alice";
const BOB: Name = "bob";
const CAROL: Name = "carol";
pub const CAST: [Name; 3] = [ALICE, BOB, CAROL];

const SENTENCE: Duration = Duration::from_millis(500);

pub fn play(stage: &mut Stage) -> Result<(), Error> {
    log_in(stage)?;
    call_the_group(stage)?;
    queue_for_the_floor(stage)?;
    declare_an_emergency(stage)?;
    cancel_the_emergency(stage)?;
    hang_up(stage)
}

fn log_in(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("The radios log in and affiliate to the group");
    for name in CAST {
        stage.act(name, Command::LogIn);
        stage.expect(name, Event::LoggedIn)?;
        stage.act(name, Command::Affiliate(vec![stage.group()]));
        stage.expect(name, Event::Affiliated(vec![stage.group()]))?;
    }
    Ok(())
}

fn call_the_group(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice presses the button, which calls the group, and talks at once");
    let kind = CallKind::Prearranged(stage.group());
    stage.act(ALICE, Command::Call(CallRequest::new(kind)));
    stage.expect(ALICE, Event::Floor(FloorEvent::Granted))?;
    for name in [BOB, CAROL] {
        stage.expect(name, Event::Call(CallEvent::Joined))?;
    }
    stage.pause(2 * SENTENCE)?;
    stage.finish_talking(ALICE)?;
    all_see_the_floor_free(stage)
}

fn queue_for_the_floor(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Bob replies, and Carol presses while he is talking");
    stage.act(BOB, Command::Press);
    stage.expect(BOB, Event::Floor(FloorEvent::Granted))?;
    stage.pause(SENTENCE)?;
    stage.act(CAROL, Command::Press);
    stage.expect(CAROL, Event::Floor(FloorEvent::Queued(Position::At(1))))?;
    stage.pause(SENTENCE)?;
    stage.finish_talking(BOB)?;
    stage.expect(CAROL, Event::Floor(FloorEvent::Granted))?;
    stage.pause(SENTENCE)?;
    stage.finish_talking(CAROL)?;
    all_see_the_floor_free(stage)
}

fn declare_an_emergency(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice is talking when Carol presses the emergency button");
    stage.act(ALICE, Command::Press);
    stage.expect(ALICE, Event::Floor(FloorEvent::Granted))?;
    stage.pause(SENTENCE)?;
    stage.act(CAROL, Command::Upgrade(Urgency::Emergency));
    stage.expect(ALICE, Event::Floor(FloorEvent::Revoked(RevokeCause::PreEmpted)))?;
    stage.expect(CAROL, Event::Floor(FloorEvent::Granted))?;
    all_learn_of_the_emergency(stage, Transition::Begun)?;
    stage.all_hear(ALICE)?;
    stage.pause(SENTENCE)?;
    stage.finish_talking(CAROL)?;
    all_see_the_floor_free(stage)
}

fn cancel_the_emergency(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Carol is safe, and cancels the emergency");
    stage.act(CAROL, Command::Downgrade);
    all_learn_of_the_emergency(stage, Transition::Ended)
}

fn hang_up(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice and Bob hang up, so the server ends the call");
    for name in [ALICE, BOB] {
        stage.act(name, Command::HangUp);
        stage.expect(name, ended(CallEnd::HungUp))?;
    }
    stage.expect(CAROL, ended(CallEnd::Remote(Ending::Bye)))
}

fn all_see_the_floor_free(stage: &mut Stage) -> Result<(), Error> {
    for name in CAST {
        stage.expect(name, Event::Floor(FloorEvent::Idle))?;
    }
    Ok(())
}

fn all_learn_of_the_emergency(stage: &mut Stage, transition: Transition) -> Result<(), Error> {
    let (user, group) = (Some(stage.id(CAROL)), Some(stage.group()));
    let notice = Notice { condition: Condition::Emergency, transition, user, group };
    for name in CAST {
        stage.expect(name, Event::Notice(notice.clone()))?;
    }
    Ok(())
}

fn ended(end: CallEnd) -> Event {
    Event::Call(CallEvent::Ended(end))
}
