//! The way from one of our users to the partners that control their groups and calls.
//!
//! To the participating function, a trunk is the controlling function: it takes the same typed
//! messages as a group or a session, and says them in SIP. It also relays each leg's media.

mod affiliation;
mod call;
mod conference;
mod convening;
mod in_call;
mod inquiry;
mod media;
mod message;
mod offers;
mod originating;
mod recovery;
mod terminating;
mod wire;

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;

use mcptt_base::{Rng, Time, Timed, earliest};
use mcptt_media::LegId;
use mcptt_sip::{
    Agent, Event, Flow, Handle, Hop, Inbound, Message, Method, Owner, Status, reply_statelessly,
};
use serde::{Deserialize, Serialize};
use tracing::info;

use self::affiliation::Membership;
use self::call::Call;
use self::conference::Watch;
use self::inquiry::Inquiries;
use self::media::Leg;
use crate::door::Presence;
use crate::link::{Cause, Conference, Downward, RequestId, ToGroup, ToUser, UserList};
use crate::participating::{Bodies, method_not_allowed};
use crate::{
    AnchorEvent, Config, Context, Core, Effect, GroupId, McpttId, Refusal, SessionId, SessionInput,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum TrunkInput {
    /// An initial request names the trunk's subject.
    #[serde(skip)]
    Sip {
        subject: Option<McpttId>,
        message: Message,
        flow: Flow,
    },
    ToGroup(GroupId, ToGroup),
    /// From a leg's or a subscription's participating function.
    ToSession(SessionId, Box<SessionInput>),
    Anchor(Handle, AnchorEvent),
    /// From our ad hoc group: ask every partner who meets these criteria; or `None`, stop.
    Ask(GroupId, Option<String>),
    /// For a partner's ad hoc group: which of our users meet its criteria.
    Found(GroupId, UserList),
    /// Ends every call, since the server is stopping.
    Release,
}

impl TrunkInput {
    fn subject(&self) -> Option<McpttId> {
        match self {
            Self::Sip { subject, .. } => subject.clone(),
            Self::ToGroup(_, request) => Some(request.user().clone()),
            Self::ToSession(_, input) => input.sender().cloned(),
            Self::Ask(group, _) | Self::Found(group, _) => Some(group.clone().into()),
            Self::Anchor(..) | Self::Release => None,
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trunk {
    /// One of our users, or an ad hoc group whose participants are being determined.
    subject: McpttId,
    agent: Agent,
    rng: Rng,
    /// By the dialog with the partner.
    calls: BTreeMap<Handle, Call>,
    /// A call has one, or while it rings one for each of the user's clients.
    legs: BTreeMap<LegId, Leg>,
    /// The partners' identities of the latest sessions, newest first.
    sessions: VecDeque<(SessionId, String, GroupId)>,
    memberships: BTreeMap<GroupId, Membership>,
    messages: BTreeMap<Handle, RequestId>,
    /// The groups of the unanswered MESSAGEs that raise an alert.
    #[serde(default)]
    alerts: BTreeMap<Handle, GroupId>,
    watches: BTreeMap<Handle, Watch>,
    inquiries: Inquiries,
    #[serde(skip)]
    presence: Presence,
}

impl Trunk {
    /// `None` if the `first` input is about something that a trunk no longer has.
    pub fn new(first: &TrunkInput, config: &Config, mut rng: Rng) -> Option<Self> {
        let subject = first.subject()?;
        Some(Self {
            agent: Agent::new(subject.trunk(), config.timers_towards_partners(), rng.fork()),
            subject,
            rng,
            calls: BTreeMap::new(),
            legs: BTreeMap::new(),
            sessions: VecDeque::new(),
            memberships: BTreeMap::new(),
            messages: BTreeMap::new(),
            alerts: BTreeMap::new(),
            watches: BTreeMap::new(),
            inquiries: Inquiries::default(),
            presence: Presence::default(),
        })
    }

    fn on_request_to_group(&mut self, cx: &mut Context, group: &GroupId, request: ToGroup) {
        let outcome =
            wire::screen(cx, &self.agent, group, &request).and_then(|partner| match &request {
                ToGroup::Invite(invite) => self.originate(cx, invite),
                ToGroup::Message(id, sender) => {
                    self.send_message(cx, partner, group, *id, sender);
                    Ok(())
                }
                ToGroup::Affiliation { clients, .. } => {
                    self.publish(cx, group, clients.clone());
                    Ok(())
                }
            });
        outcome.unwrap_or_else(|refusal| request.refuse(cx, group, refusal));
    }

    fn on_event(&mut self, cx: &mut Context, event: Event) {
        match event {
            Event::Request(inbound) => {
                if let Err(refusal) = self.on_request(cx, &inbound) {
                    self.refuse(cx, &inbound, refusal);
                }
            }
            Event::Session(handle, event) => self.on_session_event(cx, handle, event),
            Event::Response(handle, response) if self.watches.contains_key(&handle) => {
                self.on_watch_response(cx, handle, &response)
            }
            Event::Subscription(handle, event) if self.watches.contains_key(&handle) => {
                self.on_watch_event(cx, handle, event)
            }
            Event::Subscription(handle, event) => self.on_membership_event(cx, handle, event),
            Event::Response(handle, response) => {
                self.on_message_response(cx, handle, &response);
                self.on_membership_response(cx, handle, &response);
                self.on_inquiry_response(cx, handle, &response);
            }
        }
    }

    fn on_request(&mut self, cx: &mut Context, inbound: &Inbound) -> Result<(), Refusal> {
        let bodies = Bodies::of(&inbound.request)?;
        match (inbound.request.method, bodies.info.inquiry) {
            (Method::Message, Some(inquiry)) => self.on_inquiry(cx, inbound, inquiry, &bodies),
            (Method::Message, None) => {
                self.on_message(cx, inbound, bodies);
                Ok(())
            }
            (Method::Invite, None) => self.terminate(cx, inbound, bodies),
            _ => Err(method_not_allowed()),
        }
    }

    fn refuse(&mut self, cx: &Context, inbound: &Inbound, refusal: Refusal) {
        let status = refusal.status;
        info!(subject = %self.subject, status = status.code(), warning = refusal.code(), "partner's request refused");
        let content = refusal.into_content(cx.config.domain());
        match inbound.request.method {
            Method::Invite => self.agent.refuse(cx.now, inbound.handle, status, &content),
            _ => self.agent.respond(cx.now, inbound.ticket, status, &content),
        }
    }

    fn tell_leg(&self, cx: &mut Context, leg: LegId, message: Downward) {
        if let Some(call) = self.legs.get(&leg).and_then(|leg| self.calls.get(&leg.dialog)) {
            cx.tell_user(&self.subject, ToUser::Leg { session: call.session, leg, message });
        }
    }

    fn end_calls(&mut self, cx: &mut Context, cause: Cause) {
        for dialog in self.calls.keys().copied().collect::<Vec<_>>() {
            self.end_call(cx, dialog, cause, Refusal::congested());
        }
    }

    /// Our users' trunks are as many as the directory has users, and are not counted.
    fn report_presence(&mut self, cx: &mut Context, is_there: bool) {
        if !cx.config.serves(&self.subject) {
            self.presence.report(cx, &self.subject, self.subject.trunk(), is_there);
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        while let Some(event) = self.agent.next_event() {
            self.on_event(cx, event);
        }
        self.report_presence(cx, !self.is_finished());
        cx.effects.extend(self.agent.take_packets().into_iter().map(Effect::Send));
    }
}

impl Core for Trunk {
    type Key = Owner;
    type Input = TrunkInput;
    const KIND: &'static str = "trunk";

    fn key(&self) -> Owner {
        self.subject.trunk()
    }

    fn name(&self) -> &dyn Display {
        &self.subject
    }

    fn handle(&mut self, cx: &mut Context, input: TrunkInput) {
        match input {
            TrunkInput::Sip { message, flow, .. } => {
                // Requests go to where the partner listens, which its source port need not be.
                let partner = cx
                    .config
                    .partners
                    .iter()
                    .find(|partner| partner.flow.remote.ip() == flow.remote.ip());
                self.agent.receive_on(
                    cx.now,
                    message,
                    flow,
                    Hop::Peer(partner.map_or(flow, |partner| partner.flow)),
                );
            }
            TrunkInput::ToGroup(group, request) => self.on_request_to_group(cx, &group, request),
            TrunkInput::ToSession(session, input) => match *input {
                SessionInput::Leg { leg, message, .. } => self.on_upward(cx, session, leg, message),
                SessionInput::Subscribe(_, id) => self.watch(cx, session, id),
                SessionInput::Unsubscribe(_, id) => self.unwatch(cx, id),
                _ => {}
            },
            TrunkInput::Anchor(handle, event) => self.on_anchor_event(cx, handle, &event),
            TrunkInput::Ask(_, criteria) => self.ask_partners(cx, criteria),
            TrunkInput::Found(_, list) => self.on_found(cx, list),
            TrunkInput::Release => self.end_calls(cx, Cause::Administrator),
        }
        self.settle(cx);
    }

    fn tick(&mut self, cx: &mut Context) {
        self.agent.tick(cx.now);
        self.stop_waiting_for_info(cx);
        self.give_up_unanswered(cx);
        self.expire_inquiries(cx);
        self.settle(cx);
    }

    fn failed(&mut self, cx: &mut Context, input: TrunkInput) {
        match input {
            TrunkInput::Sip { message: Message::Request(request), flow, .. }
                if request.method != Method::Ack =>
            {
                let Refusal { status, content, .. } = Refusal::congested();
                cx.emit(Effect::Send(reply_statelessly(&request, flow, status, &content)));
            }
            TrunkInput::ToGroup(group, request) => request.refuse(cx, &group, Refusal::congested()),
            TrunkInput::ToSession(_, input) => match *input {
                SessionInput::Leg { leg, .. } => self.fail_leg(cx, leg, Refusal::congested()),
                SessionInput::Subscribe(user, id) => cx.tell_user(
                    &user,
                    ToUser::Conference(id, Conference::Refused(Refusal::congested())),
                ),
                _ => {}
            },
            TrunkInput::Anchor(handle, _) => {
                self.fail_leg(cx, self.leg_with_anchor(handle), Refusal::congested())
            }
            TrunkInput::Ask(..) => self.give_up_asking(cx),
            // A transaction that has missed its response times out.
            TrunkInput::Sip { .. } | TrunkInput::Found(..) | TrunkInput::Release => {}
        }
        self.settle(cx);
    }

    fn abandon(&mut self, cx: &mut Context) {
        self.end_calls(cx, Cause::Failure);
        for (_, id) in std::mem::take(&mut self.messages) {
            cx.tell_user(&self.subject, ToUser::Replied(id, Err(Refusal::congested())));
        }
        self.end_watches(cx);
        self.abandon_memberships(cx);
        self.abandon_inquiries(cx);
        self.settle(cx);
        self.report_presence(cx, false);
    }

    fn undeliverable(owner: Owner, input: TrunkInput) -> Option<Effect> {
        match input {
            TrunkInput::Sip { subject: None, message: Message::Request(request), flow }
                if request.method != Method::Ack =>
            {
                Some(Effect::Send(reply_statelessly(
                    &request,
                    flow,
                    Status::DOES_NOT_EXIST,
                    &Default::default(),
                )))
            }
            input => input.subject().map(|_| Effect::Trunk(owner, input)),
        }
    }

    /// A user's trunk stays once it has had a call, which may be rejoined.
    fn is_finished(&self) -> bool {
        self.agent.size() == 0
            && self.calls.is_empty()
            && self.sessions.is_empty()
            && self.memberships.is_empty()
            && self.inquiries.is_idle()
    }

    fn reconfigure(&mut self, cx: &mut Context) {
        if let Some(topology) = &cx.config.topology {
            self.agent.rehome(cx.now, |flow| topology.rehome(flow));
            self.settle(cx);
        }
    }

    fn is_listed(&self) -> bool {
        !self.calls.is_empty()
    }

    fn weight(&self) -> usize {
        self.agent.size()
    }
}

impl Timed for Trunk {
    fn deadline(&self) -> Option<Time> {
        earliest(
            self.calls
                .values()
                .map(Timed::deadline)
                .chain([self.agent.deadline(), self.inquiries.deadline()]),
        )
    }
}
