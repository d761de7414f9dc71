//! A pre-established session's offers and answers, and where its ports point.

use mcptt_media::sdp::{Description, FloorChannel, Implicit};
use mcptt_media::{PortPair, anchor};
use mcptt_sip::{Handle, Part, Status};

use super::PreEstablishedSession;
use crate::link::{Family, Remote};
use crate::participating::User;
use crate::participating::call::Media;
use crate::warning::require;
use crate::{AnchorId, AnchorInput, Context, Effect, Refusal};

impl PreEstablishedSession {
    /// §6.3.2.1.2.2. Each call's floor server lowers the priority to what its group allows.
    pub(super) fn answer_to(&self, cx: &Context, offer: &Description) -> Option<Description> {
        let (offered, terms) =
            (offer.floor_parameters(), cx.config.service.floor.terms(u8::MAX, false));
        let mut floor = terms.answer(offered, Implicit::NotAccepted, self.control.ssrc);
        floor.implicit_request = offered.implicit_request && !offered.no_floor_ctrl;
        Some(offer.answer(self.ports?, floor))
    }

    /// Our SDP, with nothing of any call in it.
    pub(super) fn describe(&mut self, cx: &Context, handle: Handle) -> Option<Part> {
        self.answer_to(cx, &self.offer).map(|answer| self.media.write(handle, answer))
    }

    /// The ports are of one address family.
    pub(super) fn reaches(&self, sdp: &Description) -> bool {
        Family::from(sdp.audio.address) == self.offer.audio.address.into()
    }

    /// During a call, keys and `mc_no_floor_ctrl` are that call's and must not pass to the next.
    pub(super) fn adopt(&mut self, mut offer: Description) {
        if self.call.is_some() {
            let own = self.offer.floor_parameters();
            if let Some(FloorChannel { parameters, .. }) = &mut offer.floor
                && parameters.no_floor_ctrl != own.no_floor_ctrl
            {
                *parameters = own;
            }
            offer = offer.with_keys_of(&self.offer);
        }
        self.offer = offer;
    }
}

impl User {
    /// Points the ports at the addresses in `sdp`, and gives that as a call is to see it.
    pub(in crate::participating) fn anchored(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        mut sdp: Description,
    ) -> Option<Remote> {
        let session = self.pre_established.get_mut(&carrier)?;
        session.offer.audio = sdp.audio;
        if let Some((own, given)) = session.offer.floor.as_mut().zip(sdp.floor.as_mut()) {
            own.address = given.address;
            // No SDP answer reaches the client that could grant it the floor.
            given.parameters.granted = false;
        }
        let anchor = Some((AnchorId(self.id.owner(), carrier), session.ports?));
        self.aim(cx, carrier);
        // The anchor deals with any NAT.
        Some(Remote { sdp, source: None, translated: false, anchor })
    }

    pub(super) fn aim(&self, cx: &mut Context, carrier: Handle) {
        let Some(session) = self.pre_established.get(&carrier) else { return };
        let Some(floor) = session.offer.floor else { return };
        let ports = PortPair { audio: session.offer.audio.address, floor: floor.address };
        let source = self.source_of(session.call.filter(|_| session.replaced).unwrap_or(carrier));
        self.tell_anchor(cx, carrier, AnchorInput::Do(anchor::Command::Aim(ports, source)));
    }

    /// Whether a leg's SDP suits the ports that it has from a pre-established session, if any.
    pub(in crate::participating) fn suits_carrier(&self, call: Handle, sdp: &Description) -> bool {
        self.carrier_of(call).is_none_or(|carrier| self.pre_established[&carrier].reaches(sdp))
    }

    /// For an offer that the controlling function may refuse. The ports follow it meanwhile,
    /// because floor messages can overtake the verdict.
    pub(in crate::participating) fn try_offer(
        &mut self,
        call: Handle,
        offer: &Description,
    ) -> Result<(), Refusal> {
        require(self.suits_carrier(call, offer), Status::NOT_ACCEPTABLE_HERE)?;
        if let Some(session) = self.carrier_of(call).and_then(|c| self.pre_established.get_mut(&c))
        {
            session.fallback = Some(session.offer.clone().into());
        }
        Ok(())
    }

    /// The controlling function has accepted. Gives the record of the dialog that is to answer.
    pub(in crate::participating) fn keep_offer(&mut self, call: Handle) -> Option<&mut Media> {
        let (carrier, dialog) = (self.carrier_of(call), self.dialog_of(call));
        match carrier.and_then(|carrier| self.pre_established.get_mut(&carrier)) {
            Some(session) if dialog != call => {
                session.fallback = None;
                return Some(&mut session.media);
            }
            Some(session) => session.fallback = None,
            None => {}
        }
        self.calls.get_mut(&call).map(|call| &mut call.media)
    }

    /// RFC 3261 §14.1: a re-INVITE that fails changes nothing.
    pub(in crate::participating) fn undo_offer(&mut self, cx: &mut Context, carrier: Handle) {
        let Some(session) = self.pre_established.get_mut(&carrier) else { return };
        if let Some(before) = session.fallback.take() {
            session.offer = *before;
            self.aim(cx, carrier);
        }
    }

    pub(super) fn tell_anchor(&self, cx: &mut Context, carrier: Handle, input: AnchorInput) {
        cx.emit(Effect::Anchor(AnchorId(self.id.owner(), carrier), input));
    }
}
