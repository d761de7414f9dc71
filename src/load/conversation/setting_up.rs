//! From dialling until every member is in the call.

use mcptt_base::Time;
use mcptt_client::{CallKind, CallRequest, Callee, Command, Floor, Participants};
use mcptt_media::floor::Urgency;

use super::{CALLER, Conversation, Effects, Origin, Turn};
use crate::load::roster::Group;
use crate::load::values::Kind;

impl Conversation<'_> {
    pub(super) fn dial(&mut self, group: &Group, out: &mut Effects) {
        let (id, others) = (group.id.clone(), self.members[1..].iter().map(|it| it.id.clone()));
        let kind = match self.kind {
            Kind::Prearranged => CallKind::Prearranged(id),
            Kind::Chat => CallKind::Chat(id),
            Kind::Broadcast => CallKind::Broadcast(id),
            Kind::Private => CallKind::Private(Callee::User(self.members[1].id.clone())),
            Kind::Adhoc => CallKind::Adhoc(Participants::Listed(others.collect())),
        };
        let all_dial = self.all_dial();
        let (turn, floor) = match (self.workload.has_talk(), all_dial) {
            (true, false) => (Turn::asking(CALLER, self.start, Origin::Call), Floor::Requested),
            (true, true) => (Turn::Waiting, Floor::NotRequested),
            (false, _) => (Turn::Done, Floor::NotRequested),
        };
        let urgency = if self.is_emergency { Urgency::Emergency } else { Urgency::Normal };
        let request = CallRequest { floor, urgency, ..CallRequest::new(kind) };
        for member in 0..if all_dial { self.members.len() } else { 1 } {
            self.command(member, Command::Call(request.clone()), out);
        }
        self.turn = turn;
        out.tally.calls.count(self.kind, self.is_emergency, |calls| calls.attempted += 1);
    }

    pub(super) fn on_established(&mut self, at: Time, out: &mut Effects) {
        out.tally.calls.count(self.kind, self.is_emergency, |calls| calls.established += 1);
        out.tally.calls.legs += self.members.len() as u64;
        out.tally.setup.record(at - self.start);
        if self.turn == Turn::Waiting {
            self.turn = Turn::Pausing { next: CALLER, until: at };
        }
    }

    /// TS 22.179 §6.15.3.2: the caller may talk, and somebody is there to hear it.
    pub(super) fn time_end_to_end_access(&self, out: &mut Effects) {
        if let Some((granted, answered)) = self.first_grant.zip(self.first_answer) {
            out.tally.end_to_end_access.record(granted.max(answered) - self.start);
        }
    }

    pub(super) fn awaits_end_to_end_access(&self) -> bool {
        let has_it = self.first_grant.is_some() && self.first_answer.is_some();
        self.workload.has_talk() && !self.all_dial() && !has_it
    }

    /// Nobody is invited to a chat, unless it is an emergency (TS 24.379 §10.1.2.4.1.1).
    fn all_dial(&self) -> bool {
        self.kind == Kind::Chat && !self.is_emergency
    }
}
