//! Writes a description straight into one buffer, since a fan-out does so for every leg.

use std::fmt::{self, Display, Write};
use std::net::IpAddr;

use bytes::Bytes;

use super::{Audio, Description, Direction, FloorChannel, Packing, Protection, Stream};

impl Description {
    /// The SDP text. `session_id` and `version` go in the `o=` line; RFC 3264 §5 wants both below
    /// 2^63, so their top bits are left out.
    pub fn write(&self, session_id: u64, version: u64) -> Bytes {
        let mut text = String::with_capacity(448);
        self.write_to(&mut text, session_id & (u64::MAX >> 1), version & (u64::MAX >> 1))
            .expect("a String accepts every write");
        // A leg keeps it for as long as it lasts.
        Bytes::copy_from_slice(text.as_bytes())
    }

    fn write_to(&self, out: &mut String, session_id: u64, version: u64) -> fmt::Result {
        let ip = self.audio.address.ip();
        let host = Host(ip);
        write!(out, "v=0\r\no=- {session_id} {version} {host}\r\ns=-\r\nc={host}\r\nt=0 0\r\n")?;
        out.push_str(self.protection.session_lines());
        let mut floor = self.floor;
        for stream in self.streams.iter() {
            match stream {
                Stream::Audio => write_audio(out, &self.audio, &self.protection)?,
                Stream::Floor => match floor.take() {
                    Some(channel) => write_floor(out, channel, ip)?,
                    None => out.push_str("m=application 0 udp MCPTT\r\n"),
                },
                Stream::Refused(line) => write!(out, "m={line}\r\n")?,
            }
        }
        floor.map_or(Ok(()), |added| write_floor(out, added, ip))
    }
}

fn write_audio(out: &mut String, audio: &Audio, protection: &Protection) -> fmt::Result {
    let Audio { payload_type, format, .. } = audio;
    let (port, profile) = (audio.address.port(), protection.profile());
    write!(out, "m=audio {port} {profile} {payload_type}\r\ni=speech\r\n")?;
    write!(out, "a=rtpmap:{payload_type} AMR-WB/16000\r\n")?;

    let mut fmtp = Fmtp::new(out, payload_type);
    fmtp.flag("octet-align=1", audio.packing == Packing::OctetAligned)?;
    fmtp.value("mode-set", format.mode_list())?;
    fmtp.value("mode-change-period", format.mode_change_period)?;
    fmtp.value("mode-change-capability", format.mode_change_capability)?;
    fmtp.value("mode-change-neighbor", format.mode_change_neighbor)?;
    fmtp.value("max-red", format.max_red)?;
    fmtp.end();

    if let Some(ptime) = audio.ptime {
        write!(out, "a=ptime:{ptime}\r\n")?;
    }
    if let Some(maxptime) = audio.maxptime {
        write!(out, "a=maxptime:{maxptime}\r\n")?;
    }
    if audio.direction != Direction::SendRecv {
        write!(out, "a={}\r\n", audio.direction)?;
    }
    out.push_str(protection.speech_lines());
    Ok(())
}

fn write_floor(out: &mut String, channel: FloorChannel, session_ip: IpAddr) -> fmt::Result {
    let FloorChannel { address, parameters } = channel;
    write!(out, "m=application {} udp MCPTT\r\n", address.port())?;
    if address.ip() != session_ip {
        write!(out, "c={}\r\n", Host(address.ip()))?;
    }
    let mut fmtp = Fmtp::new(out, "MCPTT");
    fmtp.flag("mc_queueing", parameters.queueing)?;
    fmtp.value("mc_priority", parameters.priority)?;
    fmtp.flag("mc_granted", parameters.granted)?;
    fmtp.flag("mc_implicit_request", parameters.implicit_request)?;
    fmtp.value("mc_ssrc", parameters.ssrc)?;
    fmtp.value("mc_floor_ssrc", parameters.floor_ssrc)?;
    fmtp.flag("mc_no_floor_ctrl", parameters.no_floor_ctrl)?;
    fmtp.end();
    Ok(())
}

struct Host(IpAddr);

impl Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IN {} {}", if self.0.is_ipv4() { "IP4" } else { "IP6" }, self.0)
    }
}

/// An `a=fmtp` line, which is left out if it gets no parameter.
struct Fmtp<'a, F> {
    out: &'a mut String,
    unwritten_format: Option<F>,
}

impl<'a, F: Display> Fmtp<'a, F> {
    fn new(out: &'a mut String, format: F) -> Self {
        Self { out, unwritten_format: Some(format) }
    }

    fn flag(&mut self, name: &str, set: bool) -> fmt::Result {
        if set { self.item(name) } else { Ok(()) }
    }

    fn value(&mut self, name: &str, value: Option<impl Display>) -> fmt::Result {
        value.map_or(Ok(()), |value| self.item(format_args!("{name}={value}")))
    }

    fn item(&mut self, item: impl Display) -> fmt::Result {
        match self.unwritten_format.take() {
            Some(format) => write!(self.out, "a=fmtp:{format} {item}"),
            None => write!(self.out, ";{item}"),
        }
    }

    fn end(self) {
        if self.unwritten_format.is_none() {
            self.out.push_str("\r\n");
        }
    }
}
