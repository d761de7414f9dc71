//! The session's side of the media plane: ports, offers and answers, and the floor.

use mcptt_base::Time;
use mcptt_media::floor::{self, Implicit, Output, Participant};
use mcptt_media::relay::{Command, Ports, Report};
use mcptt_media::sdp::{Description, Terms};
use mcptt_media::{LegId, PortPair};
use tracing::warn;

use super::legs::{Leg, State};
use super::{Cause, Session};
use crate::directory::{GroupKind, Permission};
use crate::link::{Acceptance, Downward, Family, Remarks, Remote};
use crate::{Context, Effect, MediaInput, PortError};

impl Session {
    pub(super) fn open(&self, cx: &mut Context, ports: Ports, family: Family) {
        cx.emit(Effect::Media(self.id, MediaInput::Open(ports, family)));
    }

    pub(super) fn on_opened(
        &mut self,
        cx: &mut Context,
        ports: Ports,
        outcome: Result<PortPair, PortError>,
    ) {
        match outcome {
            Ok(pair) => _ = self.ports.insert(ports, pair),
            Err(error) if self.ports.contains_key(&ports) => {
                return self.on_ports_lost(cx, ports, error);
            }
            Err(error) => warn!(call = %self.id, %error, "cannot open media ports"),
        }
        let first = self.waiting.front().map(|join| Ports::Own(join.invite.leg));
        match outcome {
            _ if ports != Ports::Shared && Some(ports) != first => {
                self.on_ports_for_invitee(cx, ports);
            }
            Ok(_) => self.admit_waiting(cx),
            Err(error) => self.on_no_ports_for_waiting(cx, error),
        }
    }

    pub(super) fn close_own_ports(&mut self, cx: &mut Context, id: LegId) {
        if self.ports.remove(&Ports::Own(id)).is_some() {
            cx.emit(Effect::Media(self.id, MediaInput::Close(Ports::Own(id))));
        }
    }

    pub(super) fn ports_of(&self, id: LegId) -> Ports {
        Some(Ports::Own(id)).filter(|own| self.ports.contains_key(own)).unwrap_or(Ports::Shared)
    }

    /// Whether the leg's ports are of the family that `remote` asks for.
    pub(super) fn reaches(&self, id: LegId, remote: &Remote) -> bool {
        remote.anchor.is_some() || remote.family() == self.ports[&self.ports_of(id)].audio.into()
    }

    /// Makes a leg a participant, whose packets the relay knows.
    pub(super) fn connect(&mut self, cx: &mut Context, id: LegId, remote: Remote, catch_up: bool) {
        if let Some((anchor, ports)) = remote.anchor
            && self.ports.get(&Ports::Own(id)) != Some(&ports)
        {
            self.close_own_ports(cx, id);
            self.ports.insert(Ports::Own(id), ports);
            cx.emit(Effect::Media(self.id, MediaInput::Borrow(id, anchor)));
        }
        // Keys travel one way, so only the SDP that brought them shows that all speech is SRTP.
        let origin = self.origin.as_ref().map_or(&remote.sdp, |origin| {
            origin.answer.as_ref().filter(|answer| answer.is_protected()).unwrap_or(&origin.offer)
        });
        let command = Command::SetLeg {
            leg: id,
            ports: self.ports_of(id),
            remote: remote.sdp.clone().protected_like(origin),
            signalling_source: remote.source,
            catch_up,
        };
        self.command(cx, command);
        if let Some(leg) = self.legs.get(id).filter(|leg| !matches!(leg.state, State::Joined(_))) {
            self.history.joined(cx.now, id, leg.member.id.clone());
            self.subscribers.note_change();
        }
        self.legs.set_state(id, State::Joined(remote));
    }

    /// Takes a leg out of the call, and says nothing to it.
    pub(super) fn disconnect(&mut self, cx: &mut Context, id: LegId) -> Option<Leg> {
        let leg = self.legs.remove(id)?;
        if let State::Joined(_) = leg.state {
            self.command(cx, Command::RemoveLeg(id));
            self.with_floor(cx, |floor, now, out| floor.leave(now, id, out));
            self.history.left(cx.now, id);
            self.on_departure(cx, &leg.member.id);
        }
        self.forget_function(cx, id, &leg.member.id);
        self.close_own_ports(cx, id);
        Some(leg)
    }

    /// Only an offer can carry an implicit floor request (TS 24.379 §6.4).
    pub(super) fn enter_floor(&mut self, cx: &mut Context, id: LegId, offered: bool) -> Implicit {
        if self.is_duplex() {
            self.permit_everybody(cx);
            return Implicit::NotAccepted;
        }
        let Some(Leg { member, ssrc, aliases, state: State::Joined(remote), .. }) =
            self.legs.get(id)
        else {
            return Implicit::NotAccepted;
        };
        let profile = cx.config.directory.profile_of(&member.id);
        let participant = Participant {
            id: member.id.clone().into(),
            priority: member.priority,
            urgency: self.standing.urgency_of(&member.id),
            receive_only: member.receive_only,
            multi_talker: member.multi_talker,
            parameters: remote.sdp.floor_parameters(),
            audio_ssrc: *ssrc,
            alias: aliases.on_floor().cloned().map(Into::into),
            shares_location: profile.may(Permission::LocationWhenTalking),
            is_function: member.is_function,
        };
        if member.is_function {
            self.enter_floor_as_function(cx, id, participant);
            return Implicit::NotAccepted;
        }
        let request = match self.document.kind {
            // The floor is for the user who is listened to, whoever has asked (§6.4).
            GroupKind::AmbientListening(_) => !member.receive_only,
            _ => offered && participant.parameters.implicit_request,
        };
        self.with_floor(cx, |floor, now, out| floor.join(now, id, participant, request, out))
    }

    /// Answers a participant's offer (§6.3.3.2.1).
    pub(super) fn accept(&self, cx: &mut Context, id: LegId, implicit: Implicit, remarks: Remarks) {
        let Some(leg @ Leg { state: State::Joined(Remote { sdp, .. }), .. }) = self.legs.get(id)
        else {
            return;
        };
        let floor = self.terms(leg).answer(sdp.floor_parameters(), implicit, leg.ssrc);
        let mut answer = sdp.answer(self.ports[&self.ports_of(id)], floor);
        // A call that began without floor control cannot take it up.
        answer.floor.take_if(|_| self.is_duplex() && sdp.has_floor_control());
        let keys = self
            .origin
            .as_ref()
            .filter(|origin| origin.user == leg.member.id)
            .and_then(|origin| origin.answer.as_ref());
        let answer = keys.into_iter().fold(answer, Description::with_keys_of);
        self.tell(
            cx,
            id,
            Downward::Accept(Acceptance { answer, kind: self.document.kind, remarks }.into()),
        );
    }

    pub(super) fn change_media(&mut self, cx: &mut Context, id: LegId, remote: Remote) {
        self.floor.update(id, remote.sdp.floor_parameters());
        self.connect(cx, id, remote, false);
    }

    pub(super) fn terms(&self, leg: &Leg) -> Terms {
        self.floor.config().terms(leg.member.priority, leg.member.receive_only)
    }

    pub(super) fn on_report(&mut self, cx: &mut Context, report: Report) {
        match report {
            Report::Floor(leg, message) => {
                if let floor::Body::Request { functional_alias, .. } = &message.body {
                    self.claim_alias(leg, functional_alias.as_deref());
                }
                self.with_floor(cx, |floor, now, out| floor.receive(now, leg, message, out));
            }
            Report::Heard(leg, at) => {
                self.with_floor(cx, |floor, now, out| floor.heard(now, leg, at, out))
            }
            Report::Sighted(leg, ports, sighting) => self.legs.note_sighting(leg, ports, sighting),
        }
    }

    /// Runs one step of floor control, and acts on what it says.
    pub(super) fn with_floor<R>(
        &mut self,
        cx: &mut Context,
        step: impl FnOnce(&mut floor::Server, Time, &mut Vec<Output>) -> R,
    ) -> R {
        let mut outputs = Vec::new();
        let result = step(&mut self.floor, cx.now, &mut outputs);
        if !outputs.is_empty() {
            self.history.note_talkers(cx.now, &Vec::from_iter(self.floor.talkers()));
        }
        for output in outputs {
            match output {
                Output::Relay(command) => self.command(cx, command),
                Output::Inactive => self.release(cx, Cause::Inactivity),
            }
        }
        result
    }

    pub(super) fn command(&self, cx: &mut Context, command: Command) {
        cx.emit(Effect::Media(self.id, MediaInput::Relay(command)));
    }
}

/// Keeps the map of ports as a list, since JSON has only strings for keys.
pub(super) mod as_pairs {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Deserializer, Serializer};

    type Map = BTreeMap<super::Ports, super::PortPair>;

    pub fn serialize<S: Serializer>(map: &Map, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(map)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Map, D::Error> {
        Vec::deserialize(deserializer).map(Map::from_iter)
    }
}
