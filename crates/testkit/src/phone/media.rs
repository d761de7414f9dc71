//! A call leg's SDP, speech and floor control. Each leg has its own two sockets.

use std::net::SocketAddr;

use crate::media_type::SDP;
use crate::{Dialog, Floor, FloorPacket, Message, Rtp, Socket};

const AUDIO: usize = 0;
const FLOOR: usize = 1;

#[derive(Default)]
pub(super) struct Media {
    sockets: Option<[Box<dyn Socket>; 2]>,
    version: u32,
    /// The server's last offer or answer.
    remote: Option<Message>,
    sequence: u16,
    last_floor: Option<Floor>,
}

impl Media {
    pub fn note(&mut self, message: &Message) {
        if message.part(SDP).is_some() {
            self.remote = Some(message.clone());
        }
    }

    fn socket(&self, channel: usize) -> &dyn Socket {
        self.sockets.as_ref().expect("this leg has sent no SDP")[channel].as_ref()
    }

    fn remote(&self) -> &Message {
        self.remote.as_ref().expect("this leg has read no SDP")
    }

    fn send(&self, channel: usize, bytes: &[u8]) {
        let to = self.remote().media_address(["audio", "application"][channel]);
        self.socket(channel).send(to.expect("a media address"), bytes);
    }

    fn ssrc(&self) -> u32 {
        self.socket(AUDIO).address().port().into()
    }
}

impl Dialog {
    /// This leg's offer or answer (TS 24.379 §6.2.1).
    pub fn sdp(&self) -> String {
        if self.media.borrow().sockets.is_none() {
            self.move_media();
        }
        let (media, device) = (self.media.borrow(), &self.phone.device);
        let [audio, floor] = [AUDIO, FLOOR].map(|c| device.advertised(media.socket(c).address()));
        let host = format!("IN IP{} {}", if audio.is_ipv4() { 4 } else { 6 }, audio.ip());
        let offered = media.remote.as_ref().filter(|remote| remote.status().is_none());
        let parameters =
            offered.and_then(|offer| offer.sdp("a=fmtp:MCPTT ")).unwrap_or(device.floor);
        let (number, version) = (device.payload_type, media.version);
        let packing = if device.octet_aligned { "octet-align=1;" } else { "" };
        format!(
            "v=0\r\no=- 1 {version} {host}\r\ns=-\r\nc={host}\r\nt=0 0\r\n\
             m=audio {} RTP/AVP {number}\r\ni=speech\r\na=rtpmap:{number} AMR-WB/16000\r\n\
             a=fmtp:{number} {packing}mode-change-capability=2;max-red=0\r\n\
             a=ptime:20\r\na=maxptime:240\r\n\
             m=application {} udp MCPTT\r\na=fmtp:MCPTT {parameters}\r\n",
            audio.port(),
            floor.port(),
        )
    }

    /// Takes new ports, which the next SDP names.
    pub fn move_media(&self) {
        let mut media = self.media.borrow_mut();
        media.sockets = Some([AUDIO, FLOOR].map(|_| self.phone.network.bind(self.phone.device.ip)));
        media.version += 1;
    }

    /// Where the server takes this leg's speech.
    pub fn server_audio(&self) -> SocketAddr {
        self.media.borrow().remote().media_address("audio").expect("an audio address")
    }

    /// Behind NAT, sends an RTP keep-alive (RFC 6263 §4.6) and a Floor Ack. Otherwise, nothing.
    pub fn open_nat(&self) {
        if self.phone.device.behind_nat {
            self.media.borrow().send(AUDIO, &[0x80, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
            self.send_floor(10, &[(10, &[0, 0]), (12, &[5, 0])]);
        }
    }

    /// Sends a floor message with these fields, each an id and a value.
    pub fn send_floor(&self, subtype: u8, fields: &[(u8, &[u8])]) {
        let fields = fields.iter().map(|(id, value)| (*id, value.to_vec())).collect();
        let media = self.media.borrow();
        media.send(FLOOR, &FloorPacket { subtype, fields }.write(media.ssrc()));
    }

    pub(super) fn send_on_floor_channel(&self, bytes: &[u8]) {
        self.media.borrow().send(FLOOR, bytes);
    }

    /// The next datagram there, whatever it is. No floor message after it counts as a repeat.
    pub(super) fn take_from_floor_channel(&self, wait: bool) -> Option<Vec<u8>> {
        let mut media = self.media.borrow_mut();
        media.last_floor = None;
        media.socket(FLOOR).receive(wait)
    }

    pub fn press(&self) {
        self.send_floor(0, &[]);
    }

    pub fn press_with_priority(&self, priority: u8) {
        self.send_floor(0, &[(0, &[priority, 0])]);
    }

    pub fn release(&self) {
        self.send_floor(4, &[]);
    }

    /// Skips repeats of the last floor message, unless that is what is expected.
    #[track_caller]
    pub fn expect_floor(&self, wanted: Floor) -> FloorPacket {
        let (mut media, name) = (self.media.borrow_mut(), &self.phone.name);
        loop {
            let Some(bytes) = media.socket(FLOOR).receive(true) else {
                panic!("{name} expected {wanted:?}, but got nothing");
            };
            let packet = FloorPacket::read(&bytes);
            let (got, last) = (packet.meaning(), media.last_floor.replace(packet.meaning()));
            if got == wanted {
                return packet;
            }
            assert!(Some(&got) == last.as_ref(), "{name} expected {wanted:?}, but got {got:?}");
        }
    }

    /// Takes the floor messages that have arrived.
    pub fn floor_messages(&self) -> Vec<Floor> {
        self.arrived(FLOOR).iter().map(|bytes| FloorPacket::read(bytes).meaning()).collect()
    }

    /// Sends one packet, numbered as the server's SDP asks (RFC 3264 §5.1).
    pub fn speak(&self, word: &str) -> Rtp {
        let mut media = self.media.borrow_mut();
        media.sequence += 1;
        let number = media.remote().sdp("a=rtpmap:").and_then(|line| line.split(' ').next());
        let packet = Rtp {
            payload_type: number.expect("an rtpmap").parse().unwrap(),
            marker: false,
            sequence: media.sequence,
            ssrc: media.ssrc(),
            octet_aligned: self.phone.device.octet_aligned,
            word: word.into(),
        };
        media.send(AUDIO, &packet.write());
        packet
    }

    /// The next packet must say this, in the payload type and packing of the device.
    #[track_caller]
    pub fn expect_speech(&self, word: &str) -> Rtp {
        let (name, device) = (&self.phone.name, &self.phone.device);
        let Some(bytes) = self.media.borrow().socket(AUDIO).receive(true) else {
            panic!("{name} expected to hear {word:?}, but heard nothing");
        };
        let packet = Rtp::read(&bytes);
        let got = (packet.word.as_str(), packet.payload_type, packet.octet_aligned);
        assert_eq!(got, (word, device.payload_type, device.octet_aligned), "what {name} heard");
        packet
    }

    /// Sends a datagram from the speech port, as it is.
    pub fn send_audio_bytes(&self, bytes: &[u8]) {
        self.media.borrow().send(AUDIO, bytes);
    }

    /// The next datagram on the speech port must be this one.
    #[track_caller]
    pub fn expect_audio_bytes(&self, bytes: &[u8]) {
        let got = self.media.borrow().socket(AUDIO).receive(true);
        assert_eq!(got.as_deref(), Some(bytes), "what {} received", self.phone.name);
    }

    /// Takes the words that have arrived.
    pub fn heard(&self) -> Vec<String> {
        self.arrived(AUDIO).iter().map(|bytes| Rtp::read(bytes).word).collect()
    }

    #[track_caller]
    pub fn expect_silence(&self) {
        let heard = self.heard();
        assert!(heard.is_empty(), "{} expected silence, but heard {heard:?}", self.phone.name);
    }

    /// Takes an idle floor, is heard by all of `listeners`, and leaves the floor idle again.
    #[track_caller]
    pub fn talk_to(&self, listeners: &[&Self]) {
        self.press();
        self.expect_floor(Floor::Granted);
        self.speak("over");
        for listener in listeners {
            listener.expect_floor(Floor::taken_by(&self.phone.name));
            listener.expect_speech("over");
        }
        self.release();
        for leg in listeners.iter().chain([&self]) {
            leg.expect_floor(Floor::Idle);
        }
    }

    fn arrived(&self, channel: usize) -> Vec<Vec<u8>> {
        std::iter::from_fn(|| self.media.borrow().socket(channel).receive(false)).collect()
    }
}
