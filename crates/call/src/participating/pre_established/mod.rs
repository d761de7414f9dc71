//! Pre-established sessions (TS 24.379 clause 8): a dialog and a pair of ports that are set up once
//! and serve one call after another. The calls are legs like any other, and differ only here.

mod call_control;
mod incoming;
mod refer;
mod referrer;

use mcptt_base::{Time, Timed};
use mcptt_media::call_control::Connect;
use mcptt_media::sdp::{Description, FloorChannel, Implicit};
use mcptt_media::{PortPair, anchor};
use mcptt_sip::{Content, Envelope, Flow, Handle, Method, Request, SessionEvent, Status, Uri};
use serde::{Deserialize, Serialize};
use tracing::{debug, warn};

use self::call_control::CallControl;
pub(super) use self::call_control::reason_cause;
pub(super) use self::referrer::Referrer;
use super::User;
use super::call::{Media, State, read_sdp, usable_sdp};
use super::dispatch::Bodies;
use crate::link::{Family, Remote, Upward};
use crate::warning::require;
use crate::{
    AnchorEvent, AnchorId, AnchorInput, ClientId, Context, Effect, PortError, Reason, Refusal,
    feature_tags,
};

/// A client needs one for each call that it is in at once. Beyond this its oldest idle one ends.
const MOST_PER_CLIENT: usize = 4;
const USER_PART: &str = "pre-established-";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct PreEstablishedSession {
    client: ClientId,
    since: Time,
    /// `None` until they have been opened, and the INVITE answered.
    ports: Option<PortPair>,
    /// The client's last offer, at the addresses that it has given last.
    offer: Description,
    pub media: Media,
    /// The leg that is using it.
    call: Option<Handle>,
    /// Its dialog has been replaced, and its ports last as long as that call.
    replaced: bool,
    /// For when the user answers the re-INVITE of that leg.
    ringing: Option<Box<Connect>>,
    control: CallControl,
}

impl Timed for PreEstablishedSession {
    fn deadline(&self) -> Option<Time> {
        self.control.deadline()
    }
}

impl PreEstablishedSession {
    /// §6.3.2.1.2.2. Each call's floor server lowers the priority to what its group allows.
    fn answer(&self, cx: &Context) -> Option<Description> {
        let offered = self.offer.floor_parameters();
        let mut floor =
            cx.config.service.floor.terms(u8::MAX, false).answer(offered, Implicit::NotAccepted, 0);
        floor.implicit_request = offered.implicit_request;
        Some(self.offer.answer(self.ports?, floor))
    }

    /// Call control needs the floor channel, and the ports are of one address family.
    fn takes(&self, sdp: &Description) -> bool {
        sdp.floor.is_some() && Family::from(sdp.audio.address) == self.offer.audio.address.into()
    }
}

fn uri_of(flow: Flow, handle: Handle) -> String {
    flow.local_uri(format_args!("{USER_PART}{:016x}", handle.0))
}

fn handle_in(uri: Uri) -> Option<Handle> {
    u64::from_str_radix(uri.user?.strip_prefix(USER_PART)?, 16).ok().map(Handle)
}

impl User {
    /// §8.2.2 steps 2 to 4. The answer waits for the ports.
    pub(super) fn pre_establish(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        client: ClientId,
        offer: Result<Description, Refusal>,
    ) -> Result<(), Refusal> {
        require(cx.config.service.pre_established.enabled, Reason::NoPreEstablishedSessions)?;
        let offer = offer?;
        require(offer.floor.is_some(), Status::NOT_ACCEPTABLE_HERE)?;
        let own = || self.pre_established.iter().filter(|(_, session)| session.client == client);
        if own().count() >= MOST_PER_CLIENT {
            let idle = own().filter(|(_, session)| session.call.is_none());
            let (oldest, _) =
                idle.min_by_key(|(_, session)| session.since).ok_or(Status::BUSY_HERE)?;
            self.release_pre_established(cx, *oldest);
        }
        self.tell_anchor(cx, handle, AnchorInput::Open(offer.audio.address.into()));
        let control = CallControl::new(self.rng.next_u32());
        let session = PreEstablishedSession {
            client,
            since: cx.now,
            ports: None,
            offer,
            media: Media::default(),
            call: None,
            replaced: false,
            ringing: None,
            control,
        };
        self.pre_established.insert(handle, session);
        Ok(())
    }

    pub(super) fn on_anchor_event(&mut self, cx: &mut Context, handle: Handle, event: AnchorEvent) {
        match event {
            AnchorEvent::Acknowledged(reason) => self.on_acknowledge(cx, handle, reason),
            AnchorEvent::Opened(Ok(ports)) => self.on_anchor_opened(cx, handle, ports),
            AnchorEvent::Opened(Err(error)) => {
                warn!(user = %self.id, %error, "cannot open media ports");
                let Refusal { status, content, .. } = match error {
                    PortError::NoSuchFamily => Status::NOT_ACCEPTABLE_HERE.into(),
                    PortError::Exhausted => Refusal::congested(),
                };
                self.agent.refuse(cx.now, handle, status, &content);
                self.release_pre_established(cx, handle);
            }
        }
    }

    /// §8.2.2 steps 5 to 7.
    fn on_anchor_opened(&mut self, cx: &mut Context, handle: Handle, ports: PortPair) {
        let (Some(session), Some(hop)) =
            (self.pre_established.get_mut(&handle), self.agent.hop_of(handle))
        else {
            return;
        };
        debug!(user = %self.id, client = %session.client, "session pre-established");
        session.ports = Some(ports);
        let sdp = session.answer(cx).map(|answer| session.media.write(handle, answer));
        let offer = session.offer.clone();
        self.anchored(cx, handle, offer);
        self.agent
            .set_contact(handle, feature_tags::contact(&uri_of(hop.flow(), handle)) + ";isfocus");
        let content = Content::new()
            .header("P-Asserted-Identity", format_args!("<{}>", cx.config.participating));
        self.agent.accept(cx.now, handle, content.supporting("tdialog, norefersub").parts(sdp));
    }

    /// Points the ports at the addresses in `sdp`, and gives that as a call is to see it.
    pub(super) fn anchored(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        mut sdp: Description,
    ) -> Option<Remote> {
        let source = self.source_of(handle);
        let session = self.pre_established.get_mut(&handle)?;
        let channel = session.offer.floor.as_mut()?;
        channel.address = sdp.floor.map_or(channel.address, |floor| floor.address);
        let aim = PortPair { audio: sdp.audio.address, floor: channel.address };
        session.offer.audio = sdp.audio;
        let (ports, replaced) = (session.ports?, session.replaced);
        let source =
            if replaced { session.call.and_then(|call| self.source_of(call)) } else { source };
        self.tell_anchor(cx, handle, AnchorInput::Do(anchor::Command::Aim(aim, source)));
        // No SDP answer reaches the client that could grant it the floor.
        if let Some(FloorChannel { parameters, .. }) = &mut sdp.floor {
            parameters.granted = false;
        }
        // The anchor deals with any NAT.
        Some(Remote {
            sdp,
            source: None,
            translated: false,
            anchor: Some((AnchorId(self.id.owner(), handle), ports)),
        })
    }

    pub(super) fn on_pre_established_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SessionEvent,
    ) {
        let carried = |call: &Handle| self.dialog_of(*call) == handle;
        let call = self.pre_established[&handle].call.filter(carried);
        match (event, call) {
            (SessionEvent::Request(inbound), _) if inbound.request.method == Method::Refer => {
                if let Err(refusal) = self.on_refer(cx, &inbound) {
                    self.refuse(cx, &inbound, refusal);
                }
            }
            (SessionEvent::Request(inbound), _) => self.on_request_in_call(cx, &inbound),
            (SessionEvent::Offered(request), _) => {
                if let Err(refusal) = self.modify_pre_established(cx, handle, call, &request) {
                    self.agent.refuse(
                        cx.now,
                        handle,
                        refusal.status,
                        &refusal.into_content(cx.config.domain()),
                    );
                }
            }
            (SessionEvent::Acknowledged(ack), _) => {
                self.on_pre_established_answer(cx, handle, call, &ack);
                call.into_iter().for_each(|call| self.send_pending_info(cx, call));
            }
            (SessionEvent::Changed(response), _) if response.status.is_success() => {
                self.on_pre_established_answer(cx, handle, call, &response);
            }
            (SessionEvent::Answered(response), Some(call)) => {
                self.on_picked_up(cx, handle, call, &response)
            }
            (event @ (SessionEvent::Progress(_) | SessionEvent::Refused(_)), Some(call)) => {
                self.on_session_event(cx, call, event)
            }
            (SessionEvent::Ended(ending), _) => {
                debug!(user = %self.id, ?ending, "pre-established session ended by the client");
                match self.pre_established.get_mut(&handle) {
                    // RFC 3891 §3: the BYE may overtake the 200 to the INVITE with Replaces.
                    Some(session) if session.call != call => session.replaced = true,
                    _ => self.release_pre_established(cx, handle),
                }
            }
            _ => {}
        }
    }

    /// §8.3.2.1, or a request about the call that the session is serving.
    fn modify_pre_established(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        call: Option<Handle>,
        request: &Request,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(request)?;
        let offer = read_sdp(&bodies.parts)?;
        let call = call.filter(|call| self.calls[call].state == State::Established);
        let asked =
            call.map(|call| self.asked_in_call(cx, call, request, &bodies)).transpose()?.flatten();
        let is_about_call = !bodies.indications(cx, request).is_silent();
        require(call.is_some() || !is_about_call, Reason::NoSuchCall)?;
        let session = self.pre_established.get_mut(&handle).ok_or(Status::DOES_NOT_EXIST)?;
        require(offer.iter().all(|offer| session.takes(offer)), Status::NOT_ACCEPTABLE_HERE)?;
        if let Some(offer) = offer.as_ref().filter(|_| asked.is_none()) {
            session.offer = offer.clone();
        }
        let sdp = session.answer(cx).map(|answer| session.media.write(handle, answer));
        let wants_sdp = request.method == Method::Invite || offer.is_some();
        let remote = offer.and_then(|offer| self.anchored(cx, handle, offer));
        match (call.zip(asked), call.zip(remote.clone())) {
            (Some((call, asked)), _) => {
                self.tell_own_session(cx, call, Upward::Offer(remote, asked.into()))
            }
            (None, moved) => {
                moved.into_iter().for_each(|(call, remote)| {
                    self.tell_own_session(cx, call, Upward::Answer(remote))
                });
                self.agent.accept(cx.now, handle, Content::new().parts(sdp.filter(|_| wants_sdp)));
            }
        }
        Ok(())
    }

    /// An ACK or a 200 may answer an offer of ours with a new address.
    fn on_pre_established_answer(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        call: Option<Handle>,
        message: &Envelope,
    ) {
        let answer =
            usable_sdp(message).filter(|answer| self.pre_established[&handle].takes(answer));
        let remote = answer.and_then(|answer| self.anchored(cx, handle, answer));
        if let Some((call, remote)) =
            call.filter(|call| self.calls[call].state == State::Established).zip(remote)
        {
            self.tell_own_session(cx, call, Upward::Answer(remote));
        }
    }

    /// §8.4.2: its call ends with it.
    pub(super) fn release_pre_established(&mut self, cx: &mut Context, handle: Handle) {
        let Some(session) = self.pre_established.remove(&handle) else { return };
        self.agent.hang_up(cx.now, handle);
        self.tell_anchor(cx, handle, AnchorInput::Close);
        session.call.into_iter().for_each(|call| self.hang_up(cx, call));
    }

    pub(super) fn release_pre_established_of(&mut self, cx: &mut Context, client: &ClientId) {
        let own = self.pre_established.iter().filter(|(_, session)| session.client == *client);
        for handle in own.map(|(handle, _)| *handle).collect::<Vec<_>>() {
            self.release_pre_established(cx, handle);
        }
    }

    fn tell_anchor(&self, cx: &mut Context, handle: Handle, input: AnchorInput) {
        cx.emit(Effect::Anchor(AnchorId(self.id.owner(), handle), input));
    }
}

impl User {
    pub(super) fn restore_pre_established(&mut self, cx: &mut Context) {
        for handle in self.pre_established.keys().copied().collect::<Vec<_>>() {
            let PreEstablishedSession { ports: Some(ports), offer, call, .. } =
                self.pre_established[&handle].clone()
            else {
                self.release_pre_established(cx, handle);
                continue;
            };
            self.tell_anchor(cx, handle, AnchorInput::Reopen(ports));
            self.anchored(cx, handle, offer);
            self.attach(cx, handle, call);
        }
    }
}
