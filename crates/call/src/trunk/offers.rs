//! Later offers in a call at a partner, from either side.

use mcptt_media::LegId;
use mcptt_media::sdp::Description;
use mcptt_sip::{Change, Content, Handle, Method, Request, Status};

use super::call::State;
use super::{Trunk, wire};
use crate::body::McpttInfo;
use crate::directory::GroupKind;
use crate::link::{Downward, Notice, Remote};
use crate::participating::{Bodies, read_sdp};
use crate::warning::require;
use crate::{Context, Indications, Refusal};

impl Trunk {
    pub(super) fn move_client(&mut self, cx: &mut Context, id: LegId, remote: Remote) {
        self.legs.entry(id).and_modify(|leg| leg.remote = Some(remote));
        self.aim_at_client(cx, id);
    }

    /// The relay hides where the client is. The partner must hear of its speech format and alias.
    pub(super) fn follow_client(&mut self, cx: &Context, id: LegId) {
        let Some(leg) = self.legs.get(&id) else { return };
        let (dialog, call) = (leg.dialog, &self.calls[&leg.dialog]);
        let (State::Established, Some(told), Some(remote)) =
            (&call.state, call.media.local.clone(), &leg.remote)
        else {
            return;
        };
        let mut sdp = told.clone().without_grant();
        (sdp.audio.payload_type, sdp.audio.packing) =
            (remote.sdp.audio.payload_type, remote.sdp.audio.packing);
        if sdp.audio != told.audio || call.alias != call.told_alias {
            let (content, info) = self.re_invitation(dialog, Some(sdp));
            self.agent.change(cx.now, dialog, Change::ReInvite(content.part(info.to_part())));
        }
    }

    /// Each names the alias anew, so that one without it says that it has been given up.
    fn re_invitation(&mut self, dialog: Handle, sdp: Option<Description>) -> (Content, McpttInfo) {
        let about = self.about(&self.calls[&dialog].group);
        let call = self.calls.get_mut(&dialog).expect("it was just read");
        call.told_alias.clone_from(&call.alias);
        let content = Content::new().parts(sdp.map(|sdp| call.media.write(dialog, sdp)));
        let adhoc = call.kind == GroupKind::Adhoc;
        (content, McpttInfo { alias: call.alias.clone(), adhoc, ..about })
    }

    pub(super) fn send_offer(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        offer: Option<Remote>,
        asked: &Indications,
    ) -> Result<(), Refusal> {
        let group = self.calls[&dialog].group.clone();
        if let Err(refusal) = wire::check_profile(cx, &group, &self.subject, asked) {
            self.send_alert_alone(cx, id, asked);
            return Err(refusal);
        }
        let leg = &self.legs[&id];
        let (near, far) = leg.client_ports().zip(leg.far).ok_or(Status::REQUEST_PENDING)?;
        let sdp = offer.as_ref().map(|offer| offer.sdp.clone().moved_to(far));
        if let Some(offer) = offer {
            require(offer.family() == near.audio.into(), Status::NOT_ACCEPTABLE_HERE)?;
            self.move_client(cx, id, offer);
        }
        self.calls.entry(dialog).and_modify(|call| *call.asked = asked.clone());
        let (content, info) = self.re_invitation(dialog, sdp);
        let change = Change::Invitation(wire::asking(cx, content, info, asked));
        self.agent.change(cx.now, dialog, change);
        Ok(())
    }

    /// The client's own re-INVITE may have overtaken one that tells it of the earlier state.
    pub(super) fn restate(&self, cx: &mut Context, id: LegId, asked: &Indications) {
        let Indications { emergency, imminent_peril, .. } = *asked;
        if emergency.or(imminent_peril).is_none() {
            return;
        }
        let McpttInfo { request_uri, calling_user_id, adhoc, .. } =
            self.about(&self.calls[&self.legs[&id].dialog].group);
        let info = McpttInfo {
            calling_user_id,
            calling_group_id: request_uri.map(Into::into),
            adhoc,
            emergency,
            imminent_peril,
            ..McpttInfo::default()
        };
        let resource_priority = Some(asked.raises().unwrap_or_default());
        let notice = Notice { info, resource_priority, ..Notice::default() };
        self.tell_leg(cx, id, Downward::Restate(notice.into()));
    }

    pub(super) fn move_partner(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        sdp: Option<Description>,
    ) {
        if let Some(sdp) = sdp {
            self.aim_at_partner(cx, id, &sdp);
            self.calls.entry(dialog).and_modify(|call| call.media.remote = Some(sdp));
        }
    }

    /// The client's media stay as they are, so the partner need not wait for its answer.
    pub(super) fn on_offer(
        &mut self,
        cx: &mut Context,
        dialog: Handle,
        id: LegId,
        request: &Request,
    ) -> Result<(), Refusal> {
        let bodies = Bodies::of(request)?;
        let offer = read_sdp(&bodies.parts)?;
        let wants_sdp = offer.is_some() || request.method == Method::Invite;
        self.move_partner(cx, dialog, id, offer);
        let sdp = self.calls.get_mut(&dialog).and_then(|call| call.media.write_again(dialog));
        self.agent.accept(cx.now, dialog, Content::new().parts(sdp.filter(|_| wants_sdp)));
        if bodies.info != McpttInfo::default() {
            self.release_held(cx, dialog, None);
            self.tell_leg(cx, id, Downward::ReInvite(wire::notice(cx, request, bodies).into()));
        }
        Ok(())
    }
}
