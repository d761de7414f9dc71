//! Watches the speech that the servers send: who gets it, and how many voices at once.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_testkit::Transit;

use crate::town::{Name, STRANGER, Town};

/// A voice that pauses for longer has stopped.
const PAUSE: Duration = Duration::from_millis(60);
/// Voices that go on together for this long are not taking turns.
const TOGETHER: Duration = Duration::from_millis(100);

/// Whom a talker means to speak to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Audience {
    Group(Name),
    Parties(Vec<Name>),
    /// An ad hoc group, or the holder of an alias.
    Staff,
    /// Any group, since the radio does not say which call it rejoins.
    Unknown,
}

impl Audience {
    fn includes(&self, listener: Name, town: Town) -> bool {
        match self {
            Self::Group(group) => town.members(group).contains(&listener),
            Self::Parties(parties) => parties.contains(&listener),
            Self::Staff | Self::Unknown => listener != STRANGER,
        }
    }

    fn most_talkers(&self) -> usize {
        match self {
            Self::Group(group) => Town::most_talkers(group),
            Self::Parties(_) | Self::Staff => 1,
            Self::Unknown => 2,
        }
    }
}

struct Spell {
    talker: Name,
    most_talkers: usize,
    began: Time,
    last: Time,
}

#[derive(Default)]
pub struct Speech {
    /// By SSRC, which a relay leaves as it is.
    voices: BTreeMap<[u8; 4], (Name, Audience)>,
    /// By a call's port and a listener's.
    streams: BTreeMap<[SocketAddr; 2], Vec<Spell>>,
}

fn ssrc(packet: &Transit) -> Option<[u8; 4]> {
    packet.bytes.get(8..12)?.try_into().ok()
}

impl Speech {
    pub fn spoken(&mut self, talker: Name, audience: &Audience, packet: &Transit) {
        self.voices.extend(ssrc(packet).map(|ssrc| (ssrc, (talker, audience.clone()))));
    }

    pub fn relayed(&mut self, now: Time, listener: Name, town: Town, packet: &Transit) {
        let (talker, audience) = &self.voices[&ssrc(packet).expect("speech")];
        assert!(
            *talker != STRANGER && audience.includes(listener, town),
            "an outsider hears: {listener} gets what {talker} says to {audience:?}"
        );
        let spells = self.streams.entry([packet.from, packet.to]).or_default();
        spells.retain(|spell| now - spell.last <= PAUSE);
        match spells.iter_mut().find(|spell| spell.talker == *talker) {
            Some(spell) => spell.last = now,
            None => spells.push(Spell {
                talker,
                most_talkers: audience.most_talkers(),
                began: now,
                last: now,
            }),
        }
        // The last to begin counts from then, and so must all the others.
        for latest in spells.iter() {
            let lasts = |spell: &&Spell| {
                spell.began <= latest.began && spell.last - latest.began >= TOGETHER
            };
            let together: Vec<_> = spells.iter().filter(lasts).collect();
            let allowed = together.iter().map(|spell| spell.most_talkers).max().unwrap_or(0);
            let names = || together.iter().map(|spell| spell.talker).collect::<Vec<_>>();
            assert!(together.len() <= allowed, "too many talkers: {listener} hears {:?}", names());
        }
    }
}
