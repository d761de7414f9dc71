//! Pre-established sessions (TS 24.379 clause 8): a dialog and a pair of ports that are set up once
//! and serve one call after another. The calls are legs like any other, and differ only here.

mod call_control;
mod dialog;
mod incoming;
mod lifetime;
mod media;
mod occupancy;
mod refer;
mod reference;
mod referrer;

use mcptt_base::{Time, Timed};
use mcptt_media::call_control::{Connect, SessionIdentity};
use mcptt_media::sdp::Description;
use mcptt_media::{PortPair, Sightings};
use mcptt_sip::{Flow, Handle, Uri};
use serde::{Deserialize, Serialize};

use self::call_control::CallControl;
pub(super) use self::occupancy::reason_cause;
pub(super) use self::referrer::Referrer;
use super::call::Media;
use crate::ClientId;

const USER_PART: &str = "pre-established-";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PreEstablishedSession {
    client: ClientId,
    /// Higher in a later session.
    serial: u64,
    /// Its INVITE asked for privacy.
    privacy: bool,
    /// `None` until they have been opened, and the INVITE answered.
    ports: Option<PortPair>,
    sighted: Sightings,
    /// The client's last offer, at the addresses that it has given last.
    offer: Description,
    /// What `offer` was, while the controlling function considers a re-INVITE.
    fallback: Option<Box<Description>>,
    media: Media,
    /// The leg that is using it.
    call: Option<Handle>,
    /// Its dialog has been replaced, and its ports last as long as that call.
    replaced: bool,
    /// For when the user answers the re-INVITE of that leg.
    ringing: Option<Box<Connect>>,
    /// A call that has ended, and whose re-INVITE the user may still answer.
    withdrawn: Option<SessionIdentity>,
    control: CallControl,
}

impl Timed for PreEstablishedSession {
    fn deadline(&self) -> Option<Time> {
        self.control.deadline()
    }
}

fn uri_of(flow: Flow, handle: Handle) -> String {
    flow.local_uri(format_args!("{USER_PART}{:016x}", handle.0))
}

fn handle_in(uri: Uri) -> Option<Handle> {
    u64::from_str_radix(uri.user?.strip_prefix(USER_PART)?, 16).ok().map(Handle)
}
