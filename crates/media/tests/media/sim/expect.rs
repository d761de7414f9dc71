//! What has reached each leg.

use mcptt_media::LegId;
use mcptt_media::floor::Body;
use mcptt_media::relay::Channel;

use super::{Call, Got, Sent, Speech};

impl Call {
    /// Takes the packets that have reached the leg on either channel.
    pub fn take(&mut self, leg: LegId) -> Vec<Sent> {
        let actual = self.radio(leg).actual;
        let reached = |sent: &mut Sent| sent.to == actual.audio || sent.to == actual.floor;
        self.wire.sent.extract_if(.., reached).collect()
    }

    pub fn take_speech(&mut self, leg: LegId) -> Vec<Sent> {
        self.take(leg).into_iter().filter(|sent| sent.channel == Channel::Audio).collect()
    }

    pub fn take_bodies(&mut self, leg: LegId) -> Vec<Body> {
        let floor = self.take(leg).into_iter().filter(|sent| sent.channel == Channel::Floor);
        floor.map(|sent| sent.floor().message.body).collect()
    }

    pub fn timeline(&mut self, leg: LegId) -> Vec<(u64, Got)> {
        self.take(leg).iter().map(|sent| (sent.at, sent.gist())).collect()
    }

    pub fn floor_timeline(&mut self, leg: LegId) -> Vec<(u64, Got)> {
        self.timeline(leg).into_iter().filter(|(_, got)| !matches!(got, Speech(..))).collect()
    }

    /// Exactly this has reached the leg since it was last asked.
    #[track_caller]
    pub fn expect<const N: usize>(&mut self, leg: LegId, expected: [Got; N]) {
        let got: Vec<Got> = self.take(leg).iter().map(Sent::gist).collect();
        assert_eq!(got, expected, "leg {leg} at {} ms", self.wire.now);
    }

    /// The same, in hexadecimal with any spacing.
    #[track_caller]
    pub fn expect_bytes<const N: usize>(&mut self, leg: LegId, expected: [&str; N]) {
        let got: Vec<_> = self.take(leg).iter().map(|sent| hex::encode(&sent.bytes)).collect();
        assert_eq!(got, expected.map(|text| text.split_whitespace().collect::<String>()));
    }

    /// The same, with the Floor Indicator of each message.
    #[track_caller]
    pub fn expect_indicated<const N: usize>(&mut self, leg: LegId, expected: [(Got, u16); N]) {
        let indicated = |sent: &Sent| (sent.gist(), sent.floor().message.indicator.unwrap().0);
        assert_eq!(self.take(leg).iter().map(indicated).collect::<Vec<_>>(), expected);
    }

    #[track_caller]
    pub fn expect_nothing(&self) {
        assert_eq!(self.wire.sent.iter().map(Sent::gist).collect::<Vec<_>>(), []);
    }
}
