//! When a request moves on to a peer's next address (RFC 3263 §4.3).

use std::time::Duration;

use mcptt_base::Time;

use super::attempts::{Attempts, Progress};
use super::memory::DialogKey;
use super::{Cause, Locator, Step};
use crate::timers::Backoff;
use crate::{Method, Response, Status};

/// How long an address that has failed is tried last.
const SHUNNED_FOR: Duration = Duration::from_secs(60);
const LONGEST_RETRY_AFTER: u32 = 600;
/// Longer than a transaction lets an INVITE ring.
const RINGING: Duration = Duration::from_secs(400);

/// Whether a request is still to be remembered.
#[must_use]
#[derive(PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    Ended,
}

impl Locator {
    pub(super) fn begin(&mut self, now: Time, attempts: &mut Attempts) -> Fate {
        attempts.plan = self.plan(now, attempts.packet.flow, Some(&attempts.request));
        if attempts.plan.is_empty() {
            return self.fail(attempts);
        }
        self.try_current(now, attempts);
        Fate::Kept
    }

    fn try_current(&mut self, now: Time, attempts: &mut Attempts) {
        (attempts.progress, attempts.moves_on) = (Progress::Silent, Some(now + self.patience));
        if attempts.unattended {
            let is_lossy = !attempts.packet.flow.transport.is_reliable();
            attempts.repeat = is_lossy.then(|| Backoff::uncapped(now, &self.timers));
            attempts.ends = now + self.timers.patience.unwrap_or(self.timers.transaction_timeout());
        }
        self.steps.push(Step::Send(attempts.route(&attempts.packet, attempts.current)));
    }

    fn move_on(&mut self, now: Time, attempts: &mut Attempts, cause: Cause) {
        let from = attempts.plan[attempts.current].address;
        attempts.current += 1;
        self.steps.push(Step::Failover {
            from,
            to: attempts.plan[attempts.current].address,
            cause,
        });
        self.try_current(now, attempts);
    }

    fn fail(&mut self, attempts: &Attempts) -> Fate {
        self.steps.push(Step::Fail(attempts.packet.clone()));
        Fate::Ended
    }

    pub(super) fn on_failure(&mut self, now: Time, attempts: &mut Attempts, cause: Cause) -> Fate {
        self.addresses.shun(attempts.plan[attempts.current].address, now + SHUNNED_FOR);
        attempts.moves_on = None;
        if attempts.has_next() {
            self.move_on(now, attempts, cause);
        } else if cause == Cause::Unreachable {
            return self.fail(attempts);
        }
        // The last address has as long to answer as the transaction gives it.
        Fate::Kept
    }

    pub(super) fn on_deadline(&mut self, now: Time, attempts: &mut Attempts) -> Fate {
        if attempts.ends <= now {
            let is_forsaken = attempts.unattended && attempts.progress == Progress::Silent;
            return if is_forsaken { self.fail(attempts) } else { Fate::Ended };
        } else if attempts.repeat.as_mut().is_some_and(|repeat| repeat.fires(now)) {
            self.steps.push(Step::Send(attempts.route(&attempts.packet.again(), attempts.current)));
            return Fate::Kept;
        }
        match attempts.progress {
            Progress::Unsent => self.begin(now, attempts),
            _ => self.on_failure(now, attempts, Cause::Silence),
        }
    }

    /// Whether the transaction is to have this response.
    pub(super) fn on_response(
        &mut self,
        now: Time,
        attempts: &mut Attempts,
        attempt: usize,
        response: &Response,
    ) -> bool {
        let (status, address) = (response.status, attempts.plan[attempt].address);
        let is_current = attempt == attempts.current;
        if response.method == Method::Cancel {
            return is_current;
        } else if !is_current && !status.is_success() {
            self.wind_up(attempts, attempt, response);
            return false;
        } else if status == Status::SERVICE_UNAVAILABLE && attempts.progress != Progress::Answered {
            if let Some(seconds) = response.seconds("Retry-After") {
                let pause = Duration::from_secs(seconds.min(LONGEST_RETRY_AFTER).into());
                self.addresses.shun(address, now + pause);
            }
            // Another server would not know the dialog, and its 481 would end it.
            if attempts.has_next() && !attempts.request.is_in_dialog() {
                self.wind_up(attempts, attempt, response);
                self.move_on(now, attempts, Cause::Unavailable);
                return false;
            }
        }
        if !is_current && attempts.progress != Progress::Answered {
            // An address that was only slow has accepted after all.
            if attempts.is_invite() && attempts.progress == Progress::Proceeding {
                let cancel = attempts.sibling(Method::Cancel, &attempts.request, attempts.current);
                self.steps.push(Step::Send(cancel));
            }
            attempts.current = attempt;
        }
        if status.code() < 300 && super::may_be_in_dialog(response) {
            let key = DialogKey::of(response, response.to());
            key.into_iter().for_each(|key| self.dialogs.put(key, address));
        }
        self.note(now, attempts, status);
        true
    }

    fn note(&self, now: Time, attempts: &mut Attempts, status: Status) {
        (attempts.moves_on, attempts.repeat) = (None, None);
        if !status.is_provisional() {
            // An INVITE's ACK, and repeats of its response, are still to come.
            let linger = attempts.is_invite().then(|| self.timers.transaction_timeout());
            (attempts.progress, attempts.ends) =
                (Progress::Answered, now + linger.unwrap_or_default());
        } else if attempts.progress != Progress::Answered {
            attempts.progress = Progress::Proceeding;
            attempts.committed |= status.code() > 100;
            if attempts.is_invite() {
                (attempts.unattended, attempts.ends) = (true, now + RINGING);
            }
        }
    }

    /// Ends an INVITE at an address that has been given up.
    fn wind_up(&mut self, attempts: &Attempts, attempt: usize, response: &Response) {
        if attempts.is_invite() {
            self.steps.push(Step::Send(match response.status.is_provisional() {
                true => attempts.sibling(Method::Cancel, &attempts.request, attempt),
                false => attempts.sibling(Method::Ack, response, attempt),
            }));
        }
    }
}
