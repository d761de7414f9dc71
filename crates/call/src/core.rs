//! The one way to drive protocol state: time and an input go in, effects come out.

use std::fmt::Display;
use std::hash::Hash;

use mcptt_base::{Rng, Time, Timed};
use mcptt_media::call_control::ReasonCode;
use mcptt_media::relay::{Command, Ports};
use mcptt_media::{LegId, PortPair, Sighting, anchor};
use mcptt_sip::{Flow, Handle, Message, Method, Owner, Packet};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::door::{Entry, Evidence};
use crate::identity::is_trunk;
use crate::link::{Family, ToGroup, ToUser};
use crate::view::Observation;
use crate::{
    AliasInput, AnchorId, Config, FanOut, FanOutId, FanOutInput, GroupId, GroupInput, Load,
    McpttId, Session, SessionId, SessionInput, TrunkInput, UserInput,
};

/// The state of one actor. Its steps are deterministic, so an old copy and the inputs since then
/// give the same state again.
pub trait Core: Clone + Timed + Send + Unpin + 'static {
    /// What effects address it by.
    type Key: Clone + Eq + Hash + Send + Sync + Unpin;
    type Input: Clone + Send + Unpin;
    /// What the log calls this kind.
    const KIND: &'static str;

    fn key(&self) -> Self::Key;

    /// What the log calls this one.
    fn name(&self) -> &dyn Display;

    fn handle(&mut self, cx: &mut Context, input: Self::Input);

    /// The deadline has come.
    fn tick(&mut self, cx: &mut Context);

    /// Handling `input` panicked, and was undone. Tells whoever is waiting for its outcome.
    fn failed(&mut self, cx: &mut Context, input: Self::Input);

    /// The supervisor has given up: ends everything in hand as cleanly as it can.
    fn abandon(&mut self, cx: &mut Context);

    /// What to do with an input whose addressee has finished.
    fn undeliverable(key: Self::Key, input: Self::Input) -> Option<Effect>;

    /// The configuration is another than in the last step.
    fn reconfigure(&mut self, _: &mut Context) {}

    /// Whether an input leaves nothing that a record needs.
    fn is_fleeting(_: &Self::Input) -> bool {
        false
    }

    /// Whether no further input is expected within moments, so that a record need not wait for one.
    fn is_settled(&self, _now: Time) -> bool {
        false
    }

    fn is_finished(&self) -> bool;

    /// Whether it belongs in an operator's list of its kind, which need then ask no others.
    fn is_listed(&self) -> bool {
        true
    }

    /// Roughly what a clone costs, counted in steps.
    fn weight(&self) -> usize;
}

/// A core that outlives its process.
///
/// Each is saved on its own, so after a crash their records are of slightly different ages, and the
/// messages between them are gone. Restoring asks the neighbours again, and ends what they disown.
pub trait Durable: Core + Serialize + DeserializeOwned {
    /// What to keep, if anything.
    fn record(&self) -> Option<Self>;

    /// Takes up a record. Every restored core exists before any effect of this is performed, and
    /// those effects are performed [wave by wave](Effect::wave).
    fn restore(&mut self, cx: &mut Context, rng: Rng);
}

/// Effects are performed in order, and only if the step that made them succeeds.
#[derive(Debug)]
pub enum Effect {
    Send(Packet),
    /// This step acknowledges something, so none of its effects is performed before its record is
    /// saved. If that cannot be done, the step is undone and has [failed](Core::failed).
    Commit,
    /// From now on, the [`door`](crate::door) takes requests on this flow as the user's.
    Registered(Flow, Owner),
    Deregistered(Flow, Owner),
    /// For the door's [`Ledger`](crate::door::Ledger).
    Note(Entry),
    /// Users and groups start when first addressed.
    User(Owner, UserInput),
    Group(GroupId, GroupInput),
    /// Starts a session and its media relay.
    StartSession(Box<Session>),
    Session(SessionId, SessionInput),
    StartFanOut(Box<FanOut>),
    FanOut(FanOutId, FanOutInput),
    Media(SessionId, MediaInput),
    Anchor(AnchorId, AnchorInput),
    Aliases(AliasInput),
    /// A trunk starts when first addressed by an input that names its subject.
    Trunk(Owner, TrunkInput),
    /// An XCAP GET of a group's document, unless it still has this ETag. Exactly one
    /// [`GroupInput::Fetched`] must follow.
    Fetch(GroupId, Option<String>),
    Observed(Observation),
}

/// When an effect of [`Durable::restore`] is performed. Each wave ends before the next begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wave {
    /// Calls borrow them.
    Anchors,
    /// A relay must be as its call's record has it before that call hears any news, or a leg that
    /// has left would be put back.
    Relays,
    Messages,
}

impl Wave {
    pub const ALL: [Self; 3] = [Self::Anchors, Self::Relays, Self::Messages];
}

impl Effect {
    pub fn wave(&self) -> Wave {
        match self {
            Self::Anchor(..) => Wave::Anchors,
            Self::Media(..) => Wave::Relays,
            _ => Wave::Messages,
        }
    }

    /// For a user here or at a partner.
    pub(crate) fn to_user(user: McpttId, message: ToUser) -> Self {
        Self::User(user.owner(), UserInput::For(user, UserInput::Link(message).into()))
    }

    /// RFC 3261 §8.1.3.1: a request that cannot be sent has failed, and need not wait for its timer.
    pub fn unsent(packet: &Packet) -> Option<Self> {
        let message = match mcptt_sip::parse(&packet.bytes, packet.flow) {
            Ok(Message::Request(request)) if request.method != Method::Ack => {
                request.undeliverable()
            }
            _ => return None,
        };
        let (owner, flow) = (message.owner()?, packet.flow);
        Some(match is_trunk(owner) {
            true => Self::Trunk(owner, TrunkInput::Sip { subject: None, message, flow }),
            false => {
                Self::User(owner, UserInput::Sip { message, flow, evidence: Evidence::Claimed })
            }
        })
    }

    pub fn from_anchor(AnchorId(owner, handle): AnchorId, event: AnchorEvent) -> Self {
        match is_trunk(owner) {
            true => Self::Trunk(owner, TrunkInput::Anchor(handle, event)),
            false => Self::User(owner, UserInput::Anchor(handle, event)),
        }
    }
}

/// Where the media that reach an anchor go on to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Onward {
    Leg(SessionId, LegId),
    /// Unaltered, between a client and a partner.
    Anchor(AnchorId),
}

impl Onward {
    /// A partner's session is reached through the far side of the user's trunk.
    pub(crate) fn to(session: SessionId, user: &McpttId, leg: LegId) -> Self {
        match session.is_mapped() {
            true => Self::Anchor(AnchorId(user.trunk(), Handle(leg.0))),
            false => Self::Leg(session, leg),
        }
    }
}

/// What a session tells the owner of its sockets. They close when the session finishes.
#[derive(Debug, Clone)]
pub enum MediaInput {
    /// The outcome is a [`SessionInput::Opened`].
    Open(Ports, Family),
    /// The very ports that a restored call had. Only a failure or a move is reported.
    Reopen(Ports, PortPair),
    /// Uses a pre-established session's ports as a leg's own, until they are closed.
    Borrow(LegId, AnchorId),
    Close(Ports),
    Relay(Command),
}

/// What a user tells the owner of a pre-established session's sockets. It takes effect at once.
#[derive(Debug, Clone)]
pub enum AnchorInput {
    /// The outcome is an [`AnchorEvent::Opened`].
    Open(Family),
    /// Only a failure or a move is reported.
    Reopen(PortPair),
    Do(anchor::Command<Onward>),
    Close,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum AnchorEvent {
    Opened(Result<PortPair, PortError>),
    /// The ports that were to be reopened are not to be had here, so these take their place.
    Moved(PortPair),
    Acknowledged(ReasonCode),
    Sighted(Sighting),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum PortError {
    #[error("no media address of that family is configured")]
    NoSuchFamily,
    #[error("no media port is free")]
    Exhausted,
}

/// What a core may use during one step.
pub struct Context<'a> {
    pub now: Time,
    pub load: Load,
    pub config: &'a Config,
    pub effects: &'a mut Vec<Effect>,
}

impl Context<'_> {
    pub(crate) fn emit(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    pub(crate) fn tell_user(&mut self, user: &McpttId, message: ToUser) {
        self.emit(match self.config.serves(user) {
            true => Effect::User(user.owner(), UserInput::Link(message)),
            false => Effect::to_user(user.clone(), message),
        });
    }

    pub(crate) fn tell_session(&mut self, session: SessionId, input: SessionInput) {
        match input.sender().filter(|_| session.is_mapped()).cloned() {
            Some(user) => {
                self.emit(Effect::Trunk(user.trunk(), TrunkInput::ToSession(session, input.into())))
            }
            None => self.emit(Effect::Session(session, input)),
        }
    }

    /// For what a partner asks, which must never be passed back to one.
    pub(crate) fn tell_own_group(&mut self, group: &GroupId, message: ToGroup) {
        self.emit(Effect::Group(group.clone(), GroupInput::Link(message)));
    }

    pub(crate) fn tell_group(&mut self, group: &GroupId, message: ToGroup) {
        self.emit(match self.config.controller_of(group) {
            Some(_) => {
                Effect::Trunk(message.user().trunk(), TrunkInput::ToGroup(group.clone(), message))
            }
            None => Effect::Group(group.clone(), GroupInput::Link(message)),
        });
    }
}
