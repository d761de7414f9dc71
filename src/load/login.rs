//! Brings the radios into service, and takes them out of it.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::{Rng, Time};
use mcptt_client::{CallEvent, Command, Event, Procedure};
use mcptt_sip::Status;

use super::Error;
use super::run::Run;
use super::values::Dice;
use crate::radio::Report;

/// Few enough that their requests fit in the server's receive buffer.
const AT_ONCE: usize = 64;
/// Long enough for a SIP request to be sent four times.
const FIRST_ANSWER_WITHIN: Duration = Duration::from_secs(5);
const LOGIN_WITHIN: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Registering,
    Authorising,
    Affiliating,
    PreEstablishing,
}

struct Pending {
    since: Time,
    step: Step,
    pre_establishes: bool,
}

impl Run<'_> {
    /// The first radio goes alone, so that a wrong address or password costs one attempt.
    pub(super) fn log_in(&mut self) -> Result<(), Error> {
        let (roster, mut rng) = (self.roster, Rng::new([self.args.workload.seed, 2]));
        let (mut waiting, mut pending) = (0..roster.profiles.len(), BTreeMap::new());
        while !self.interrupt.has_come() {
            let is_first = self.out.tally.users.logged_in == 0;
            let room = if is_first { 1 } else { AT_ONCE } - pending.len();
            for radio in waiting.by_ref().take(room) {
                let pre_establishes = rng.chance(self.args.radios.pre_established);
                let since = self.fleet.now();
                pending.insert(radio, Pending { since, step: Step::Registering, pre_establishes });
                self.fleet.command(radio, Command::LogIn);
            }
            // Radios start in order, so the first has waited longest.
            let Some((&slowest, &Pending { since, step, .. })) = pending.first_key_value() else {
                break;
            };
            let waited = self.fleet.now() - since;
            if is_first && step == Step::Registering && waited > FIRST_ANSWER_WITHIN {
                return Err(self.unreachable(format!("no answer within {FIRST_ANSWER_WITHIN:?}")));
            } else if waited > LOGIN_WITHIN {
                let cause = match step {
                    Step::Affiliating => {
                        "the server did not affiliate it; is it a member of its group?"
                    }
                    _ => "the server did not answer in time",
                };
                return Err(self.login_failed(slowest, cause.into()));
            }

            self.turn(None, 0)?;
            while let Some(Report { radio, at, event }) = self.fleet.next_report() {
                if let Event::Call(CallEvent::Joined) = event {
                    self.fleet.command(radio, Command::HangUp);
                } else if let Some(login) = pending.get_mut(&radio)
                    && self.advance(radio, login, event)?
                {
                    self.out.tally.users.logged_in += 1;
                    self.out.tally.pre_established += u64::from(login.pre_establishes);
                    self.out.tally.login.record(at - login.since);
                    pending.remove(&radio);
                }
            }
        }
        Ok(())
    }

    /// So that a server that lives on does not hold, and invite, radios that have gone.
    pub(super) fn log_off(&mut self) {
        let (mut waiting, mut pending) = (std::mem::take(&mut self.registered), 0);
        loop {
            while pending < AT_ONCE
                && let Some(radio) = waiting.pop()
            {
                self.fleet.command(radio, Command::LogOff);
                pending += 1;
            }
            let deadline = self.fleet.now() + FIRST_ANSWER_WITHIN;
            let mut reports = std::iter::from_fn(|| self.fleet.next_before(deadline));
            let is_off = |report: Report| {
                matches!(
                    report.event,
                    Event::LoggedOff | Event::Refused(Procedure::Registration, _)
                )
            };
            if pending == 0 || !reports.any(is_off) {
                return;
            }
            pending -= 1;
        }
    }

    /// True once the radio is in service.
    fn advance(&mut self, radio: usize, login: &mut Pending, event: Event) -> Result<bool, Error> {
        let group = self.roster.group_of(radio).map(|group| &self.roster.groups[group].id);
        match (login.step, event, group) {
            (_, Event::Registered, _) => login.step = Step::Authorising,
            (_, Event::LoggedIn, _) => {
                self.registered.push(radio);
                let Some(group) = group else { return Ok(self.finish(radio, login)) };
                login.step = Step::Affiliating;
                self.fleet.command(radio, Command::Affiliate(vec![group.clone()]));
            }
            (Step::Affiliating, Event::Affiliated(all), Some(group)) if all.contains(group) => {
                return Ok(self.finish(radio, login));
            }
            (_, Event::PreEstablished, _) => return Ok(true),
            (_, Event::Refused(procedure, answer), _) => {
                let is_password = procedure == Procedure::Registration
                    && matches!(answer.status, Status::UNAUTHORIZED | Status::FORBIDDEN);
                let hint =
                    if is_password { "; the password is wrong, or the user unknown" } else { "" };
                let cause = format!("{procedure} was refused with {answer}{hint}");
                return Err(self.login_failed(radio, cause));
            }
            (_, Event::Disconnected(cause), _) => return Err(self.unreachable(cause.to_string())),
            _ => {}
        }
        Ok(false)
    }

    fn finish(&mut self, radio: usize, login: &mut Pending) -> bool {
        if login.pre_establishes {
            login.step = Step::PreEstablishing;
            self.fleet.command(radio, Command::PreEstablish);
        }
        !login.pre_establishes
    }

    fn unreachable(&self, cause: String) -> Error {
        Error::Unreachable { target: self.target.to_string(), cause }
    }

    fn login_failed(&self, radio: usize, cause: String) -> Error {
        Error::Login { user: self.roster.profiles[radio].id.to_string(), cause }
    }
}
