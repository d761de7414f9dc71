//! Setting up and releasing a pre-established session (TS 24.379 §8.2.2, §8.4.2).

use mcptt_media::sdp::Description;
use mcptt_media::{PortPair, Sightings, anchor};
use mcptt_sip::{Change, Content, Handle, Inbound, Status};
use tracing::{debug, warn};

use super::call_control::CallControl;
use super::{PreEstablishedSession, uri_of};
use crate::participating::User;
use crate::participating::call::Media;
use crate::participating::originating::asks_for_privacy;
use crate::warning::require;
use crate::{
    AnchorEvent, AnchorInput, ClientId, Context, PortError, Reason, Refusal, feature_tags,
};

/// A client needs one for each call that it is in at once. Beyond this its oldest idle one ends.
const MOST_PER_CLIENT: usize = 4;

impl User {
    /// §8.2.2 steps 2 to 4. The answer waits for the ports.
    pub(in crate::participating) fn pre_establish(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        client: Option<ClientId>,
        offer: Result<Description, Refusal>,
    ) -> Result<(), Refusal> {
        cx.load.admit(false)?;
        let client = client.ok_or(Reason::UserAuthorisation)?;
        require(cx.config.service.pre_established.enabled, Reason::NoPreEstablishedSessions)?;
        let offer = offer?;
        require(offer.floor.is_some(), Status::NOT_ACCEPTABLE_HERE)?;
        let own = || self.pre_established.iter().filter(|(_, session)| session.client == client);
        let serial = own().map(|(_, session)| session.serial + 1).max().unwrap_or_default();
        if own().count() >= MOST_PER_CLIENT {
            let idle = own().filter(|(_, session)| session.call.is_none());
            let (oldest, _) =
                idle.min_by_key(|(_, session)| session.serial).ok_or(Status::BUSY_HERE)?;
            self.release_pre_established(cx, *oldest);
        }
        self.tell_anchor(cx, inbound.handle, AnchorInput::Open(offer.audio.address.into()));
        let session = PreEstablishedSession {
            client,
            serial,
            privacy: asks_for_privacy(&inbound.request),
            ports: None,
            sighted: Sightings::default(),
            offer,
            fallback: None,
            media: Media::default(),
            call: None,
            replaced: false,
            ringing: None,
            withdrawn: None,
            control: CallControl::new(self.rng.next_u32()),
        };
        self.pre_established.insert(inbound.handle, session);
        Ok(())
    }

    pub(in crate::participating) fn on_anchor_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: AnchorEvent,
    ) {
        match event {
            AnchorEvent::Acknowledged(reason) => self.on_acknowledge(cx, handle, reason),
            AnchorEvent::Sighted(sighting) => {
                self.pre_established.entry(handle).and_modify(|own| own.sighted.note(sighting));
            }
            AnchorEvent::Moved(ports) => self.on_anchor_moved(cx, handle, ports),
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

    fn on_anchor_moved(&mut self, cx: &mut Context, handle: Handle, ports: PortPair) {
        let Some(session) = self.pre_established.get_mut(&handle) else { return };
        session.ports = Some(ports);
        let (call, is_replaced) = (session.call, session.replaced);
        if let Some(local) = session.media.local.clone().filter(|_| !is_replaced) {
            let offer = session.media.write(handle, local.without_grant().moved_to(ports));
            self.agent.change(cx.now, handle, Change::ReInvite(Content::new().part(offer)));
        }
        call.into_iter().filter(|_| is_replaced).for_each(|call| self.on_move(cx, call, ports));
    }

    /// §8.2.2 steps 5 to 7.
    fn on_anchor_opened(&mut self, cx: &mut Context, handle: Handle, ports: PortPair) {
        let (Some(session), Some(hop)) =
            (self.pre_established.get_mut(&handle), self.agent.hop_of(handle))
        else {
            return;
        };
        debug!(user = %self.id, client = session.client.as_str(), "session pre-established");
        session.ports = Some(ports);
        let content = Content::new()
            .header("P-Asserted-Identity", format_args!("<{}>", cx.config.participating))
            .headers("Privacy", session.privacy.then_some("id"))
            .header("Allow", "REFER")
            .supporting("tdialog, norefersub")
            .parts(session.describe(cx, handle));
        self.aim(cx, handle);
        let contact = feature_tags::contact(&uri_of(hop.flow(), handle)) + ";isfocus";
        self.agent.set_contact(handle, contact);
        self.agent.accept(cx.now, handle, content);
    }

    /// After a restart. One that had no ports yet had not been answered either.
    pub(in crate::participating) fn restore_pre_established(&mut self, cx: &mut Context) {
        for handle in self.pre_established.keys().copied().collect::<Vec<_>>() {
            let PreEstablishedSession { ports: Some(ports), call, sighted, .. } =
                self.pre_established[&handle]
            else {
                self.release_pre_established(cx, handle);
                continue;
            };
            self.tell_anchor(cx, handle, AnchorInput::Reopen(ports));
            self.aim(cx, handle);
            for sighting in sighted.iter() {
                self.tell_anchor(cx, handle, AnchorInput::Do(anchor::Command::Recall(sighting)));
            }
            self.attach(cx, handle, call);
        }
    }

    /// Its call ends with it.
    pub(in crate::participating) fn release_pre_established(
        &mut self,
        cx: &mut Context,
        handle: Handle,
    ) {
        let Some(session) = self.pre_established.remove(&handle) else { return };
        // First, while the dialog can still carry a last NOTIFY.
        session.call.into_iter().for_each(|call| self.hang_up(cx, call));
        self.agent.hang_up(cx.now, handle);
        self.tell_anchor(cx, handle, AnchorInput::Close);
    }

    pub(in crate::participating) fn release_pre_established_of(
        &mut self,
        cx: &mut Context,
        client: &ClientId,
    ) {
        let own = self.pre_established.iter().filter(|(_, session)| session.client == *client);
        for handle in own.map(|(handle, _)| *handle).collect::<Vec<_>>() {
            self.release_pre_established(cx, handle);
        }
    }
}
