//! Gives each input to its radio, and follows the radio's deadline and media peers.

use std::net::SocketAddr;
use std::sync::Arc;

use mcptt_base::{Rng, Time, Timed};
use mcptt_client::{Command, Event, Profile, Radio};
use mcptt_media::relay::Channel;
use mcptt_sip::Unreadable;

use super::link::Arrival;
use super::routes::{Path, Routes};
use super::wires::{Output, Wires};
use super::{Agenda, Report};

/// Speech first, so that what ends a burst does not overtake its frames.
const CHANNELS: [Channel; 2] = [Channel::Audio, Channel::Floor];

struct Unit {
    radio: Radio,
    peers: [Option<SocketAddr>; 2],
    /// When it last made a call. Unclaimed media from before that is of a call that it has left.
    dialled: Option<Time>,
}

pub struct Radios {
    units: Vec<Unit>,
    routes: Routes,
    pub agenda: Agenda,
    pub wires: Wires,
}

impl Radios {
    pub fn new(wires: Wires, profiles: &[Profile]) -> Self {
        let mut routes = Routes::default();
        let unit = |(index, profile): (usize, &Profile)| {
            let flow = wires.links[wires.link_of(index)].flow;
            let ports = wires.lanes[wires.lane_of(index)].ports;
            let radio = Radio::new(profile.clone(), flow, ports, Rng::new(rand::random()));
            routes.add(index, profile, radio.owner());
            Unit { radio, peers: [None; 2], dialled: None }
        };
        let units = profiles.iter().enumerate().map(unit).collect();
        Self { units, routes, agenda: Agenda::new(profiles.len()), wires }
    }

    pub fn command(&mut self, now: Time, radio: usize, command: Command) {
        if let Command::Call(_) | Command::Rejoin = command {
            self.units[radio].dialled = Some(now);
        }
        self.drive(radio, now, |it, out| it.command(now, command, out));
    }

    /// What the radio reports is dated `at`.
    pub fn drive(&mut self, radio: usize, at: Time, act: impl FnOnce(&mut Radio, &mut Output)) {
        let (lane, unit) = (self.wires.lane_of(radio), &mut self.units[radio]);
        let mut out = Output { wires: &mut self.wires, radio, at };
        act(&mut unit.radio, &mut out);
        for (channel, known) in CHANNELS.into_iter().zip(&mut unit.peers) {
            let peer = unit.radio.media_peer(channel);
            if peer == *known {
                continue;
            }
            if let Some(old) = std::mem::replace(known, peer) {
                self.routes.give_up((lane, old), radio);
            }
            let Some(peer) = peer else { continue };
            let unclaimed = self.routes.claim(at, (lane, peer), radio).into_iter();
            for early in unclaimed.filter(|early| unit.dialled.is_some_and(|at| at <= early.at)) {
                out.at = if channel == Channel::Audio { early.at } else { at };
                unit.radio.receive_media(out.at, channel, peer, &early.datagram, &mut out);
            }
        }
        self.agenda.set(radio, unit.radio.deadline());
    }

    /// `at` is when the datagram reached this host.
    pub fn on_media(&mut self, now: Time, at: Time, channel: Channel, path: Path, datagram: &[u8]) {
        let Some(radio) = self.routes.listener(path, at, datagram) else { return };
        if channel == Channel::Audio {
            // Listening moves no deadline, and this is most of the work.
            let out = &mut Output { wires: &mut self.wires, radio, at };
            self.units[radio].radio.receive_media(at, channel, path.1, datagram, out);
        } else {
            self.drive(radio, at, |it, out| it.receive_media(now, channel, path.1, datagram, out));
        }
    }

    pub fn on_sip(&mut self, now: Time, link: usize, arrival: Arrival) {
        let sharers = (link..self.units.len()).step_by(self.wires.links.len());
        match arrival {
            Arrival::Message(bytes) => {
                match mcptt_sip::parse(&bytes, self.wires.links[link].flow) {
                    Ok(message) => {
                        let only = (sharers.len() == 1).then_some(link);
                        if let Some(radio) = only.or_else(|| self.routes.addressee(&message)) {
                            self.drive(radio, now, |it, out| it.receive_message(now, message, out));
                        }
                    }
                    Err(Unreadable::Refused { reply, .. }) => {
                        let Wires { links, target, control, .. } = &mut self.wires;
                        links[link].send(&reply.bytes, target, control);
                    }
                    Err(Unreadable::Garbage) => {}
                }
            }
            Arrival::Lost(error) => {
                let cause = Arc::<str>::from(error.to_string());
                let report =
                    |radio| Report { radio, at: now, event: Event::Disconnected(cause.clone()) };
                self.wires.reports.extend(sharers.map(report));
            }
            Arrival::Regained => sharers.for_each(|it| self.command(now, it, Command::Register)),
        }
    }
}
