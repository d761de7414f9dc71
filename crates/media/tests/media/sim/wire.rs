//! Everything that the relay did, and what it meant to the receiver.

use std::net::SocketAddr;

use mcptt_media::LegId;
use mcptt_media::floor::{Body, DenyCause, Message, Packet, Position, RevokeCause};
use mcptt_media::relay::{Channel, DropReason, Ports, Report, Sink};
use rtp_types::RtpPacket;

#[derive(Debug, Default, Clone, PartialEq)]
pub struct Wire {
    /// Milliseconds since the start of the test.
    pub now: u64,
    pub sent: Vec<Sent>,
    pub reports: Vec<Report>,
    pub drops: Vec<DropReason>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Sent {
    pub at: u64,
    pub ports: Ports,
    pub channel: Channel,
    pub to: SocketAddr,
    pub bytes: Vec<u8>,
}

/// The gist of a packet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Got {
    Granted,
    Taken(LegId),
    Idle,
    /// Floor Release Multi Talker.
    Finished(LegId),
    Deny(DenyCause),
    Revoke(RevokeCause),
    Queued(u8),
    NotQueued,
    Ack,
    /// What a non-controlling function passes up, with the reference in its Track Info.
    Request(LegId),
    Release(LegId),
    Query(LegId),
    /// The talker and the sequence number.
    Speech(LegId, u16),
}

impl Sink for Wire {
    fn send(&mut self, ports: Ports, channel: Channel, to: SocketAddr, packet: &[u8]) {
        self.sent.push(Sent { at: self.now, ports, channel, to, bytes: packet.to_vec() });
    }

    fn report(&mut self, report: Report) {
        self.reports.push(report);
    }

    fn dropped(&mut self, reason: DropReason) {
        self.drops.push(reason);
    }
}

impl Sent {
    pub fn rtp(&self) -> RtpPacket<'_> {
        RtpPacket::parse(&self.bytes).unwrap()
    }

    pub fn floor(&self) -> Packet {
        Message::decode(&self.bytes).next().unwrap().unwrap()
    }

    pub fn gist(&self) -> Got {
        if self.channel == Channel::Audio {
            return Got::Speech(LegId(self.rtp().ssrc().into()), self.rtp().sequence_number());
        }
        let Message { body, track_info, .. } = self.floor().message;
        let sender = || LegId(track_info.unwrap().references[0].into());
        match body {
            Body::Request { .. } => Got::Request(sender()),
            Body::Release => Got::Release(sender()),
            Body::QueuePositionRequest => Got::Query(sender()),
            Body::Granted { .. } => Got::Granted,
            Body::Taken(taken) => Got::Taken(LegId(taken.ssrc.unwrap().into())),
            Body::Idle { .. } => Got::Idle,
            Body::ReleaseMultiTalker { ssrc, .. } => Got::Finished(LegId(ssrc.unwrap().into())),
            Body::Deny { cause, .. } => Got::Deny(cause),
            Body::Revoke { cause, .. } => Got::Revoke(cause),
            Body::QueuePositionInfo { position: Position::At(place), .. } => Got::Queued(place),
            Body::QueuePositionInfo { position: Position::NotQueued, .. } => Got::NotQueued,
            Body::Ack { .. } => Got::Ack,
            other => panic!("the server sent {other:?}"),
        }
    }
}
