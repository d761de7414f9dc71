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

pub async fn play(stage: &mut Stage) -> Result<(), Error> {
    log_in(stage).await?;
    call_the_group(stage).await?;
    queue_for_the_floor(stage).await?;
    declare_an_emergency(stage).await?;
    cancel_the_emergency(stage).await?;
    hang_up(stage).await
}

async fn log_in(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("The radios log in and affiliate to the group");
    for name in CAST {
        stage.act(name, Command::LogIn)?;
        stage.expect(name, Event::LoggedIn).await?;
        stage.act(name, Command::Affiliate(vec![stage.group()]))?;
        stage.expect(name, Event::Affiliated(vec![stage.group()])).await?;
    }
    Ok(())
}

async fn call_the_group(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice presses the button, which calls the group, and talks at once");
    let kind = CallKind::Prearranged(stage.group());
    stage.act(ALICE, Command::Call(CallRequest::new(kind)))?;
    stage.expect(ALICE, Event::Floor(FloorEvent::Granted)).await?;
    for name in [BOB, CAROL] {
        stage.expect(name, Event::Call(CallEvent::Joined)).await?;
    }
    stage.pause(2 * SENTENCE).await?;
    stage.finish_talking(ALICE).await?;
    all_see_the_floor_free(stage).await
}

async fn queue_for_the_floor(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Bob replies, and Carol presses while he is talking");
    stage.act(BOB, Command::Press)?;
    stage.expect(BOB, Event::Floor(FloorEvent::Granted)).await?;
    stage.pause(SENTENCE).await?;
    stage.act(CAROL, Command::Press)?;
    stage.expect(CAROL, Event::Floor(FloorEvent::Queued(Position::At(1)))).await?;
    stage.pause(SENTENCE).await?;
    stage.finish_talking(BOB).await?;
    stage.expect(CAROL, Event::Floor(FloorEvent::Granted)).await?;
    stage.pause(SENTENCE).await?;
    stage.finish_talking(CAROL).await?;
    all_see_the_floor_free(stage).await
}

async fn declare_an_emergency(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice is talking when Carol presses the emergency button");
    stage.act(ALICE, Command::Press)?;
    stage.expect(ALICE, Event::Floor(FloorEvent::Granted)).await?;
    stage.pause(SENTENCE).await?;
    stage.act(CAROL, Command::Upgrade(Urgency::Emergency))?;
    stage.expect(ALICE, Event::Floor(FloorEvent::Revoked(RevokeCause::PreEmpted))).await?;
    stage.expect(CAROL, Event::Floor(FloorEvent::Granted)).await?;
    all_learn_of_the_emergency(stage, Transition::Begun).await?;
    stage.all_hear(ALICE).await?;
    stage.pause(SENTENCE).await?;
    stage.finish_talking(CAROL).await?;
    all_see_the_floor_free(stage).await
}

async fn cancel_the_emergency(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Carol is safe, and cancels the emergency");
    stage.act(CAROL, Command::Downgrade)?;
    all_learn_of_the_emergency(stage, Transition::Ended).await
}

async fn hang_up(stage: &mut Stage) -> Result<(), Error> {
    stage.scene("Alice and Bob hang up, so the server ends the call");
    for name in [ALICE, BOB] {
        stage.act(name, Command::HangUp)?;
        stage.expect(name, ended(CallEnd::HungUp)).await?;
    }
    stage.expect(CAROL, ended(CallEnd::Remote(Ending::Bye))).await
}

async fn all_see_the_floor_free(stage: &mut Stage) -> Result<(), Error> {
    for name in CAST {
        stage.expect(name, Event::Floor(FloorEvent::Idle)).await?;
    }
    Ok(())
}

async fn all_learn_of_the_emergency(
    stage: &mut Stage,
    transition: Transition,
) -> Result<(), Error> {
    let (user, group) = (Some(stage.id(CAROL)), Some(stage.group()));
    let notice = Notice { condition: Condition::Emergency, transition, user, group };
    for name in CAST {
        stage.expect(name, Event::Notice(notice.clone())).await?;
    }
    Ok(())
}

fn ended(end: CallEnd) -> Event {
    Event::Call(CallEvent::Ended(end))
}
