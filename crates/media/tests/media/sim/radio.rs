//! A participant's settings, and the packets that it sends.

use std::net::{IpAddr, SocketAddr};

use mcptt_media::floor::{Participant, Urgency};
use mcptt_media::relay::{Command, Ports};
use mcptt_media::sdp::{Description, FloorParameters, Packing};
use mcptt_media::{LegId, PortPair};

/// One comfort noise frame, the shortest there is.
pub const OCTET_ALIGNED: [u8; 7] = [0xf0, 0x4c, 0x11, 0x22, 0x33, 0x44, 0x55];
pub const BANDWIDTH_EFFICIENT: [u8; 7] = [0xf4, 0xc4, 0x48, 0x8c, 0xd1, 0x15, 0x40];

#[derive(Clone)]
pub struct Radio {
    pub leg: LegId,
    pub ports: Ports,
    /// The addresses in its SDP.
    pub declared: PortPair,
    /// The addresses that its packets come from.
    pub actual: PortPair,
    pub signalling_source: Option<IpAddr>,
    pub payload_type: u8,
    pub packing: Packing,
    pub parameters: FloorParameters,
    pub priority: u8,
    pub urgency: Urgency,
    pub receive_only: bool,
    pub multi_talker: bool,
    pub alias: Option<&'static str>,
    pub shares_location: bool,
    pub is_function: bool,
    pub catch_up: bool,
    pub packets_sent: u16,
}

pub fn pair(ip: impl Into<IpAddr>, port: u16) -> PortPair {
    let ip = ip.into();
    PortPair { audio: SocketAddr::new(ip, port), floor: SocketAddr::new(ip, port + 2) }
}

pub fn radio(leg: LegId) -> Radio {
    let address = pair([192, 0, 2, 1], 4 * leg.0 as u16 + 4000);
    Radio {
        leg,
        ports: Ports::Shared,
        declared: address,
        actual: address,
        signalling_source: Some(address.audio.ip()),
        payload_type: 97,
        packing: Packing::OctetAligned,
        parameters: FloorParameters::default(),
        priority: 0,
        urgency: Urgency::Normal,
        receive_only: false,
        multi_talker: true,
        alias: None,
        shares_location: false,
        is_function: false,
        catch_up: false,
        packets_sent: 0,
    }
}

impl Radio {
    pub fn queueing(mut self) -> Self {
        self.parameters.queueing = true;
        self
    }

    pub fn priority(self, priority: u8) -> Self {
        Self { priority, ..self }
    }

    pub fn urgency(self, urgency: Urgency) -> Self {
        Self { urgency, ..self }
    }

    pub fn without_multi_talker(self) -> Self {
        Self { multi_talker: false, ..self }
    }

    pub fn mc_priority(mut self, priority: u8) -> Self {
        self.parameters.priority = Some(priority);
        self
    }

    pub fn implicit_request(mut self) -> Self {
        self.parameters.implicit_request = true;
        self
    }

    pub fn receive_only(self) -> Self {
        Self { receive_only: true, ..self }
    }

    pub fn catching_up(self) -> Self {
        Self { catch_up: true, ..self }
    }

    pub fn codec(self, payload_type: u8, packing: Packing) -> Self {
        Self { payload_type, packing, ..self }
    }

    pub fn behind_nat(self) -> Self {
        let actual = pair([203, 0, 113, 1], self.actual.audio.port() + 50_000);
        let declared = pair([10, 0, 0, self.leg.0 as u8], 4000);
        Self { actual, declared, signalling_source: Some(actual.audio.ip()), ..self }
    }

    pub fn on_own_ports(self) -> Self {
        Self { ports: Ports::Own(self.leg), ..self }
    }

    pub fn description(&self) -> Description {
        Description::offer(self.declared, self.payload_type, self.packing, self.parameters)
    }

    pub fn set_leg(&self, remote: Description) -> Command {
        let Self { leg, ports, signalling_source, catch_up, .. } = *self;
        Command::SetLeg { leg, ports, remote, signalling_source, catch_up }
    }

    pub fn participant(&self) -> Participant {
        Participant {
            id: format!("sip:{}@example.org", self.leg).into(),
            priority: self.priority,
            urgency: self.urgency,
            receive_only: self.receive_only,
            multi_talker: self.multi_talker,
            parameters: self.parameters,
            audio_ssrc: self.leg.0 as u32,
            alias: self.alias.map(Into::into),
            shares_location: self.shares_location,
            is_function: self.is_function,
        }
    }

    /// The next packet of speech. Sequence numbers start at 0, and the marker is never set.
    pub fn speech(&mut self) -> Vec<u8> {
        self.rtp(match self.packing {
            Packing::OctetAligned => &OCTET_ALIGNED,
            Packing::BandwidthEfficient => &BANDWIDTH_EFFICIENT,
        })
    }

    pub fn rtp(&mut self, payload: &[u8]) -> Vec<u8> {
        let sequence = self.packets_sent;
        self.packets_sent += 1;
        let timestamp = (u32::from(sequence) * 320).to_be_bytes();
        let ssrc = (self.leg.0 as u32).to_be_bytes();
        [&[0x80, self.payload_type][..], &sequence.to_be_bytes(), &timestamp, &ssrc, payload]
            .concat()
    }
}
