//! What becomes of a datagram that arrives on one of the call's ports.

use std::net::SocketAddr;
use std::sync::Arc;

use mcptt_base::Time;
use rtp_types::RtpPacket;

use super::arrival::Arrival;
use super::speech::{Clear, Outgoing};
use super::tape::Item;
use super::{Burst, Channel, DropReason, Ports, Relay, Report, Sink};
use crate::LegId;
use crate::amr::Packing;
use crate::floor::Message;

/// Well above twelve frames of the highest mode, and any floor message that a client sends.
const LARGEST_DATAGRAM: usize = 2048;

impl Relay {
    pub fn receive(
        &mut self,
        now: Time,
        ports: Ports,
        channel: Channel,
        source: SocketAddr,
        datagram: &[u8],
        sink: &mut impl Sink,
    ) {
        let Some(id) = self.sources.identify(ports, channel, source) else {
            return sink.dropped(DropReason::UnknownSource);
        };
        match channel {
            _ if datagram.len() > LARGEST_DATAGRAM => sink.dropped(DropReason::Malformed),
            Channel::Audio => self.receive_audio(now, id, source, datagram, sink),
            Channel::Floor => self.receive_floor(now, id, source, datagram, sink),
        }
    }

    fn receive_floor(
        &mut self,
        now: Time,
        id: LegId,
        source: SocketAddr,
        datagram: &[u8],
        sink: &mut impl Sink,
    ) {
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let Some(route) = &mut leg.floor else { return };
        if datagram.is_empty() {
            return sink.dropped(DropReason::NotSpeech);
        }
        for packet in Message::decode(datagram) {
            let Ok(packet) = packet else {
                sink.dropped(DropReason::Malformed);
                continue;
            };
            let moved = self.sources.learn(id, route, source, sink);
            if let Some(missed) = leg.history.missed.take().filter(|_| moved) {
                route.send(&missed, sink);
            }
            if !leg.history.allows_floor_message(now) {
                return sink.dropped(DropReason::TooFrequent);
            }
            self.playout.expect_reply(id);
            sink.report(Report::Floor(id, packet.message));
        }
    }

    fn receive_audio(
        &mut self,
        now: Time,
        id: LegId,
        source: SocketAddr,
        datagram: &[u8],
        sink: &mut impl Sink,
    ) {
        let Some(leg) = self.legs.get_mut(&id) else { return };
        let arrival = Arrival::classify(datagram, &self.payload_types, leg);
        if matches!(arrival, Arrival::Speech(_) | Arrival::ProtectedSpeech | Arrival::KeepAlive)
            && self.sources.learn(id, &mut leg.audio, source, sink)
        {
            leg.history.in_stream = false;
        }
        match arrival {
            Arrival::Speech(packet) => {
                let clear = Some((&packet, leg.packing));
                self.forward(now, id, datagram, clear, sink);
            }
            Arrival::ProtectedSpeech => self.forward(now, id, datagram, None, sink),
            // Listeners report too, so this needs no permission to talk.
            Arrival::Srtcp if leg.history.allows_srtcp(now) => {
                let others = self.legs.iter().filter(|(other, _)| **other != id);
                others.for_each(|(_, leg)| leg.audio.send(datagram, sink));
            }
            Arrival::Srtcp => sink.dropped(DropReason::TooFrequent),
            Arrival::KeepAlive | Arrival::Rtcp => sink.dropped(DropReason::NotSpeech),
            Arrival::Garbage => sink.dropped(DropReason::Malformed),
        }
    }

    /// SSRC, sequence number and timestamp stay the talker's, so a listener sees a new stream
    /// when the talker changes, and not a jump in an old one. `clear` is `None` for SRTP.
    fn forward(
        &mut self,
        now: Time,
        talker: LegId,
        datagram: &[u8],
        clear: Option<(&RtpPacket, Packing)>,
        sink: &mut impl Sink,
    ) {
        self.hearing.packet(now, talker, sink);
        let Some(burst) = self.talkers.get_mut(&talker) else {
            return sink.dropped(DropReason::NotPermitted);
        };
        let first = std::mem::replace(burst, Burst::Running) == Burst::Awaited;
        self.recording.take_if(|recording| recording.is_spent(now));

        let mut outgoing = match clear {
            Some((packet, packing)) => {
                Outgoing::Clear(Clear::new(datagram, packet, packing, first, &mut self.scratch))
            }
            None => Outgoing::Protected(datagram),
        };
        let mut stored = None;
        let mut store = |outgoing: &mut Outgoing| {
            Item::Speech(Arc::clone(stored.get_or_insert_with(|| Arc::new(outgoing.store()))))
        };
        let mut undeliverable = false;
        for (&id, leg) in self.legs.iter_mut().filter(|(id, _)| **id != talker) {
            if self.playout.delays(id) {
                self.playout.delay(now, id, leg, store(&mut outgoing), sink);
            } else if !outgoing.send(leg, sink) {
                undeliverable = true;
            }
        }
        if undeliverable {
            sink.dropped(DropReason::Malformed);
        }
        if let Some(recording) = self.recording.as_mut().filter(|kept| !kept.is_full(now)) {
            recording.add_speech(now, store(&mut outgoing), self.announcement.as_ref());
        }
    }
}
