//! One call: its legs, its floor, and when it ends. Every kind of call runs on this engine.

mod aliases;
mod conference;
mod functions;
mod history;
mod inviting;
mod joining;
mod legs;
mod media;
mod priority;
mod private;
mod recovery;
mod release;
mod seats;
mod steps;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use mcptt_base::{Rng, Shared, Time};
use mcptt_media::relay::{Ports, Report};
use mcptt_media::sdp::Description;
use mcptt_media::{LegId, PortPair, floor};
use serde::{Deserialize, Serialize};

use self::conference::Subscribers;
use self::functions::{Function, Superior};
use self::history::History;
pub use self::joining::Join;
use self::legs::{Legs, State};
pub use self::recovery::Revision;
use self::seats::Rank;
pub use self::seats::{Affiliate, Entry};
use super::fan_out::Verdict;
use super::standing::{Bulletin, Ruling, Standing};
use crate::directory::{GroupDocument, GroupKind};
use crate::link::{Cause, Downward, Notice, Remarks, RequestId, ToUser, Upward};
use crate::topology::Seen;
use crate::{Context, FanOutId, FanOutInput, GroupId, McpttId, PortError, SessionId};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum SessionInput {
    /// An INVITE that the group has admitted. The first is the originator's.
    Join(Box<Join>),
    Leg {
        user: McpttId,
        leg: LegId,
        message: Upward,
    },
    /// A user's affiliated clients have changed; `None` if there are no more.
    Affiliation {
        user: McpttId,
        affiliate: Option<Box<Affiliate>>,
        entry: Entry,
    },
    /// This user's de-affiliation, which follows, leaves too few for a call.
    QuorumLost(McpttId),
    /// What invitations say from now on.
    Particulars(Arc<Notice>),
    /// What the group has told its members by MESSAGE.
    Published(Arc<Notice>),
    Ruled(Box<Ruling>),
    Bulletin(Box<Bulletin>),
    /// To conference events.
    Subscribe(McpttId, RequestId),
    Unsubscribe(McpttId, RequestId),
    #[serde(skip)]
    Verdict(Verdict),
    Opened(Ports, Result<PortPair, PortError>),
    /// The ports that a restored call had are not to be had here, so these take their place.
    Moved(Ports, PortPair),
    Media(Report),
    Release(Cause),
    /// An operator takes a user out of the call.
    Remove(McpttId),
    /// For a restored session, once the restored users have told their groups of their affiliations.
    /// A group that names itself is told if there is no such session.
    Resume(Option<GroupId>),
    Revised(Box<Revision>),
    /// Ahead of its first INVITE: the server has as many calls as it may, unless they are for help.
    Congested,
    /// Fault injection: panic half-way through releasing the call.
    Crash,
}

impl SessionInput {
    /// The user from whose participating function it comes.
    pub(crate) fn sender(&self) -> Option<&McpttId> {
        match self {
            Self::Leg { user, .. } | Self::Subscribe(user, _) | Self::Unsubscribe(user, _) => {
                Some(user)
            }
            _ => None,
        }
    }
}

/// What a group starts a session with.
pub(super) struct Charter {
    pub document: Arc<GroupDocument>,
    pub affiliates: Vec<Affiliate>,
    pub standing: Standing,
    pub broadcast: bool,
    /// What every invitation says.
    pub particulars: Arc<Notice>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Session {
    id: SessionId,
    document: Arc<GroupDocument>,
    particulars: Arc<Notice>,
    rng: Rng,
    phase: Phase,
    /// `None` until the first INVITE has its ports.
    origin: Option<Origin>,
    legs: Shared<Legs>,
    /// The group keeps these two up to date.
    affiliates: Shared<BTreeMap<McpttId, Affiliate>>,
    standing: Standing,
    /// Affiliated only by an INVITE that has not been let in.
    provisional: BTreeSet<McpttId>,
    /// Those who have hung up on an ad hoc call, and whom criteria do not bring back.
    departed: BTreeSet<McpttId>,
    /// The members who would be invited if there were room.
    reserve: BTreeSet<Rank>,
    /// INVITEs in order of arrival, the first of which is waiting for ports or for a ruling.
    waiting: VecDeque<Join>,
    #[serde(with = "media::as_pairs")]
    ports: BTreeMap<Ports, PortPair>,
    floor: floor::Server,
    fan_out: Option<FanOutId>,
    fan_outs: u32,
    tng3: Option<Time>,
    /// There have been two participants. Until then, the first to join a chat waits for company.
    gathered: bool,
    congested: bool,
    subscribers: Subscribers,
    /// The legs that lead to the other servers of a temporary group call.
    functions: BTreeMap<LegId, Function>,
    /// Set while this is the non-controlling function's session.
    superior: Option<Superior>,
    history: History,
    #[serde(skip)]
    seen: Seen,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Phase {
    /// The first INVITE is still waiting.
    Opening,
    /// The originator, on this leg, has not been answered. Nobody has the floor yet.
    Inviting(LegId),
    Running,
    Released,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Origin {
    user: McpttId,
    /// If that is a function, the user for whom it calls.
    on_behalf_of: Option<McpttId>,
    /// Every invitation is made from this (§6.3.3.1.1).
    offer: Description,
    /// For its 200.
    remarks: Remarks,
    /// The called user's answer in a private call, whose keys go back to the caller.
    answer: Option<Description>,
}

impl Session {
    pub(super) fn new(cx: &Context, id: SessionId, charter: Charter, mut rng: Rng) -> Self {
        let Charter { document, affiliates, standing, broadcast, particulars } = charter;
        // §6.3.8.1 item 1: silence does not end a chat.
        let t4 = (document.kind != GroupKind::Chat).then_some(document.hang_time);
        let mode = document.floor_mode;
        let floor = floor::Config { t4, mode, broadcast, ..cx.config.service.floor.clone() };
        let is_ambient = matches!(document.kind, GroupKind::AmbientListening(_));
        let floor = if is_ambient { floor.ambient() } else { floor };
        let mut floor = floor::Server::new(floor, rng.next_u32());
        floor.set_call_urgency(standing.urgency);
        floor.set_temporary(document.is_temporary());
        let mut history = History::new(cx.now);
        if standing.urgency != floor::Urgency::Normal {
            history.changed(cx.now, standing.urgency, standing.initiator.clone());
        }
        Self {
            id,
            document,
            particulars,
            floor,
            rng,
            phase: Phase::Opening,
            affiliates: affiliates
                .into_iter()
                .map(|found| (found.member.id.clone(), found))
                .collect::<BTreeMap<_, _>>()
                .into(),
            standing,
            provisional: BTreeSet::new(),
            departed: BTreeSet::new(),
            reserve: BTreeSet::new(),
            origin: None,
            legs: Shared::default(),
            waiting: VecDeque::new(),
            ports: BTreeMap::new(),
            fan_out: None,
            fan_outs: 0,
            tng3: None,
            gathered: false,
            congested: false,
            subscribers: Subscribers::default(),
            functions: BTreeMap::new(),
            superior: None,
            history,
            seen: Seen::of(cx.config),
        }
    }

    pub fn group(&self) -> &GroupId {
        &self.document.id
    }

    fn is_chat(&self) -> bool {
        self.document.kind == GroupKind::Chat
    }

    fn is_broadcast(&self) -> bool {
        self.floor.config().broadcast
    }

    fn is_initiator(&self, user: &McpttId) -> bool {
        self.origin.as_ref().is_some_and(|origin| origin.user == *user)
    }

    fn on_upward(&mut self, cx: &mut Context, id: LegId, message: Upward) {
        let Some(leg) = self.legs.get(id) else { return };
        match (message, &leg.state) {
            (Upward::NeedsPorts(family), State::Invited(_)) => {
                self.open(cx, Ports::Own(id), family)
            }
            (Upward::Fork(clients), State::Invited(_)) => self.fork(cx, id, clients),
            (Upward::Ringing, State::Invited(_)) => self.on_ringing(cx),
            (Upward::Aliases { named, active }, _) => self.on_aliases(id, named, active),
            (Upward::Declared(required), _) => {
                self.tell_fan_out(cx, FanOutInput::Declared(leg.member.id.clone(), required))
            }
            (Upward::Proceeded, _) => self.on_proceeded(),
            (Upward::Acknowledged, _) => self.on_acknowledged(id),
            (Upward::Talking(talker), _) => self.on_talking(cx, id, *talker),
            (Upward::Participants(users), _) => self.on_participants(id, users),
            (Upward::Resume, _) => {}
            (Upward::Dissolve, _) => self.on_dissolve(cx, id),
            (Upward::Progress(state), State::Invited(_)) => self.on_progress(cx, state),
            // RFC 6157 §4.1: an answer keeps the offer's address family.
            (Upward::Answer(remote), State::Invited(_)) if !self.reaches(id, &remote) => {
                self.expel(cx, id);
            }
            (Upward::Answer(remote), State::Invited(_)) => self.on_answer(cx, id, remote),
            (Upward::Answer(remote), State::Joined(_)) => self.change_media(cx, id, remote),
            (Upward::Offer(remote, asked), State::Joined(_)) => {
                self.on_offer(cx, id, remote, *asked)
            }
            (Upward::Refuse(refusal), _) => self.remove(cx, id, refusal),
            (Upward::Leave, _) => self.on_leave(cx, id),
            // A leg's dialog cannot produce these in this state.
            (
                Upward::NeedsPorts(_) | Upward::Fork(_) | Upward::Progress(_) | Upward::Ringing,
                _,
            ) => {}
            (Upward::Answer(_) | Upward::Offer(..), _) => {}
        }
    }

    fn tell(&self, cx: &mut Context, leg: LegId, message: Downward) {
        if let Some(found) = self.legs.get(leg) {
            cx.tell_user(&found.member.id, ToUser::Leg { session: self.id, leg, message });
        }
    }
}
