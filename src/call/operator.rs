//! What the user of the soft radio does, as pure state.

use std::time::Duration;

use mcptt_base::Time;
use mcptt_client::{
    CallEnd, CallEvent, CallKind, CallRequest, Callee, Command, Event, Floor, FloorEvent, Procedure,
};
use mcptt_sip::Status;

use super::{Args, Error};

/// Long enough for a SIP request to be sent four times.
const PATIENCE: Duration = Duration::from_secs(5);
/// Listeners who answered late are still hearing the server's buffer, which goes with the call.
const LINGER: Duration = Duration::from_secs(2);
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    LoggingIn,
    Affiliating,
    On,
    LoggingOff,
    Done,
}

pub struct Operator<'a> {
    args: &'a Args,
    stage: Stage,
    /// Of the stage.
    deadline: Option<Time>,
    is_connected: bool,
    has_speech: bool,
    press_at: Option<Time>,
    pub commands: Vec<Command>,
    pub error: Option<Error>,
}

impl<'a> Operator<'a> {
    /// The radio has been told to log in.
    pub fn new(args: &'a Args, now: Time) -> Self {
        Self {
            args,
            stage: Stage::LoggingIn,
            deadline: Some(now + PATIENCE),
            is_connected: false,
            has_speech: args.play.is_some(),
            press_at: None,
            commands: Vec::new(),
            error: None,
        }
    }

    pub fn is_done(&self) -> bool {
        self.stage == Stage::Done
    }

    pub fn on_event(&mut self, at: Time, event: Event) {
        let group = self.args.group.as_ref();
        match (self.stage, event) {
            (Stage::Done, _) => {}
            (Stage::LoggingOff, Event::LoggedOff | Event::Refused(Procedure::Registration, _))
            | (Stage::LoggingOff, Event::Disconnected(_)) => self.stage = Stage::Done,
            (Stage::LoggingOff, _) => {}
            (Stage::LoggingIn, Event::Disconnected(cause)) => {
                self.give_up(Error::Unreachable(cause.to_string()));
            }
            (_, Event::Refused(Procedure::Registration, answer)) => match answer.status {
                Status::UNAUTHORIZED | Status::FORBIDDEN => self.give_up(Error::Password(answer)),
                _ => self.give_up(Error::Refused(Procedure::Registration, answer)),
            },
            (Stage::LoggingIn, Event::Refused(procedure, answer)) => {
                self.give_up(Error::Refused(procedure, answer));
            }
            (_, Event::Refused(procedure, answer)) => {
                self.log_off(at, Some(Error::Refused(procedure, answer)));
            }
            (_, Event::LoggedIn) if group.is_none() => self.begin(at),
            (_, Event::LoggedIn) => {
                self.commands.push(Command::Affiliate(group.cloned().into_iter().collect()));
                (self.stage, self.deadline) = (Stage::Affiliating, Some(at + PATIENCE));
            }
            (Stage::Affiliating, Event::Affiliated(all))
                if group.is_some_and(|g| all.contains(g)) =>
            {
                self.begin(at);
            }
            (_, Event::Call(event)) => self.on_call(at, event),
            (_, Event::Floor(FloorEvent::Idle)) => self.press_at = Some(at),
            (_, Event::Floor(FloorEvent::Denied(_) | FloorEvent::Unanswered)) => {
                self.press_at = Some(at + ASK_AGAIN_AFTER);
            }
            (_, Event::Played) => {
                self.has_speech = false;
                self.commands.push(Command::Release);
                if !self.args.listen && self.args.duration.is_none() {
                    self.deadline = Some(at + LINGER);
                }
            }
            _ => {}
        }
    }

    pub fn on_time(&mut self, now: Time, must_stop: bool) {
        let is_due = self.deadline.is_some_and(|at| at <= now);
        match (self.stage, self.args.group.clone()) {
            (Stage::LoggingIn, _) if is_due => {
                self.give_up(Error::Unreachable(format!("no answer within {PATIENCE:?}")));
            }
            (Stage::Affiliating, Some(group)) if is_due => {
                self.log_off(now, Some(Error::NotAffiliated(group)));
            }
            (Stage::LoggingOff, _) if is_due => self.stage = Stage::Done,
            (Stage::LoggingOff | Stage::Done, _) => {}
            _ if is_due || must_stop => {
                self.log_off(now, self.has_speech.then_some(Error::Unplayed))
            }
            _ if self.press_at.take_if(|at| *at <= now).is_some() && self.has_speech => {
                self.commands.push(Command::Press);
            }
            _ => {}
        }
    }

    fn begin(&mut self, now: Time) {
        (self.stage, self.deadline) = (Stage::On, self.args.duration.map(|span| now + span));
        let kind = match (self.args.to.clone(), self.args.group.clone()) {
            (Some(user), _) => CallKind::Private(Callee::User(user)),
            (None, Some(group)) if self.args.chat => CallKind::Chat(group),
            (None, Some(group)) if !self.args.listen => CallKind::Prearranged(group),
            _ => return,
        };
        let floor = if self.has_speech { Floor::Requested } else { Floor::NotRequested };
        self.commands.push(Command::Call(CallRequest { floor, ..CallRequest::new(kind) }));
    }

    fn on_call(&mut self, at: Time, event: CallEvent) {
        match event {
            CallEvent::Ringing => self.commands.push(Command::Answer),
            CallEvent::Joined | CallEvent::Connected(_) => self.is_connected = true,
            CallEvent::Ended(end) => {
                let error = match end {
                    CallEnd::Remote(mcptt_sip::Ending::Lost) => Some(Error::Call(end)),
                    _ if !self.is_connected => Some(Error::Call(end)),
                    _ => self.has_speech.then_some(Error::Unplayed),
                };
                self.log_off(at, error);
            }
            _ => {}
        }
    }

    fn log_off(&mut self, now: Time, error: Option<Error>) {
        (self.stage, self.deadline, self.error) = (Stage::LoggingOff, Some(now + PATIENCE), error);
        self.commands.push(Command::LogOff);
    }

    fn give_up(&mut self, error: Error) {
        (self.stage, self.error) = (Stage::Done, Some(error));
    }
}
