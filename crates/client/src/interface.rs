//! What a radio and its driver tell each other.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use mcptt_call::body::AliasStatus;
use mcptt_call::{AliasId, GroupId, Warning};
use mcptt_media::floor::Urgency;
use mcptt_media::relay::Channel;
use mcptt_sip::{Response, Status};

use crate::{Alert, CallEvent, CallRequest, FloorEvent, Frames, Heard, Modification, Notice};

/// Something that the user does. A command that makes no sense in the radio's state is ignored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Command {
    LogIn,
    /// Renews the registration at once, as after a new connection (RFC 5626 §4.5).
    Register,
    /// Replaces the radio's affiliations.
    Affiliate(Vec<GroupId>),
    /// Replaces the user's functional aliases. Those left out are deactivated.
    ActivateAliases(Vec<AliasId>),
    /// Adds an alias to the active ones, if need be in another user's place.
    TakeOverAlias(AliasId),
    /// The alias to show in later calls and alerts.
    ActAs(Option<AliasId>),
    /// Sets up a pre-established session, on which calls are made for as long as it lasts.
    PreEstablish,
    /// Ends the pre-established session, and the call on it.
    ReleasePreEstablished,
    Alert(Alert),
    Call(CallRequest),
    /// Enters the last group call again, by its session identity.
    Rejoin,
    Answer,
    /// Leaves, cancels or declines the call.
    HangUp,
    /// Leaves an ad hoc call, and asks that it end for everybody.
    ReleaseForAll,
    /// Changes who is in an ad hoc call.
    Modify(Modification),
    /// Asks for the floor, and talks from when it is granted; without floor control, at once.
    Press,
    /// Gives up the floor, or the request for it.
    Release,
    /// Makes the call an emergency or imminent-peril call, and asks for the floor as `Press` does.
    Upgrade(Urgency),
    /// Cancels the call's emergency or imminent peril. Like `Upgrade` and `Modify`, it is ignored
    /// until the last such request has been answered.
    Downgrade,
    LogOff,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    Registered,
    /// The service is authorised and has the radio's settings.
    LoggedIn,
    /// The groups that the server now reports as affiliated.
    Affiliated(Vec<GroupId>),
    /// The user's functional aliases, each time that the server reports them.
    Aliases(Vec<(AliasId, AliasStatus)>),
    PreEstablished,
    /// The pre-established session has been released by either side, or replaced by a call.
    PreEstablishedReleased,
    LoggedOff,
    Refused(Procedure, Rejection),
    Call(CallEvent),
    /// An emergency, imminent peril or alert has begun or ended, in the call or outside any.
    Notice(Notice),
    Floor(FloorEvent),
    /// One frame of speech was sent.
    Spoke,
    Heard(Heard),
    /// The radio's recording has been sent to its end.
    Played,
    Received(Box<Frames>),
    /// The way to the server has failed, for this reason. Only a driver can tell.
    Disconnected(Arc<str>),
}

/// What a radio asks of the server outside a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Procedure {
    Registration,
    Authorisation,
    Subscription,
    Affiliation,
    AliasActivation,
    PreEstablishment,
    Alert,
}

impl fmt::Display for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Registration => "registration",
            Self::Authorisation => "service authorisation",
            Self::Subscription => "subscription",
            Self::Affiliation => "affiliation",
            Self::AliasActivation => "functional alias activation",
            Self::PreEstablishment => "pre-established session",
            Self::Alert => "emergency alert",
        })
    }
}

/// A final response other than 2xx. No response at all counts as 408.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejection {
    pub status: Status,
    pub warnings: Vec<Warning>,
}

impl From<&Response> for Rejection {
    fn from(response: &Response) -> Self {
        Self { status: response.status, warnings: Warning::all_in(response) }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.status)?;
        self.warnings.iter().try_for_each(|Warning { code, text }| write!(f, " ({code} {text})"))
    }
}

/// Who has sent a SIP message again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeated {
    ByRadio,
    /// Only requests are noticed.
    ByServer,
}

/// Takes a radio's output. Packets are lent, so that speech costs no allocation.
pub trait Sink {
    /// A SIP message for the radio's flow.
    fn signal(&mut self, message: &[u8]);
    fn send(&mut self, channel: Channel, to: SocketAddr, datagram: &[u8]);
    fn report(&mut self, event: Event);
    fn count_retransmission(&mut self, _: Repeated) {}
}
