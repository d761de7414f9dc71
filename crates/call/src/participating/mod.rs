//! The participating function, for one user: their devices, affiliations and call legs.
//!
//! Every SIP dialog and transaction with a client lives here, so they outlast the call that caused
//! them, and a session deals in no SIP at all.

mod adhoc;
mod affiliation;
mod aliases;
mod authorisation;
mod binding;
mod call;
mod conference;
mod dispatch;
mod implicit;
mod in_call;
mod message;
mod originating;
mod plan;
mod pre_established;
mod private;
mod recovery;
mod registrar;
mod registration;
mod route;
mod subscription;
mod terminating;
mod third_party;
mod visitor;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Rng, Shared, SmallMap, Time, Timed, earliest};
use mcptt_sip::digest::UsedNonces;
use mcptt_sip::{
    Agent, Content, Flow, Handle, Message, Method, Owner, Request, Status, Timers,
    reply_statelessly,
};
use serde::{Deserialize, Serialize};

use self::aliases::OwnAliases;
use self::authorisation::Proof;
use self::binding::{Binding, Reach};
use self::call::Call;
pub(crate) use self::call::{Media, read_sdp, usable_sdp};
pub(crate) use self::dispatch::{Bodies, method_not_allowed};
use self::message::Pending;
use self::pre_established::PreEstablishedSession;
pub(crate) use self::private::{SILENCE, asked_commencement, check_powers, released_for};
use self::registration::Registration;
use self::subscription::Subscription;
pub(crate) use self::terminating::{answer_mode, with_priority};
use self::third_party::CoreRegistration;
use self::visitor::Visit;
use crate::directory::UserProfile;
use crate::door::{Evidence, Presence};
use crate::link::{AdhocAlert, Conference, ToUser, Upward};
use crate::token::Validity;
use crate::topology::Seen;
use crate::{
    AnchorEvent, ClientId, Config, Context, Core, Effect, GroupId, McpttId, PublicId, Refusal,
    SessionId,
};

/// A SIP timer that is this near belongs to a message that awaits its answer.
const SOON: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum UserInput {
    /// Between the nodes of a cluster, SIP travels as it came and passes the door again.
    #[serde(skip)]
    Sip {
        message: Message,
        flow: Flow,
        evidence: Evidence,
    },
    /// A request with an access token that is this user's, if it is in date.
    #[serde(skip)]
    Token {
        request: Arc<Request>,
        flow: Flow,
        evidence: Evidence,
        validity: Validity,
    },
    /// Another user has been authorised under this public identity.
    Displaced(PublicId),
    Link(ToUser),
    /// Names the user, who may be a partner's and so not in the directory.
    For(McpttId, Box<Self>),
    /// From the ports of a pre-established session.
    Anchor(Handle, AnchorEvent),
    /// A connection that the user had registered from has closed.
    Closed(Flow),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct User {
    id: McpttId,
    agent: Agent,
    rng: Rng,
    nonces: Shared<UsedNonces>,
    /// Least recently refreshed first.
    registrations: Shared<Vec<Registration>>,
    /// Likewise.
    core_registrations: Vec<CoreRegistration>,
    bindings: SmallMap<ClientId, Shared<Binding>>,
    /// The `p-id` of the last affiliation PUBLISH, until its outcome has been notified.
    p_id: Option<String>,
    /// Oldest first.
    subscriptions: Shared<Vec<Subscription>>,
    calls: SmallMap<Handle, Shared<Call>>,
    /// The last calls that the user has left, newest first, for a rejoin that does not name its group.
    left: Arc<[(SessionId, GroupId)]>,
    /// MESSAGEs that await the controlling function.
    messages: BTreeMap<Handle, Pending>,
    pre_established: BTreeMap<Handle, PreEstablishedSession>,
    aliases: OwnAliases,
    /// The identity of the group that the user's ad hoc alerts make, so that repeats find it.
    alert_group: Option<GroupId>,
    /// Set for a partner's user.
    visit: Option<Box<Visit>>,
    /// The user's last alert in any ad hoc group.
    adhoc_alert: Option<AdhocAlert>,
    #[serde(skip)]
    presence: Presence,
    #[serde(skip)]
    seen: Seen,
}

impl User {
    /// `None` for somebody who is not in the directory, unless the `first` input names them.
    pub fn new(owner: Owner, first: &UserInput, config: &Config, rng: Rng) -> Option<Self> {
        let user = match (config.directory.user(owner), first) {
            (Some(profile), _) => Some(Self::blank(profile.id.clone(), config.timers, rng)),
            (None, UserInput::For(id, _)) => Some(Self::visiting(id.clone(), config, rng)),
            (None, _) => None,
        };
        Some(Self { seen: Seen::of(config), ..user? })
    }

    fn blank(id: McpttId, timers: Timers, mut rng: Rng) -> Self {
        Self {
            agent: Agent::new(id.owner(), timers, rng.fork()),
            id,
            rng,
            nonces: Shared::default(),
            registrations: Shared::default(),
            core_registrations: Vec::new(),
            bindings: SmallMap::default(),
            p_id: None,
            subscriptions: Shared::default(),
            calls: SmallMap::default(),
            left: Arc::default(),
            messages: BTreeMap::new(),
            pre_established: BTreeMap::new(),
            aliases: OwnAliases::default(),
            alert_group: None,
            visit: None,
            adhoc_alert: None,
            presence: Presence::default(),
            seen: Seen::default(),
        }
    }

    fn profile<'a>(&self, cx: &Context<'a>) -> &'a UserProfile {
        cx.config.directory.profile_of(&self.id)
    }

    fn report_presence(&mut self, cx: &mut Context, is_there: bool) {
        if self.visit.is_some() {
            self.presence.report(cx, &self.id, self.id.owner(), is_there);
        }
    }

    /// Ends a step: deals with what the agent has to say, then sends what it has written.
    fn settle(&mut self, cx: &mut Context) {
        while let Some(event) = self.agent.next_event() {
            self.on_event(cx, event);
        }
        self.report_presence(cx, !self.is_finished());
        cx.effects.extend(self.agent.take_packets().into_iter().map(Effect::Send));
    }
}

impl Core for User {
    type Key = Owner;
    type Input = UserInput;
    const KIND: &'static str = "user";

    fn key(&self) -> Owner {
        self.id.owner()
    }

    fn name(&self) -> &dyn Display {
        &self.id
    }

    fn handle(&mut self, cx: &mut Context, input: UserInput) {
        match input {
            UserInput::For(_, input) => return self.handle(cx, *input),
            UserInput::Sip { message, flow, evidence } => {
                self.on_sip(cx, message, flow, Proof { evidence, token: None })
            }
            UserInput::Token { request, flow, evidence, validity } => {
                let proof = Proof { evidence, token: Some(validity) };
                self.on_sip(cx, Message::Request(request), flow, proof);
            }
            UserInput::Displaced(identity) => self.give_up_identity(cx, &identity),
            UserInput::Anchor(handle, event) => self.on_anchor_event(cx, handle, event),
            UserInput::Link(ToUser::Alias(alias, outcome)) => self.on_alias(cx, &alias, outcome),
            UserInput::Link(ToUser::Alerted(alert)) => self.on_alerted(cx, alert),
            UserInput::Link(ToUser::ImplicitlyAffiliated(group, client)) => {
                self.on_implicit_membership(cx, &group, client);
                cx.emit(Effect::Commit);
            }
            UserInput::Closed(flow) => self.set_reach(flow, Reach::Closed),
            UserInput::Link(ToUser::Leg { session, leg, message }) => {
                self.on_downward(cx, session, Handle(leg.0), message);
            }
            UserInput::Link(ToUser::Refused { leg, refusal }) => {
                self.on_refusal(cx, Handle(leg.0), refusal);
            }
            UserInput::Link(ToUser::Affiliation { group, clients }) => {
                self.on_affiliation(cx, &group, clients.as_deref());
            }
            UserInput::Link(ToUser::Replied(id, outcome)) => {
                self.on_reply(cx, Handle(id.0), outcome)
            }
            UserInput::Link(ToUser::Message(client, notice)) => {
                self.send_message(cx, &client, &notice)
            }
            UserInput::Link(ToUser::Conference(id, message)) => {
                self.on_conference(cx, Handle(id.0), message)
            }
        }
        self.settle(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        self.agent.tick(cx.now);
        self.expire_registrations(cx);
        self.expire_core_registrations(cx);
        self.expire_bindings(cx);
        self.repeat_call_control(cx);
        self.settle(cx);
    }

    fn failed(&mut self, cx: &mut Context, input: UserInput) {
        match input {
            UserInput::Sip { message: Message::Request(request), flow, evidence }
            | UserInput::Token { request, flow, evidence, .. }
                if request.method != Method::Ack =>
            {
                match (request.method, evidence) {
                    (Method::Register, Evidence::Asserted) => self.follow_core(cx, &request, flow),
                    (Method::Register, _) => self.extend_registration(cx.now, flow),
                    (Method::Publish, _) => self.extend_settings(cx.now, &request, flow),
                    _ => {}
                }
                let Refusal { status, content, .. } = Refusal::congested();
                cx.emit(Effect::Send(reply_statelessly(&request, flow, status, &content)));
            }
            UserInput::Link(ToUser::Leg { session, leg, .. }) => {
                self.tell_session(cx, session, Handle(leg.0), Upward::Leave);
                self.hang_up(cx, Handle(leg.0));
            }
            UserInput::Link(ToUser::Refused { leg, .. }) => self.hang_up(cx, Handle(leg.0)),
            UserInput::Link(ToUser::Replied(id, _)) => {
                self.on_reply(cx, Handle(id.0), Err(Refusal::congested()));
            }
            UserInput::Link(ToUser::Conference(id, _)) => {
                self.on_conference(cx, Handle(id.0), Conference::Ended);
            }
            UserInput::Link(ToUser::Alias(alias, outcome)) => {
                self.on_alias_failed(cx, &alias, outcome)
            }
            // The group has it either way, so it is saved when that can be done.
            UserInput::Link(ToUser::ImplicitlyAffiliated(group, client)) => {
                self.on_implicit_membership(cx, &group, client)
            }
            UserInput::For(_, input) => return self.failed(cx, *input),
            UserInput::Link(ToUser::Affiliation { .. }) if self.visit.is_some() => {
                self.reaffiliate_visitor(cx)
            }
            UserInput::Anchor(handle, _) => self.release_pre_established(cx, handle),
            UserInput::Sip { .. }
            | UserInput::Token { .. }
            | UserInput::Displaced(_)
            | UserInput::Closed(_)
            | UserInput::Link(
                ToUser::Affiliation { .. } | ToUser::Message(..) | ToUser::Alerted(_),
            ) => {}
        }
        self.settle(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        self.end_visit(cx);
        self.deregister(cx, |_| true);
        self.core_registrations.clear();
        self.log_off(cx, |_, _| true);
        self.settle(cx);
        self.report_presence(cx, false);
    }

    fn undeliverable(owner: Owner, input: UserInput) -> Option<Effect> {
        match input {
            // Only a partner's user finishes, and it has no dialogs by then.
            UserInput::Sip { message: Message::Request(request), flow, .. }
                if request.is_in_dialog() && request.method != Method::Ack =>
            {
                Some(Effect::Send(reply_statelessly(
                    &request,
                    flow,
                    Status::DOES_NOT_EXIST,
                    &Content::new(),
                )))
            }
            UserInput::Sip { message: Message::Response(_), .. } => None,
            UserInput::Sip { message: Message::Request(ref request), .. }
                if request.is_in_dialog() =>
            {
                None
            }
            input => Some(Effect::User(owner, input)),
        }
    }

    fn reconfigure(&mut self, cx: &mut Context) {
        self.follow_directory(cx);
        self.follow_topology(cx);
        self.settle(cx);
    }

    fn is_finished(&self) -> bool {
        self.visit.as_ref().is_some_and(|visit| visit.is_over())
            && self.agent.size() == 0
            && self.calls.is_empty()
            && self.adhoc_alert.is_none()
    }

    fn is_listed(&self) -> bool {
        self.visit.is_none() && !self.bindings.is_empty()
    }

    fn is_settled(&self, now: Time) -> bool {
        let repeats_soon = self.agent.deadline().is_some_and(|due| due <= now + SOON);
        !repeats_soon && self.calls.values().all(|call| call.state == call::State::Established)
    }

    fn weight(&self) -> usize {
        self.agent.size()
    }
}

impl Timed for User {
    fn deadline(&self) -> Option<Time> {
        let registrations = self.registrations.iter().map(Timed::deadline);
        let registrations =
            registrations.chain(self.core_registrations.iter().map(Timed::deadline));
        let bindings = self.bindings.values().map(|binding| binding.deadline());
        let sessions = self.pre_established.values().map(Timed::deadline);
        earliest(registrations.chain(bindings).chain(sessions).chain([self.agent.deadline()]))
    }
}
