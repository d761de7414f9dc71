//! The requests that we send in a session, and their responses.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Phase, Role, Session};
use crate::agent::{Change, Ending, SessionEvent, Step};
use crate::dialog::Dialog;
use crate::head::RequestHead;
use crate::ids::Branch;
use crate::transaction::{Client, Reply};
use crate::{Content, Method, Response, Status};

/// A newer change describes the session better than an older one, so the oldest is dropped.
const MAX_WAITING_CHANGES: usize = 4;
const MAX_EARLY_DIALOGS: usize = 8;
const MAX_INTERVAL_RETRIES: u8 = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Sent {
    pub branch: Branch,
    /// Kept for sending again after a 422 or 491.
    change: Change,
    retries: u8,
    /// It is not to be sent again.
    withdrawn: bool,
    /// The last RSeq acknowledged in each early dialog, by remote tag.
    rseqs: Vec<(String, u32)>,
}

impl Change {
    fn content(&self) -> &Content {
        let (Self::ReInvite(content) | Self::Invitation(content) | Self::Update(content)) = self;
        content
    }

    fn is_invitation(&self) -> bool {
        matches!(self, Self::Invitation(_))
    }
}

impl Sent {
    fn new(branch: Branch, change: Change, retries: u8) -> Box<Self> {
        Box::new(Self { branch, change, retries, withdrawn: false, rseqs: Vec::new() })
    }

    pub fn has_offer(&self) -> bool {
        !matches!(&self.change, Change::Update(content) if content.sdp().is_none())
    }

    /// RFC 3262 §4: only the next reliable response of its dialog is taken.
    fn takes_rseq(&mut self, tag: &str, rseq: u32) -> bool {
        if let Some((_, last)) = self.rseqs.iter_mut().find(|(known, _)| known == tag) {
            let next = last.checked_add(1) == Some(rseq);
            *last += u32::from(next);
            return next;
        }
        let room = self.rseqs.len() < MAX_EARLY_DIALOGS;
        self.rseqs.extend(room.then(|| (tag.into(), rseq)));
        room
    }
}

impl Session {
    pub fn invite(step: &mut Step, head: RequestHead, contact: String, content: Content) -> Self {
        let mut session =
            Self::new(Dialog::as_uac(&head), contact, Role::Caller, &step.transactions.timers);
        session.send(step, head, Change::ReInvite(content), 0);
        session
    }

    pub fn change(&mut self, change: Change) {
        while self.changes.len() >= MAX_WAITING_CHANGES {
            self.changes.pop_front();
        }
        self.changes.push_back(change);
    }

    pub fn has_waiting_change(&self) -> bool {
        !self.changes.is_empty()
    }

    pub fn is_inviting(&self) -> bool {
        self.sent.as_ref().is_some_and(|sent| sent.change.is_invitation())
    }

    pub fn withdraw(&mut self, step: &mut Step) {
        self.changes.clear();
        // One of them may have been standing in for a refresh.
        self.timer.retry(step.now);
        if let Some(sent) = self.sent.as_mut().filter(|s| !matches!(s.change, Change::Update(_))) {
            (sent.change, sent.withdrawn) = (Change::ReInvite(Content::new()), true);
            step.transactions.cancel(step.now, sent.branch);
        }
    }

    pub(super) fn send_next_change(&mut self, step: &mut Step) {
        let Some(change) = self.changes.pop_front() else { return };
        let head = self.dialog.request(match change {
            Change::ReInvite(_) | Change::Invitation(_) => Method::Invite,
            Change::Update(_) => Method::Update,
        });
        self.send(step, head, change, 0);
    }

    fn send(&mut self, step: &mut Step, head: RequestHead, change: Change, retries: u8) {
        let content = match &change {
            Change::ReInvite(content) | Change::Invitation(content) if content.sdp().is_none() => {
                content.clone().first_part(self.current_sdp())
            }
            other => other.content().clone(),
        };
        let content = self.dress(content).supporting("timer, 100rel");
        let branch = step.transactions.request(
            step.now,
            head,
            &self.timer.ask(content),
            Client::Session(step.handle),
        );
        self.sent = Some(Sent::new(branch, change, retries));
    }

    /// An UPDATE ahead of our 200, which settles the session timer itself.
    pub(super) fn send_early_update(&mut self, step: &mut Step, content: Content) {
        let (head, client) = (self.dialog.request(Method::Update), Client::Session(step.handle));
        let branch = step.transactions.request(step.now, head, &self.dress(content), client);
        let change = Change::Update(Content::new());
        self.sent = Some(Sent::new(branch, change, 0));
    }

    pub fn awaits(&self, branch: Branch) -> bool {
        self.sent.as_ref().is_some_and(|sent| sent.branch == branch)
    }

    pub fn on_reply(&mut self, step: &mut Step, reply: Reply) {
        let status = reply.response.status;
        if self.is_holding() {
            // The 200 follows whatever became of the UPDATE.
            self.sent.take_if(|_| !status.is_provisional());
            return;
        }
        if status.is_provisional() {
            return self.on_provisional(step, reply);
        }
        let Some(sent) = self.sent.take() else { return };
        match status {
            _ if status.is_success() => {
                self.note_sdp(sent.change.content());
                self.on_success(step, reply, sent.change.is_invitation());
            }
            Status::SESSION_INTERVAL_TOO_SMALL
                if !self.abandoned
                    && !sent.withdrawn
                    && sent.retries < MAX_INTERVAL_RETRIES
                    && self.timer.raise(&reply.response) =>
            {
                let head = RequestHead { cseq: self.dialog.next_cseq(), ..reply.request };
                self.send(step, head, sent.change, sent.retries + 1);
            }
            _ if self.phase == Phase::Early => {
                self.phase = Phase::Over;
                self.tell(step, SessionEvent::Refused(reply.response));
            }
            Status::REQUEST_PENDING if !sent.withdrawn => {
                // RFC 3261 §14.1: whoever chose the Call-ID waits longer.
                let [low, high] = if self.role == Role::Caller { [2100, 4000] } else { [0, 2000] }
                    .map(Duration::from_millis);
                self.paused_until = Some(step.now + step.transactions.rng.between(low, high));
                self.changes.push_front(sent.change);
            }
            _ if status.ends_dialog() => self.fail(step, Ending::Lost),
            _ => {
                self.timer.retry(step.now);
                let event = match sent.change.is_invitation() {
                    true => SessionEvent::Refused,
                    false => SessionEvent::Changed,
                };
                self.tell(step, event(reply.response));
            }
        }
    }

    fn on_provisional(&mut self, step: &mut Step, reply: Reply) {
        let Reply { response, request, .. } = reply;
        if response.status == Status::TRYING {
            return;
        }
        if let (Phase::Early, Some(_)) = (self.phase, response.to().tag()) {
            self.dialog.establish(&response);
        }
        if let Some((tag, rseq)) = reliable(&response) {
            // With no room for a PRACK, the response is left for its sender to repeat.
            if step.transactions.is_full()
                || !self.sent.as_mut().is_some_and(|sent| sent.takes_rseq(tag, rseq))
            {
                return;
            }
            let content =
                Content::new().header("RAck", format_args!("{rseq} {} INVITE", request.cseq));
            step.transactions.request(
                step.now,
                self.dialog.request(Method::PRack),
                &content,
                Client::Nobody,
            );
        }
        if self.phase == Phase::Early || self.is_inviting() {
            self.tell(step, SessionEvent::Progress(response));
        }
    }

    fn on_success(&mut self, step: &mut Step, reply: Reply, is_invitation: bool) {
        let initial = std::mem::replace(&mut self.phase, Phase::Confirmed) == Phase::Early;
        if initial {
            self.dialog.establish(&reply.response);
        } else {
            self.dialog.refresh_target(&reply.response);
        }
        if reply.request.method == Method::Invite {
            step.transactions
                .acknowledge(&reply, &self.dialog.head(Method::Ack, reply.request.cseq));
        }
        self.note_allow(&reply.response);
        self.timer.granted(step.now, &reply.response);
        self.tell(
            step,
            if initial || is_invitation { SessionEvent::Answered } else { SessionEvent::Changed }(
                reply.response,
            ),
        );
    }
}

/// The remote tag and RSeq of a provisional response that asks for a PRACK.
fn reliable(response: &Response) -> Option<(&str, u32)> {
    let rseq = response.seconds("RSeq").filter(|_| response.lists("Require", "100rel"))?;
    Some((response.to().tag()?, rseq))
}
