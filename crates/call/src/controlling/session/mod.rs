//! One call: its legs, its floor, and when it ends. Every kind of call runs on this engine.

mod inviting;
mod joining;
mod legs;
mod media;
mod release;

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;
use std::sync::Arc;

use mcptt_base::{Rng, Time, Timed};
use mcptt_media::relay::{Ports, Report};
use mcptt_media::sdp::Description;
use mcptt_media::{LegId, PortPair, floor};
use mcptt_sip::Status;
use serde::{Deserialize, Serialize};

pub use self::inviting::Invitee;
pub use self::joining::Join;
use self::legs::{Legs, State};
pub use self::release::Cause;
use super::fan_out::Verdict;
use crate::directory::GroupDocument;
use crate::link::{Downward, ToUser, Upward};
use crate::{
    Config, Context, Core, Effect, FanOutId, GroupInput, McpttId, PortError, Refusal, SessionId,
    UserInput,
};

#[derive(Debug, Clone)]
pub enum SessionInput {
    /// An INVITE that the group has admitted. The first is the originator's.
    Join(Box<Join>),
    Leg {
        user: McpttId,
        leg: LegId,
        message: Upward,
    },
    Verdict(Verdict),
    Opened(Ports, Result<PortPair, PortError>),
    Media(Report),
    Release(Cause),
    /// Fault injection: panic half-way through releasing the call.
    Crash,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Session {
    id: SessionId,
    document: Arc<GroupDocument>,
    rng: Rng,
    phase: Phase,
    /// `None` until the first INVITE has its ports.
    origin: Option<Origin>,
    legs: Legs,
    /// INVITEs in order of arrival, the first of which is waiting for ports.
    waiting: VecDeque<Join>,
    #[serde(with = "media::as_pairs")]
    ports: BTreeMap<Ports, PortPair>,
    floor: floor::Server,
    fan_out: Option<FanOutId>,
    fan_outs: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Phase {
    /// These members are to be invited as soon as the call has ports.
    Opening(Vec<Invitee>),
    /// The originator, on this leg, has not been answered. Nobody has the floor yet.
    Inviting(LegId),
    Running,
    Released,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Origin {
    user: McpttId,
    /// Every invitation is made from this (§6.3.3.1.1).
    offer: Description,
}

impl Session {
    pub(super) fn new(
        config: &Config,
        id: SessionId,
        document: Arc<GroupDocument>,
        invitees: Vec<Invitee>,
        mut rng: Rng,
    ) -> Self {
        let floor = floor::Config { t4: Some(document.hang_time), ..config.service.floor.clone() };
        Self {
            id,
            document,
            floor: floor::Server::new(floor, rng.next_u32()),
            rng,
            phase: Phase::Opening(invitees),
            origin: None,
            legs: Legs::default(),
            waiting: VecDeque::new(),
            ports: BTreeMap::new(),
            fan_out: None,
            fan_outs: 0,
        }
    }

    fn on_upward(&mut self, cx: &mut Context, id: LegId, message: Upward) {
        let Some(leg) = self.legs.get(id) else { return };
        match (message, &leg.state) {
            (Upward::NeedsPorts(family), State::Invited) => self.open(cx, Ports::Own(id), family),
            (Upward::Progress(state), State::Invited) => self.on_progress(cx, state),
            // RFC 6157 §4.1: an answer keeps the offer's address family.
            (Upward::Answer(remote), State::Invited) if !self.reaches(id, &remote) => {
                self.expel(cx, id);
            }
            (Upward::Answer(remote), State::Invited) => self.on_answer(cx, id, remote),
            (Upward::Answer(remote), State::Joined(_)) => self.change_media(cx, id, remote),
            (Upward::Offer(remote), State::Joined(_)) => self.on_offer(cx, id, remote),
            (Upward::Refuse(refusal), _) => self.remove(cx, id, refusal),
            (Upward::Leave, _) => self.remove(cx, id, Status::TEMPORARILY_UNAVAILABLE.into()),
            // A leg's dialog cannot produce these in this state.
            (Upward::NeedsPorts(_) | Upward::Progress(_), _) => {}
            (Upward::Answer(_) | Upward::Offer(_), _) => {}
        }
    }

    fn tell(&self, cx: &mut Context, leg: LegId, message: Downward) {
        if let Some(found) = self.legs.get(leg) {
            cx.tell_user(&found.member.id, ToUser::Leg { session: self.id, leg, message });
        }
    }
}

impl Core for Session {
    type Key = SessionId;
    type Input = SessionInput;
    const KIND: &'static str = "session";

    fn key(&self) -> SessionId {
        self.id
    }

    fn name(&self) -> &dyn Display {
        &self.id
    }

    fn handle(&mut self, cx: &mut Context, input: SessionInput) {
        match input {
            SessionInput::Join(join) => self.on_join(cx, *join),
            SessionInput::Leg { leg, message, .. } => self.on_upward(cx, leg, message),
            SessionInput::Verdict(verdict) => self.on_verdict(cx, verdict),
            SessionInput::Opened(ports, outcome) => self.on_opened(cx, ports, outcome),
            SessionInput::Media(report) => self.on_report(cx, report),
            SessionInput::Release(cause) => self.release(cx, cause),
            SessionInput::Crash => {
                self.release(cx, Cause::Failure);
                panic!("injected fault");
            }
        }
        self.review(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        self.with_floor(cx, |floor, now, out| floor.tick(now, out));
    }

    fn failed(&mut self, cx: &mut Context, input: SessionInput) {
        match input {
            SessionInput::Join(join) => {
                self.turn_away(cx, &join, Refusal::congested());
                if self.origin.is_none() && self.waiting.is_empty() {
                    self.release(cx, Cause::Failure);
                }
            }
            SessionInput::Leg { leg, message: Upward::Offer(_), .. } => {
                self.tell(cx, leg, Downward::Refuse(Refusal::congested()));
            }
            SessionInput::Leg { message: Upward::Progress(_), .. } => {}
            SessionInput::Leg { leg, .. } => self.expel(cx, leg),
            // The call cannot go on without these.
            SessionInput::Verdict(_) | SessionInput::Opened(..) | SessionInput::Release(_) => {
                self.release(cx, Cause::Failure);
            }
            // Clients repeat floor messages that get no answer.
            SessionInput::Media(_) | SessionInput::Crash => {}
        }
        self.review(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        self.release(cx, Cause::Failure);
    }

    fn undeliverable(session: SessionId, input: SessionInput) -> Option<Effect> {
        match input {
            SessionInput::Join(join) => {
                let (group, returned) = (join.invite.group.clone(), vec![join.invite]);
                Some(Effect::Group(group, GroupInput::SessionEnded { session, returned }))
            }
            SessionInput::Leg { message: Upward::Leave | Upward::Refuse(_), .. } => None,
            SessionInput::Leg { user, leg, .. } => {
                let release = ToUser::Leg { session, leg, message: Downward::Release };
                Some(Effect::User(user.owner(), UserInput::Link(release)))
            }
            _ => None,
        }
    }

    fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Released)
    }

    fn weight(&self) -> usize {
        self.legs.len()
    }
}

impl Timed for Session {
    fn deadline(&self) -> Option<Time> {
        self.floor.deadline()
    }
}
