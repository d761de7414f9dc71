//! The forwarding table of one call.
//!
//! The owner of the call's sockets feeds a [`Relay`] datagrams, time and the session's
//! [`Command`]s, and gives it a [`Sink`] to act through. The relay decides nothing about the
//! floor: it forwards the speech of the legs that it was told may talk, and reports the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;

use mcptt_base::{Time, Timed, earliest};
use serde::{Deserialize, Serialize};

use crate::LegId;
use crate::floor::{Kind, Message};
use crate::sdp::Description;

mod arrival;
mod interface;
mod leg;
mod playout;
mod receive;
mod route;
mod speech;
mod tape;
mod throttle;

pub use interface::{Audience, Channel, Command, DropReason, Ports, Report, Sink};
pub(crate) use throttle::REPORT_EVERY;

use leg::Leg;
use playout::Playout;
use route::{Route, Sources};
use speech::Scratch;
use tape::{Announcement, Item, Recording};
use throttle::Hearing;

/// Only commands add legs, so every table here is bounded by the call's participant limit.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Relay {
    legs: BTreeMap<LegId, Leg>,
    sources: Sources,
    /// How many times a leg has been set, which dates each claim to an address.
    seniority: u64,
    /// Every number that AMR-WB has had in this call. An invitee that answers with a number of
    /// its own still sends with the one that it was offered (RFC 3264 §6.1).
    payload_types: BTreeSet<u8>,
    talkers: BTreeMap<LegId, Burst>,
    hearing: Hearing,
    /// The last Floor Taken or Floor Idle sent to the whole call.
    announcement: Option<Arc<Announcement>>,
    recording: Option<Recording>,
    playout: Playout,
    #[serde(skip)]
    scratch: Scratch,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Burst {
    Awaited,
    Running,
}

impl Relay {
    pub fn apply(&mut self, now: Time, command: Command, sink: &mut impl Sink) {
        match command {
            Command::SetLeg { leg, ports, remote, signalling_source, catch_up } => {
                let is_new = !self.legs.contains_key(&leg);
                self.set_leg(leg, ports, &remote, signalling_source);
                if is_new && catch_up {
                    self.catch_up(now, leg);
                }
            }
            Command::MarkFunction(leg) => {
                self.legs.get_mut(&leg).into_iter().for_each(|leg| leg.history.is_function = true);
            }
            Command::Recall(id, ports, sighting) => {
                let Some(Leg { audio, floor, .. }) = self.legs.get_mut(&id) else { return };
                for route in [audio].into_iter().chain(floor) {
                    self.sources.recall(id, route, ports, sighting);
                }
            }
            Command::RemoveLeg(leg) => {
                self.take_leg(leg);
                self.talkers.remove(&leg);
                self.hearing.forget(leg);
                self.playout.stop(leg);
            }
            Command::Permit { talkers, report_every } => {
                self.hearing.set_interval(report_every);
                self.permit(talkers);
            }
            Command::Floor { to, ssrc, message } => self.send_floor(now, &to, ssrc, message, sink),
            Command::StartRecording(length) => {
                self.recording.get_or_insert_with(|| Recording::new(length));
            }
            Command::StopRecording => self.recording = None,
        }
    }

    pub fn tick(&mut self, now: Time, sink: &mut impl Sink) {
        self.hearing.tick(now, sink);
        while let Some((id, line)) = self.playout.take_due(now) {
            if let Some(leg) = self.legs.get_mut(&id) {
                self.playout.play(now, id, leg, line, sink);
            }
        }
    }

    fn set_leg(&mut self, id: LegId, ports: Ports, remote: &Description, source: Option<IpAddr>) {
        let old = self.take_leg(id);
        self.seniority += 1;
        let route = |channel, address| Route::new(ports, channel, address, source, self.seniority);
        let (old_audio, old_floor) = old.as_ref().map(|old| (old.audio, old.floor)).unzip();
        let leg = Leg {
            audio: route(Channel::Audio, remote.audio.address).succeeding(old_audio),
            floor: (remote.floor)
                .map(|floor| route(Channel::Floor, floor.address).succeeding(old_floor.flatten())),
            payload_type: remote.audio.payload_type,
            packing: remote.audio.packing,
            protected: remote.is_protected(),
            listens: remote.audio.direction.receives(),
            floor_ssrc: remote.floor_parameters().floor_ssrc,
            history: old.map(|old| old.history).unwrap_or_default(),
        };
        leg.routes().for_each(|route| self.sources.add(id, route));
        self.payload_types.insert(leg.payload_type);
        self.legs.insert(id, leg);
    }

    fn take_leg(&mut self, id: LegId) -> Option<Leg> {
        let leg = self.legs.remove(&id)?;
        leg.routes().for_each(|route| self.sources.remove(id, route));
        Some(leg)
    }

    fn catch_up(&mut self, now: Time, id: LegId) {
        self.recording.take_if(|recording| recording.is_spent(now));
        if let Some(line) = self.recording.as_mut().and_then(|recording| recording.play(now)) {
            self.playout.start(id, line);
        }
    }

    fn permit(&mut self, talkers: BTreeSet<LegId>) {
        self.talkers.retain(|id, _| talkers.contains(id));
        for id in talkers {
            self.talkers.entry(id).or_insert_with(|| {
                // T2 runs from the first packet, and nobody listens to the past while talking.
                self.hearing.forget(id);
                self.playout.stop(id);
                Burst::Awaited
            });
        }
    }

    /// Announcements keep their place among the speech of a leg that is catching up; replies to
    /// what the leg itself did cannot wait.
    fn send_floor(
        &mut self,
        now: Time,
        to: &Audience,
        ssrc: u32,
        message: Message,
        sink: &mut impl Sink,
    ) {
        let mut packet = message.encode(ssrc);
        let announcement =
            message.is_announcement().then(|| Arc::new(Announcement { ssrc, message }));
        let mut send = |id: LegId, leg: &mut Leg| match &announcement {
            Some(floor) if self.playout.delays(id) => {
                self.playout.delay(now, id, leg, Item::Announcement(floor.clone()), sink);
            }
            _ => leg.send_floor(&mut packet, ssrc, sink),
        };
        match to {
            Audience::One(id) => self.legs.get_mut(id).into_iter().for_each(|leg| send(*id, leg)),
            Audience::AllBut(excepted) => {
                let legs = self.legs.iter_mut().filter(|(id, _)| !excepted.contains(id));
                legs.for_each(|(id, leg)| send(*id, leg));
                if let Some(floor) = announcement {
                    if let Some(recording) = &mut self.recording {
                        recording.add(now, Item::Announcement(floor.clone()));
                    }
                    if floor.message.kind() != Kind::ReleaseMultiTalker {
                        self.announcement = Some(floor);
                    }
                }
            }
        }
    }
}

impl Timed for Relay {
    fn deadline(&self) -> Option<Time> {
        earliest([self.hearing.deadline(), self.playout.deadline()])
    }
}
