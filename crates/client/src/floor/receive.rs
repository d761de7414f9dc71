//! What the floor participant makes of the server's messages (TS 24.380 §6.2.4).

use mcptt_base::Time;
use mcptt_media::floor::{Body, Indicator, Kind, Message, Position, Source, Taken};

use super::State::{HasPermission, Implied, NoPermission, PendingRelease, PendingRequest, Queued};
use super::{FloorEvent, Output, Participant, Talker};

impl Participant {
    pub fn receive(&mut self, now: Time, message: Message, out: &mut Vec<Output>) {
        if message.ack_required {
            out.push(Output::Send(Message::ack(Source::Participant, message.kind())));
        }
        let indicator = message.indicator.unwrap_or(Indicator::NORMAL);
        let second_floor = indicator.contains(Indicator::DUAL_FLOOR);
        match (self.state, message.body) {
            (Implied | PendingRequest(_) | Queued, Body::Granted { ssrc, .. }) => {
                self.use_ssrc(ssrc, out);
                self.overriding = second_floor;
                self.gain_permission(out);
            }
            // A grant in SDP cannot say which floor it is for.
            (HasPermission, Body::Granted { .. }) => self.overriding = second_floor,
            (Implied | PendingRequest(_) | Queued, Body::Deny { cause, .. }) => {
                self.state = NoPermission;
                out.push(Output::Tell(FloorEvent::Denied(cause)));
            }
            (Implied | PendingRequest(_) | Queued, Body::QueuePositionInfo { position, .. }) => {
                self.state = if position == Position::NotQueued { NoPermission } else { Queued };
                out.push(Output::Tell(FloorEvent::Queued(position)));
            }
            (HasPermission, Body::Revoke { cause, .. }) => {
                self.send_release(now, 1, out);
                out.push(Output::Tell(FloorEvent::Revoked(cause)));
            }
            // The server believes that we talk, and would keep the others waiting for T1 or T8.
            (NoPermission, Body::Granted { .. } | Body::Revoke { .. }) => {
                self.send_release(now, 1, out);
            }
            (PendingRelease(_), Body::Ack { kind: Some(Kind::Release), .. }) => {
                self.state = NoPermission;
            }
            (_, Body::Taken(taken)) => self.on_taken(taken, indicator, out),
            (_, Body::ReleaseMultiTalker { user, .. }) => {
                self.announce(FloorEvent::TalkerFinished(user), out);
            }
            // §6.2.4.5.7: the other floor of a dual floor has come free.
            (state, Body::Idle { .. })
                if second_floor || (state == HasPermission && self.overriding) =>
            {
                self.overriding = false;
                self.announce(FloorEvent::TalkerFinished(None), out);
            }
            // An announcement may have crossed a request, which still awaits its own answer.
            (Implied | PendingRequest(_), Body::Idle { .. }) => {
                self.announce(FloorEvent::Idle, out)
            }
            (_, Body::Idle { .. }) => {
                self.state = NoPermission;
                self.announce(FloorEvent::Idle, out);
            }
            _ => {}
        }
    }

    fn on_taken(&mut self, taken: Taken, indicator: Indicator, out: &mut Vec<Output>) {
        let listed = taken.multi_talker.as_ref().map_or(&[][..], |lists| &lists.ssrcs);
        let left_out = !listed.is_empty() && self.ssrc.is_some_and(|own| !listed.contains(&own));
        let shared = indicator.contains(Indicator::DUAL_FLOOR)
            || (indicator.contains(Indicator::MULTI_TALKER) && !left_out);
        match self.state {
            Implied | PendingRequest(_) | Queued => {}
            // A joiner is told of the other talkers in a message that names itself.
            HasPermission if shared && self.ssrc.is_some() && taken.ssrc == self.ssrc => return,
            HasPermission if shared => {}
            HasPermission | PendingRelease(_) | NoPermission => self.state = NoPermission,
        }
        let talker = Talker { user: taken.party, alias: taken.functional_alias };
        self.announce(FloorEvent::Taken(talker), out);
    }

    fn announce(&mut self, event: FloorEvent, out: &mut Vec<Output>) {
        if self.announced.replace(event.clone()).as_ref() != Some(&event) {
            out.push(Output::Tell(event));
        }
    }
}
