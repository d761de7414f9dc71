//! Simulated radios on real sockets. One thread drives them all, with no task or allocation for
//! a packet of speech.

mod agenda;
#[cfg(test)]
mod call_tests;
mod clock;
mod delays;
mod destination;
mod interrupt;
mod lane;
mod link;
pub mod narration;
mod poller;
mod provision;
mod radios;
mod routes;
mod stream;
mod target;
#[cfg(test)]
mod tests;
mod wires;

use std::io;
use std::time::Duration;

use mcptt_base::{Time, Timed, earliest};
use mcptt_client::{Command, Event, FRAME_TIME, Profile};
use mcptt_media::relay::Channel;

pub use self::agenda::Agenda;
pub use self::clock::Clock;
pub use self::delays::{Delays, Percentiles};
pub use self::destination::Destination;
pub use self::interrupt::Interrupt;
use self::lane::Batch;
use self::link::Arrival;
use self::poller::Ready;
pub use self::provision::{Provision, quoted};
use self::radios::Radios;
pub use self::target::{ServerUrl, Target, transport};
use self::wires::Wires;
pub use self::wires::{Retransmissions, Sharing};

/// Speech is read this often at least. It is timed by its arrival, so the wait adds no delay.
const LONGEST_TURN: Duration = Duration::from_millis(5);
const REDIAL_AFTER: Duration = Duration::from_millis(100);
/// Of one socket in one turn, so that a flood cannot stop the clock.
const MOST_BATCHES: usize = 64;
/// In one turn, so that the talkers keep their pace while a large group is invited.
const MOST_CONTROL_SOCKETS: usize = 64;
const MOST_SPEECH_SOCKETS: usize = 1024;

#[derive(Debug)]
pub struct Report {
    /// The position of its profile.
    pub radio: usize,
    /// When it happened, however long the report then waited.
    pub at: Time,
    pub event: Event,
}

pub struct Fleet {
    pub clock: Clock,
    /// How late the radios' timers have run.
    pub lag: Delays,
    radios: Radios,
    redial: Option<Time>,
    ready: Ready,
    speaking: Ready,
    batch: Batch,
    buffer: Vec<u8>,
}

impl Fleet {
    /// The profiles' user names must differ.
    pub fn new(target: &Target, profiles: &[Profile], sharing: Sharing) -> io::Result<Self> {
        Ok(Self {
            clock: Clock::start(),
            lag: Delays::default(),
            radios: Radios::new(Wires::open(target, sharing)?, profiles),
            redial: None,
            ready: Ready::up_to(MOST_CONTROL_SOCKETS),
            speaking: Ready::up_to(MOST_SPEECH_SOCKETS),
            batch: Batch::default(),
            buffer: vec![0; mcptt_sip::MAX_MESSAGE],
        })
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn command(&mut self, radio: usize, command: Command) {
        self.radios.command(self.now(), radio, command);
    }

    /// Waits for a packet, `deadline` or a few milliseconds, and does what is then to be done.
    /// Take all the reports before the next turn.
    pub fn turn(&mut self, deadline: Option<Time>) {
        let (now, wires) = (self.now(), &self.radios.wires);
        let at_once = (!wires.reports.is_empty()).then_some(now);
        let until = earliest([at_once, deadline, self.radios.agenda.deadline()]);
        let wait = until.map_or(LONGEST_TURN, |until| LONGEST_TURN.min(until - now));
        wires.control.wait(&mut self.ready, wait);
        // Speech first, so that what ends a burst or a call does not overtake its frames.
        self.read_speech();
        self.read_control();
        self.keep_time();
    }

    pub fn next_report(&mut self) -> Option<Report> {
        self.radios.wires.reports.pop_front()
    }

    /// The next report, or `None` once `deadline` has come, even if reports are waiting.
    pub fn next_before(&mut self, deadline: Time) -> Option<Report> {
        while self.now() < deadline {
            match self.next_report() {
                None => self.turn(Some(deadline)),
                report => return report,
            }
        }
        None
    }

    pub fn retransmissions(&self) -> Retransmissions {
        self.radios.wires.retransmissions
    }

    /// Datagrams for which the radios' own sockets had no room. It is slow to find out.
    pub fn dropped(&self) -> u64 {
        self.radios.wires.dropped()
    }

    fn read_speech(&mut self) {
        for _ in 0..MOST_BATCHES {
            self.radios.wires.speech.wait(&mut self.speaking, Duration::ZERO);
            for lane in self.speaking.iter() {
                read_media(&mut self.radios, &mut self.batch, self.clock, lane, Channel::Audio);
            }
            if !self.speaking.may_be_partial() {
                return;
            }
        }
    }

    fn read_control(&mut self) {
        let mut arrivals = Vec::new();
        for number in self.ready.iter() {
            let links = &mut self.radios.wires.links;
            if let Some(lane) = number.checked_sub(links.len()) {
                read_media(&mut self.radios, &mut self.batch, self.clock, lane, Channel::Floor);
                continue;
            }
            let now = self.clock.now();
            links[number].on_ready(now, &mut self.buffer, &mut arrivals);
            for arrival in arrivals.drain(..) {
                if let Arrival::Lost(_) = arrival {
                    self.redial.get_or_insert(now + REDIAL_AFTER);
                }
                self.radios.on_sip(now, number, arrival);
            }
        }
    }

    fn keep_time(&mut self) {
        let until = self.now();
        while let Some((due, radio)) = self.radios.agenda.take_due(until) {
            let now = self.now();
            // A talker that has missed several frames catches up at once, and each was late.
            std::iter::successors(Some(now - due), |lag| lag.checked_sub(FRAME_TIME))
                .for_each(|lag| self.lag.record(lag));
            self.radios.drive(radio, now, |radio, out| radio.tick(now, out));
        }
        if self.redial.is_some_and(|at| at <= until) {
            self.redial = self.radios.wires.redial().then(|| until + REDIAL_AFTER);
        }
    }
}

fn read_media(radios: &mut Radios, batch: &mut Batch, clock: Clock, lane: usize, channel: Channel) {
    for _ in 0..MOST_BATCHES {
        batch.fill(radios.wires.lanes[lane].port(channel));
        let arrival = clock.translator();
        for (datagram, source, stamp) in batch.datagrams() {
            radios.on_media(arrival(None), arrival(stamp), channel, (lane, source), datagram);
        }
        if !batch.is_full() {
            return;
        }
    }
}
