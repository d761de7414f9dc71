//! Crews that call, take turns and hang up, for ever.
//!
//! Nothing here waits for an outcome, since whoever watches may release a call or remove a user.

use std::ops::Range;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_call::GroupId;
use mcptt_client::{CallEvent, CallKind, CallRequest, Command, Event};
use mcptt_media::floor::Urgency;
use rand::seq::IteratorRandom;
use rand::{random_bool, random_range};

use super::cast::Cast;
use crate::radio::{Agenda, Fleet, Report};

const FIRST_EMERGENCY: Duration = Duration::from_secs(12);
const BETWEEN_EMERGENCIES: Duration = Duration::from_secs(60);

struct Crew {
    group: GroupId,
    radios: Range<usize>,
    turns_left: u32,
    /// The talker, and then whoever is in the queue.
    pressing: Vec<usize>,
}

struct Traffic {
    fleet: Fleet,
    in_call: Vec<bool>,
    next_emergency: Time,
}

fn seconds(range: Range<f64>) -> Duration {
    Duration::from_secs_f64(random_range(range))
}

pub fn run(mut fleet: Fleet, casts: &[Cast]) -> ! {
    let (mut crews, mut agenda, mut count) = (Vec::new(), Agenda::new(casts.len()), 0);
    for (number, Cast { group, members, .. }) in casts.iter().enumerate() {
        let radios = count..count + members.len();
        count = radios.end;
        crews.push(Crew { group: group.clone(), radios, turns_left: 0, pressing: Vec::new() });
        agenda.set(number, Some(fleet.now() + seconds(1.0..5.0)));
    }
    (0..count).for_each(|radio| fleet.command(radio, Command::LogIn));
    let next_emergency = fleet.now() + FIRST_EMERGENCY;
    let mut traffic = Traffic { fleet, in_call: vec![false; count], next_emergency };
    loop {
        traffic.fleet.turn(agenda.deadline());
        while let Some(report) = traffic.fleet.next_report() {
            traffic.note(report, &crews);
        }
        let now = traffic.fleet.now();
        while let Some((_, number)) = agenda.take_due(now) {
            agenda.set(number, Some(now + traffic.step(&mut crews[number])));
        }
    }
}

impl Traffic {
    fn note(&mut self, Report { radio, event, .. }: Report, crews: &[Crew]) {
        match event {
            Event::LoggedIn => {
                let own = crews.iter().filter(|crew| crew.radios.contains(&radio));
                let groups = own.map(|crew| crew.group.clone()).collect();
                self.fleet.command(radio, Command::Affiliate(groups));
            }
            Event::Call(CallEvent::Joined | CallEvent::Connected(_)) => self.in_call[radio] = true,
            Event::Call(CallEvent::Ended(_)) => self.in_call[radio] = false,
            _ => {}
        }
    }

    /// Gives the time until the crew's next step.
    fn step(&mut self, crew: &mut Crew) -> Duration {
        let Self { fleet, in_call, next_emergency } = self;
        if !crew.radios.clone().any(|radio| in_call[radio]) {
            let caller = random_range(crew.radios.clone());
            let kind = CallKind::Prearranged(crew.group.clone());
            fleet.command(caller, Command::Call(CallRequest::new(kind)));
            (crew.turns_left, crew.pressing) = (random_range(4..14), vec![caller]);
            return seconds(2.0..4.0);
        }
        let is_free = |radio: &usize| in_call[*radio] && !crew.pressing.contains(radio);
        let next = crew.radios.clone().filter(is_free).choose(&mut rand::rng());
        match (next, crew.pressing.len()) {
            _ if crew.turns_left == 0 => {
                crew.radios.clone().for_each(|radio| fleet.command(radio, Command::HangUp));
                seconds(3.0..9.0)
            }
            (Some(next), 0) if fleet.now() >= *next_emergency => {
                *next_emergency = fleet.now() + BETWEEN_EMERGENCIES;
                fleet.command(next, Command::Upgrade(Urgency::Emergency));
                (crew.turns_left, crew.pressing) = (crew.turns_left + 6, vec![next]);
                seconds(4.0..6.0)
            }
            (Some(next), waiting) if waiting == 0 || waiting < 3 && random_bool(0.35) => {
                fleet.command(next, Command::Press);
                crew.pressing.push(next);
                seconds(1.5..3.5)
            }
            (_, 0) => seconds(1.0..2.0),
            _ => {
                fleet.command(crew.pressing.remove(0), Command::Release);
                crew.turns_left -= 1;
                seconds(if crew.pressing.is_empty() { 0.4..1.5 } else { 1.5..3.5 })
            }
        }
    }
}
