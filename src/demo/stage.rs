//! Runs the radios for a script: prints what they report, and waits for what should happen.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::time::Duration;

use mcptt_actors::Endpoint;
use mcptt_base::Time;
use mcptt_call::{GroupId, McpttId};
use mcptt_client::{CallEnd, CallEvent, Command, Event, FloorEvent, Heard, Voice};

use super::Error;
use super::cast::{Cast, Name};
use crate::radio::narration::{describe, narrate, say};
use crate::radio::{Fleet, Report, Sharing, Target};

const PATIENCE: Duration = Duration::from_secs(10);
/// Far more than one scene brings.
const MOST_UNCLAIMED: usize = 256;

struct Player {
    radio: usize,
    id: McpttId,
    voice: Voice,
    /// Frames sent in the current burst.
    spoken: u64,
    /// Of each talker's current burst.
    heard: BTreeMap<Voice, Hearing>,
}

#[derive(Default)]
struct Hearing {
    frames: u64,
    longest_delay: Duration,
}

pub struct Stage {
    fleet: Fleet,
    names: Vec<Name>,
    group: GroupId,
    players: BTreeMap<Name, Player>,
    /// This scene's events that the script is yet to ask for. Radios report in any order.
    unclaimed: VecDeque<(Name, Event)>,
    started: Time,
}

impl Stage {
    pub fn new(server: Endpoint, cast: Cast) -> io::Result<Self> {
        let Cast { group, names, members } = cast;
        let fleet = Fleet::new(&Target::udp(server.address), &members, Sharing::none(names.len()))?;
        let mut players = BTreeMap::new();
        for (radio, profile) in members.into_iter().enumerate() {
            let (voice, id) = (Voice::of(&profile.id), profile.id);
            let player = Player { radio, id, voice, spoken: 0, heard: BTreeMap::new() };
            players.insert(names[radio], player);
        }
        say(format!("A server listens on {server}. Each line below is a radio's own report."));
        let started = fleet.now();
        Ok(Self { fleet, names, group, players, unclaimed: VecDeque::new(), started })
    }

    pub fn group(&self) -> GroupId {
        self.group.clone()
    }

    pub fn id(&self, name: Name) -> McpttId {
        self.players[name].id.clone()
    }

    pub fn scene(&mut self, title: &str) {
        self.unclaimed.clear();
        say(format!("\n{title}"));
    }

    pub fn act(&mut self, name: Name, command: Command) {
        self.fleet.command(self.players[name].radio, command);
    }

    /// Waits until `name` has reported `event` in this scene. Each report counts once.
    pub fn expect(&mut self, name: Name, event: Event) -> Result<(), Error> {
        let (wanted, deadline) = ((name, event), self.fleet.now() + PATIENCE);
        loop {
            if let Some(index) = self.unclaimed.iter().position(|seen| *seen == wanted) {
                self.unclaimed.remove(index);
                return Ok(());
            }
            let missed = || Error::Missed(format!("\"{name} {}\"", describe(&wanted.1)));
            let report = self.fleet.next_before(deadline).ok_or_else(missed)?;
            self.note(report)?;
        }
    }

    pub fn pause(&mut self, span: Duration) -> Result<(), Error> {
        let deadline = self.fleet.now() + span;
        while let Some(report) = self.fleet.next_before(deadline) {
            self.note(report)?;
        }
        Ok(())
    }

    /// Releases the floor, and waits until the burst has been heard.
    pub fn finish_talking(&mut self, talker: Name) -> Result<(), Error> {
        self.act(talker, Command::Release);
        self.expect(talker, Event::Floor(FloorEvent::Released))?;
        self.all_hear(talker)
    }

    /// Waits until all the others have heard every frame of a burst that has ended.
    pub fn all_hear(&mut self, talker: Name) -> Result<(), Error> {
        let voice = self.players[talker].voice;
        let spoken = std::mem::take(&mut self.player(talker).spoken);
        let deadline = self.fleet.now() + PATIENCE;
        let others: Vec<Name> =
            self.players.keys().copied().filter(|name| *name != talker).collect();
        for name in others {
            while let frames = self.player(name).heard.entry(voice).or_default().frames
                && frames < spoken
            {
                let missed =
                    || format!("{name} to hear {spoken} frames from {talker}; {frames} came");
                let report = self.fleet.next_before(deadline);
                self.note(report.ok_or_else(|| Error::Missed(missed()))?)?;
            }
            let Hearing { frames, longest_delay } =
                self.player(name).heard.remove(&voice).unwrap_or_default();
            let count = format!("heard {frames} of {spoken} frames from {talker}");
            self.narrate(
                self.fleet.now(),
                name,
                format!("{count}, each within {longest_delay:.1?}"),
            );
        }
        Ok(())
    }

    fn note(&mut self, Report { radio, at, event }: Report) -> Result<(), Error> {
        let name = self.names[radio];
        match event {
            Event::Spoke => self.player(name).spoken += 1,
            Event::Heard(Heard::Speech { voice, .. }) if voice == self.players[name].voice => {
                return Err(Error::Mishap(format!("{name} hears an echo")));
            }
            Event::Heard(Heard::Speech { voice, latency, .. }) => {
                let hearing = self.player(name).heard.entry(voice).or_default();
                hearing.frames += 1;
                hearing.longest_delay = hearing.longest_delay.max(latency);
            }
            Event::Heard(Heard::Duplicate | Heard::Corrupt)
            | Event::Refused(..)
            | Event::Call(CallEvent::ChangeRefused(_))
            | Event::Call(CallEvent::Ended(CallEnd::Refused(_) | CallEnd::UnusableAnswer))
            | Event::Disconnected(_) => {
                return Err(Error::Mishap(format!("{name} {}", describe(&event))));
            }
            event => {
                self.narrate(at, name, describe(&event));
                if self.unclaimed.len() == MOST_UNCLAIMED {
                    self.unclaimed.pop_front();
                }
                self.unclaimed.push_back((name, event));
            }
        }
        Ok(())
    }

    fn player(&mut self, name: Name) -> &mut Player {
        self.players.get_mut(name).expect("the script names only its cast")
    }

    fn narrate(&self, at: Time, name: Name, deed: String) {
        narrate(at - self.started, name, &deed);
    }
}
