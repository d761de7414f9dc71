//! A pre-established session between its calls (TS 24.379 §8.2.1, §8.3, §8.4).

use mcptt_base::Time;
use mcptt_media::call_control::{Message, ReasonCode};
use mcptt_media::relay::Channel;
use mcptt_media::sdp::Description;
use mcptt_sip::{Content, Handle, Method, Request, Response, Status};

use crate::Sink;
use crate::refer::TargetDialog;
use crate::sdp::{LocalSdp, description};
use crate::signalling::Signalling;

/// An INVITE for a pre-established session that awaits its answer.
#[derive(Debug)]
pub(crate) struct Establishing {
    pub handle: Handle,
    local: LocalSdp,
}

#[derive(Debug)]
pub(crate) struct PreEstablished {
    pub handle: Handle,
    pub dialog: TargetDialog,
    pub local: LocalSdp,
    /// The server's last description, which has a floor channel.
    pub remote: Description,
    /// The session identity of the last call, whose Connect or Disconnect may yet be repeated.
    pub previous: Option<String>,
    /// The REFER that leaves that call, until it is answered.
    pub leaving: Option<Handle>,
    ssrc: u32,
}

impl Establishing {
    /// §8.2.1: it is an INVITE that names no kind of call.
    pub fn new(now: Time, sip: &mut Signalling) -> Self {
        let mut local = LocalSdp::new(sip);
        let content = Content::new().supporting("tdialog, replaces").part(local.offer(false));
        Self { handle: sip.invite(now, None, content), local }
    }

    /// `None` if the answer leaves no way to control calls.
    pub fn on_answer(self, sip: &mut Signalling, ok: &Response) -> Option<PreEstablished> {
        Some(PreEstablished {
            handle: self.handle,
            dialog: TargetDialog::of(ok)?,
            local: self.local,
            remote: description(ok).filter(|answer| answer.floor.is_some())?,
            previous: None,
            leaving: None,
            ssrc: sip.rng.next_u32(),
        })
    }
}

impl PreEstablished {
    /// Takes the addresses of a later offer or answer. Its floor parameters may be one call's only.
    pub fn follow(&mut self, sdp: &Description) {
        self.remote.audio = sdp.audio;
        if let (Some(channel), Some(new)) = (&mut self.remote.floor, sdp.floor) {
            channel.address = new.address;
        }
    }

    /// §8.3.1.2: a re-INVITE or UPDATE that is about no call.
    pub fn on_offer(&mut self, now: Time, sip: &mut Signalling, request: &Request) {
        let sdp = match description(request) {
            Some(offer) if offer.floor.is_none() => {
                let status = Status::NOT_ACCEPTABLE_HERE;
                return sip.agent.refuse(now, self.handle, status, &Content::new());
            }
            Some(offer) => Some(self.local.answer(&offer)),
            None => (request.method == Method::Invite).then(|| self.local.offer(false)),
        };
        sip.agent.accept(now, self.handle, Content::new().parts(sdp));
    }

    /// TS 24.380 §9.2.2.
    pub fn acknowledge(&self, reason: ReasonCode, sink: &mut impl Sink) {
        let Some(channel) = self.remote.floor else { return };
        let ssrc = channel.parameters.floor_ssrc.unwrap_or(self.ssrc);
        sink.send(Channel::Floor, channel.address, &Message::Acknowledge(reason).encode(ssrc));
    }
}
