//! Several calls whose relays are wired together, as those of a temporary group are.

use std::ops::{Index, IndexMut};

use mcptt_media::LegId;
use mcptt_media::floor::{Config, Message, Talker, TrackInfo};

use super::{Call, Radio, config, pair, radio};

pub const ERIN: LegId = LegId(5);
/// The controlling function, and two constituents. Each names its call, and the link above it.
pub const TOP: LegId = LegId(10);
pub const EAST: LegId = LegId(11);
pub const WEST: LegId = LegId(12);

pub fn member(leg: LegId) -> Radio {
    let address = pair([127, 0, 0, 1], 4 * leg.0 as u16 + 4000);
    let signalling_source = Some(address.audio.ip());
    Radio { declared: address, actual: address, signalling_source, ..radio(leg) }
}

pub fn function(leg: LegId) -> Radio {
    Radio { is_function: true, ..member(leg).priority(9).queueing() }
}

/// The message as it travels between functions for `who`, whose number is its reference.
pub fn about(who: LegId, message: impl Into<Message>) -> Message {
    let references = vec![who.0 as u32];
    let track = TrackInfo { queueing: true, participant_type: "unknown".into(), references };
    Message { track_info: Some(track.into()), ..message.into() }
}

pub fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text.split_whitespace().collect::<String>()).unwrap()
}

pub struct Network {
    pub calls: [Call; 3],
    /// Each merged call, and the one above it.
    links: Vec<(LegId, LegId)>,
    /// Whether packets between the calls are lost.
    pub lossy: bool,
}

impl Network {
    /// Three separate calls with these members.
    pub fn of(top: &[Radio], east: &[Radio], west: &[Radio]) -> Self {
        Self::configured(config(), top, east, west)
    }

    pub fn configured(config: Config, top: &[Radio], east: &[Radio], west: &[Radio]) -> Self {
        let mut calls = [top, east, west].map(|it| Call::configured(config.clone(), it.to_vec()));
        calls[0].server.set_temporary(true);
        Self { calls, links: Vec::new(), lossy: false }
    }

    /// Both constituents under the controlling function, with the floor idle.
    pub fn merged(mut self) -> Self {
        self.merge(EAST, TOP);
        self.merge(WEST, TOP);
        self.forget();
        self
    }

    /// The INVITE and its 200. The INFO is left to [`Self::report`].
    pub fn merge(&mut self, lower: LegId, upper: LegId) -> Option<Talker> {
        let talker = self[lower].subordinate(function(lower));
        self[upper].join(function(lower));
        self.links.push((lower, upper));
        self.deliver();
        talker
    }

    pub fn report(&mut self, lower: LegId, talker: Talker) {
        self.on(TOP, |top| {
            top.serve(|server, now, out| server.request_for(now, lower, talker, out))
        });
    }

    pub fn split(&mut self, lower: LegId) {
        for (_, upper) in self.links.extract_if(.., |link| link.0 == lower).collect::<Vec<_>>() {
            self[upper].leave(lower);
            self[lower].leave(lower);
        }
        self.deliver();
    }

    /// Something happens in one call, and spreads.
    pub fn on<R>(&mut self, call: LegId, event: impl FnOnce(&mut Call) -> R) -> R {
        let result = event(&mut self[call]);
        self.deliver();
        result
    }

    pub fn talk(&mut self, call: LegId, leg: LegId, millis: u64) {
        for _ in 0..millis / 20 {
            self.on(call, |call| call.say(leg));
            self.advance(20);
        }
    }

    pub fn advance(&mut self, millis: u64) {
        for _ in 0..millis / 20 {
            self.calls.iter_mut().for_each(|call| call.advance(20));
            self.deliver();
        }
    }

    pub fn forget(&mut self) {
        self.calls.iter_mut().for_each(Call::forget);
    }

    #[track_caller]
    pub fn expect_nothing(&self) {
        self.calls.iter().for_each(Call::expect_nothing);
    }

    fn deliver(&mut self) {
        for _ in 0..100 {
            let mut quiet = true;
            for (lower, upper) in self.links.clone() {
                for (from, to) in [(lower, upper), (upper, lower)] {
                    for sent in self[from].take(lower) {
                        quiet = false;
                        if !self.lossy {
                            self[to].send_bytes(lower, sent.channel, &sent.bytes);
                        }
                    }
                }
            }
            if quiet {
                return;
            }
        }
        panic!("the functions keep answering each other");
    }
}

impl Index<LegId> for Network {
    type Output = Call;

    fn index(&self, call: LegId) -> &Call {
        &self.calls[(call.0 - TOP.0) as usize]
    }
}

impl IndexMut<LegId> for Network {
    fn index_mut(&mut self, call: LegId) -> &mut Call {
        &mut self.calls[(call.0 - TOP.0) as usize]
    }
}
