//! One run: a minute of chaos, and then the calm in which everything must end.

use std::collections::BTreeSet;
use std::fmt::Arguments;
use std::time::Duration;

use mcptt_base::{Rng, Time, earliest};
use mcptt_client::Command;
use mcptt_testkit::{Message, Sim, Transit, secs};

use crate::Tally;
use crate::air::Air;
use crate::dice::Dice;
use crate::person::{AUDIO, Person, SIP};
use crate::requests::{Requests, summary};
use crate::speech::Speech;
use crate::town::{DOMAINS, POLICE, STAFF, STRANGER, Town};

const CHAOS: Duration = Duration::from_secs(60);
/// Longer than a session timer, which is all that ends a leg that only one side knows of.
const CALM: Duration = Duration::from_secs(2400);
/// Longer than a registration, and than a partner's search for an ad hoc call's participants.
const SILENCE: Duration = Duration::from_secs(2 * 86_400);
/// An affiliation at a partner is for 136 years, and stays if a crash has lost its withdrawal.
const FOR_EVER: Duration = Duration::from_secs(100 * 365 * 86_400);

pub struct Run {
    pub sim: Sim,
    pub dice: Dice,
    pub town: Town,
    air: Air,
    people: Vec<Person>,
    speech: Speech,
    /// These three are by server.
    pub requests: [Requests; 2],
    pub down_until: [Option<Time>; 2],
    /// It is killed as its next SIP message comes.
    pub doomed: Option<usize>,
    tally: Tally,
    /// Set if every event is printed.
    trace_from: Option<Time>,
}

fn server_of(address: std::net::SocketAddr) -> usize {
    usize::from(address.ip() != std::net::Ipv4Addr::LOCALHOST)
}

impl Run {
    pub fn new(seed: u64, traces: bool) -> Self {
        let (mut dice, town) = (Dice(Rng::new([seed, 6])), Town::default());
        let setups = town.setups();
        let sim = Sim::of(setups.clone()).with_store();
        sim.shuffle(seed);
        sim.departures();
        DOMAINS.iter().for_each(|domain| sim.refuse_tcp(domain));
        sim.delay(POLICE, dice.millis(0, 20));
        let people = (1..).zip(STAFF.into_iter().chain([STRANGER])).map(|(number, name)| {
            Person::new(number, name, &setups[usize::from(name.ends_with(POLICE))], &mut dice)
        });
        let (people, trace_from) = (people.collect(), traces.then(|| sim.now()));
        let (air, (speech, requests, down_until, doomed, tally)) =
            (Air::new(&mut dice), Default::default());
        Self {
            sim,
            dice,
            town,
            air,
            people,
            speech,
            requests,
            down_until,
            doomed,
            tally,
            trace_from,
        }
    }

    pub fn play(mut self) -> Tally {
        self.tell_everybody(&[Command::LogIn]);
        self.pass(secs(2));
        for place in 0..self.people.len() {
            let affiliation = self.people[place].affiliation(&mut self.dice);
            self.command(place, affiliation);
        }
        let (end, faults) = (self.sim.now() + CHAOS, self.dice.pick(&[2, 6, 15]));
        while self.sim.now() < end {
            let (wait, place) = (self.dice.millis(0, 200), self.dice.below(self.people.len()));
            self.pass(wait);
            for command in self.people[place].whim(self.sim.now(), &mut self.dice) {
                self.command(place, command);
            }
            if self.dice.percent(faults) {
                self.strike();
            }
        }
        self.wind_down();
        self.tally
    }

    fn wind_down(&mut self) {
        (self.air.loss, self.air.repeats, self.doomed) = (0, 0, None);
        // A call that was on its way reaches radios that have only just hung up.
        for wait in [secs(1), secs(10), secs(40), secs(40), CALM] {
            self.tell_everybody(&[Command::HangUp, Command::ReleasePreEstablished]);
            self.pass(wait);
        }
        self.requests.iter().for_each(Requests::expect_all_answered);
        assert_eq!(self.sim.groups_in_call(), [], "calls are left");
        assert_eq!(self.sim.legs(), [""; 0], "legs are left, and count against N6");
        assert_eq!(self.sim.open_ports(), 0, "ports are left");
        self.sim.expect_no_calls();

        // The radios are switched off without a word.
        self.people.clear();
        self.pass(SILENCE);
        let timer = self.sim.deadline().map(|due| due - self.sim.now());
        assert_eq!(timer.filter(|wait| *wait < FOR_EVER), None, "a timer is left");
    }

    fn tell_everybody(&mut self, commands: &[Command]) {
        for place in 0..self.people.len() {
            commands.iter().for_each(|command| self.command(place, command.clone()));
        }
    }

    fn command(&mut self, place: usize, command: Command) {
        self.trace(format_args!("{} does {command:?}", self.people[place].name));
        self.people[place].command(self.sim.now(), command);
        self.collect_from(place);
    }

    /// Goes from one event to the next.
    fn pass(&mut self, span: Duration) {
        let end = self.sim.now() + span;
        loop {
            self.collect();
            let others =
                [self.air.deadline(), self.sim.deadline()].into_iter().chain(self.down_until);
            let next = earliest(self.people.iter().map(Person::deadline).chain(others));
            let Some(next) = next.filter(|next| *next <= end) else { break };
            self.sim.advance(next - self.sim.now());
            self.start_if_due();
            self.collect();
            let now = self.sim.now();
            while let Some(packet) = self.air.take_due(now) {
                self.deliver(packet);
            }
            for place in 0..self.people.len() {
                if self.people[place].deadline().is_some_and(|due| due <= now) {
                    self.people[place].tick(now);
                    self.collect_from(place);
                }
            }
        }
        self.sim.advance(end - self.sim.now());
    }

    fn deliver(&mut self, packet: Transit) {
        let now = self.sim.now();
        if let Some(place) = self.people.iter().position(|own| own.sockets.ip == packet.to.ip()) {
            self.people[place].receive(now, packet);
            return self.collect_from(place);
        }
        let place = server_of(packet.to);
        if packet.from.port() == SIP && self.down_until[place].is_none() {
            self.trace_sip(&packet);
            self.requests[place].arrived(now, &packet);
            if self.doomed.take_if(|doomed| *doomed == place).is_some() {
                return self.kill_during(place, &packet);
            }
        }
        self.sim.inject(&packet);
        self.collect();
    }

    fn collect_from(&mut self, place: usize) {
        for (event, what) in self.people[place].catch_up() {
            self.trace(format_args!("{} sees {event:?}", self.people[place].name));
            what.into_iter().for_each(|what| self.count(what));
        }
        let Person { name, audience, sockets, .. } = &mut self.people[place];
        for packet in sockets.sent.drain(..) {
            if packet.from.port() == AUDIO {
                self.speech.spoken(name, audience, &packet);
            }
            self.air.send(self.sim.now(), &mut self.dice, &packet);
        }
    }

    /// Checks what the servers have sent, and puts it on the air.
    pub fn collect(&mut self) {
        let now = self.sim.now();
        for passage in self.sim.passages() {
            self.trace(format_args!(
                "{} > {} {}",
                passage.from,
                passage.to,
                summary(&passage.message)
            ));
        }
        for packet in self.sim.departures() {
            // What goes to a private address is lost.
            let Some(person) = self.people.iter().find(|own| own.sockets.ip == packet.to.ip())
            else {
                continue;
            };
            if packet.to.port() == AUDIO {
                self.speech.relayed(now, person.name, self.town, &packet);
                self.count("packets heard");
            } else if packet.to.port() == SIP {
                self.trace_sip(&packet);
                self.requests[server_of(packet.from)].sent(&packet);
            }
            self.air.send(now, &mut self.dice, &packet);
        }
        let calls = self.sim.groups_in_call();
        assert_eq!(
            calls.len(),
            BTreeSet::from_iter(&calls).len(),
            "a group has two calls: {calls:?}"
        );
    }

    fn count(&mut self, what: &'static str) {
        *self.tally.entry(what).or_default() += 1;
    }

    pub fn note(&mut self, what: &'static str, detail: Arguments) {
        self.count(what);
        self.trace(format_args!("** {what}: {detail}"));
    }

    fn trace_sip(&self, Transit { from, to, bytes }: &Transit) {
        if self.trace_from.is_some() {
            self.trace(format_args!(
                "{} > {} {}",
                from.ip(),
                to.ip(),
                summary(&Message::new(bytes))
            ));
        }
    }

    fn trace(&self, line: Arguments) {
        if let Some(start) = self.trace_from {
            println!("{:9.3} {line}", (self.sim.now() - start).as_secs_f64());
        }
    }
}
