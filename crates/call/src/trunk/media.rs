//! The participating function's relay (TS 24.380 §6.4): two pairs of ports for each leg, one facing
//! the client and one the partner, between which speech and floor messages pass unaltered.

use std::net::IpAddr;

use mcptt_media::sdp::Description;
use mcptt_media::{LegId, PortPair, Sightings, anchor};
use mcptt_sip::{Change, Content, Handle, Status};
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::Trunk;
use crate::link::{Downward, Family, Remote};
use crate::{
    AnchorEvent, AnchorId, AnchorInput, ClientId, Context, Effect, Onward, PortError, Refusal,
};

/// One client's part in a call.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Leg {
    pub dialog: Handle,
    pub client: ClientId,
    /// The client's side, once it has offered or answered.
    pub remote: Option<Remote>,
    /// Not opened for a pre-established session, which has its own.
    pub near: Option<PortPair>,
    pub far: Option<PortPair>,
    /// The client has asked for ports of its own family.
    pub insisted: bool,
    /// By side.
    sighted: [Sightings; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Near,
    Far,
}

impl Leg {
    pub fn new(dialog: Handle, client: ClientId, remote: Option<Remote>) -> Self {
        Self {
            dialog,
            client,
            remote,
            near: None,
            far: None,
            insisted: false,
            sighted: Default::default(),
        }
    }

    /// The ports that the client sends to.
    pub fn client_ports(&self) -> Option<PortPair> {
        self.remote.as_ref().and_then(|remote| remote.anchor).map(|(_, ports)| ports).or(self.near)
    }
}

/// Without a floor channel, nothing is sent to or taken from the second address.
fn addresses(sdp: &Description) -> PortPair {
    let audio = sdp.audio.address;
    PortPair { audio, floor: sdp.floor.map_or(audio, |floor| floor.address) }
}

impl Trunk {
    /// A pre-established session finds the far side by the leg's number.
    fn anchor(&self, leg: LegId, side: Side) -> AnchorId {
        AnchorId(self.subject.trunk(), Handle(if side == Side::Far { leg.0 } else { !leg.0 }))
    }

    pub(super) fn leg_with_anchor(&self, handle: Handle) -> LegId {
        Some(LegId(handle.0)).filter(|far| self.legs.contains_key(far)).unwrap_or(LegId(!handle.0))
    }

    pub(super) fn open(&self, cx: &mut Context, leg: LegId, side: Side, family: Family) {
        cx.emit(Effect::Anchor(self.anchor(leg, side), AnchorInput::Open(family)));
    }

    pub(super) fn reopen(&self, cx: &mut Context, id: LegId) {
        let Leg { remote, near, far, .. } = &self.legs[&id];
        let near = near.filter(|_| remote.iter().all(|remote| remote.anchor.is_none()));
        for (side, ports) in [(Side::Near, near), (Side::Far, *far)] {
            cx.effects
                .extend(ports.map(|ports| {
                    Effect::Anchor(self.anchor(id, side), AnchorInput::Reopen(ports))
                }));
        }
    }

    /// For a restored leg, once both sides have been aimed.
    pub(super) fn recall(&self, cx: &mut Context, id: LegId) {
        for side in [Side::Near, Side::Far] {
            for sighting in self.legs[&id].sighted[side as usize].iter() {
                self.command(cx, id, side, anchor::Command::Recall(sighting));
            }
        }
    }

    pub(super) fn close(&self, cx: &mut Context, leg: LegId, side: Side) {
        cx.emit(Effect::Anchor(self.anchor(leg, side), AnchorInput::Close));
    }

    fn command(&self, cx: &mut Context, leg: LegId, side: Side, command: anchor::Command<Onward>) {
        cx.emit(Effect::Anchor(self.anchor(leg, side), AnchorInput::Do(command)));
    }

    pub(super) fn on_anchor_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: &AnchorEvent,
    ) {
        let id = self.leg_with_anchor(handle);
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let side = if id.0 == handle.0 { Side::Far } else { Side::Near };
        match event {
            AnchorEvent::Acknowledged(_) => {}
            AnchorEvent::Sighted(sighting) => leg.sighted[side as usize].note(*sighting),
            AnchorEvent::Moved(ports) if side == Side::Near => {
                leg.near = Some(*ports);
                self.tell_leg(cx, id, Downward::Move(*ports));
            }
            AnchorEvent::Moved(ports) => {
                let (dialog, _) = (leg.dialog, leg.far.replace(*ports));
                let Some(media) = self.calls.get_mut(&dialog).map(|call| &mut call.media) else {
                    return;
                };
                let moved = media.local.clone().map(|local| local.without_grant().moved_to(*ports));
                let offer = Content::new().parts(moved.map(|moved| media.write(dialog, moved)));
                self.agent.change(cx.now, dialog, Change::ReInvite(offer));
            }
            AnchorEvent::Opened(Ok(ports)) => {
                *(if side == Side::Far { &mut leg.far } else { &mut leg.near }) = Some(*ports);
                self.on_ports(cx, id);
            }
            AnchorEvent::Opened(Err(error)) => {
                warn!(user = %self.subject, %error, "cannot open media ports");
                self.fail_leg(
                    cx,
                    id,
                    match error {
                        PortError::NoSuchFamily => Status::NOT_ACCEPTABLE_HERE.into(),
                        PortError::Exhausted => Refusal::congested(),
                    },
                );
            }
        }
    }

    /// Joins the two sides, and points the near one at the client.
    pub(super) fn aim_at_client(&self, cx: &mut Context, id: LegId) {
        let Some(Remote { sdp, source, anchor, .. }) =
            self.legs.get(&id).and_then(|leg| leg.remote.as_ref())
        else {
            return;
        };
        let near = anchor.map_or(self.anchor(id, Side::Near), |(own, _)| own);
        if anchor.is_none() {
            self.command(cx, id, Side::Near, anchor::Command::Aim(addresses(sdp), *source));
            self.command(
                cx,
                id,
                Side::Near,
                anchor::Command::Attach(Some(Onward::Anchor(self.anchor(id, Side::Far)))),
            );
        }
        self.command(cx, id, Side::Far, anchor::Command::Attach(Some(Onward::Anchor(near))));
    }

    pub(super) fn aim_at_partner(&self, cx: &mut Context, id: LegId, sdp: &Description) {
        self.command(cx, id, Side::Far, anchor::Command::Aim(addresses(sdp), None));
    }

    /// Floor Granted may overtake the 200 whose SDP says where it comes from.
    pub(super) fn expect_partner(&self, cx: &mut Context, id: LegId, host: IpAddr) {
        let unknown = (IpAddr::from([0; 4]), 0).into();
        self.command(
            cx,
            id,
            Side::Far,
            anchor::Command::Aim(PortPair { audio: unknown, floor: unknown }, Some(host)),
        );
    }

    pub(super) fn remove_leg(&mut self, cx: &mut Context, id: LegId) -> Option<Leg> {
        [Side::Near, Side::Far].into_iter().for_each(|side| self.close(cx, id, side));
        self.legs.remove(&id)
    }
}
