//! What befalls the servers.

use mcptt_call::{Aliases, FanOut, Group, Session, SessionInput, Trunk, User};
use mcptt_testkit::{Hosted, Sim, Transit};

use crate::run::Run;
use crate::town::DOMAINS;

/// Each step of the core's that panics is undone, and past its budget the core is given up.
fn crash<C: Hosted>(server: &Sim, abandon: Option<usize>) -> &'static str {
    match abandon {
        Some(choice) => server.abandon_one::<C>(choice),
        None => server.fail_next::<C>(|_| true),
    }
    C::KIND
}

impl Run {
    pub fn strike(&mut self) {
        let place = self.dice.pick(&[0, 0, 1]);
        let server = self.sim.at(DOMAINS[place]);
        match self.dice.below(20) {
            _ if self.down_until[place].is_some() => {}
            0..2 => self.kill(place),
            2..4 => self.doomed = Some(place),
            4 => {
                let is_out = !self.town.probationer_is_out;
                self.town.probationer_is_out = is_out;
                self.note("reloads", format_args!("the probationer is out: {is_out}"));
                self.sim.reconfigure(&self.town.setups()[0]);
            }
            5..8 => {
                self.note("losses between servers", format_args!(""));
                self.sim.lose_next(|_| true);
            }
            8..10 => {
                self.note("crashes", format_args!("every session of server {place}"));
                server.tell_calls(SessionInput::Crash);
            }
            _ => {
                let abandon = self.dice.percent(15).then(|| self.dice.below(64));
                let kinds = [
                    crash::<User>,
                    crash::<User>,
                    crash::<Group>,
                    crash::<Session>,
                    crash::<Session>,
                    crash::<FanOut>,
                    crash::<Trunk>,
                    crash::<Aliases>,
                ];
                let kind = self.dice.pick(&kinds)(&server, abandon);
                self.note(
                    "crashes",
                    format_args!("a {kind} of server {place}, given up: {abandon:?}"),
                );
                self.collect();
                abandon.iter().for_each(|_| self.requests[place].forget_outcomes());
            }
        }
    }

    /// With the work that `packet` brings half done.
    pub fn kill_during(&mut self, place: usize, packet: &Transit) {
        let (sim, steps) = (self.sim.clone(), self.dice.below(12));
        sim.at_once(|| {
            sim.inject(packet);
            sim.step(steps);
            self.kill(place);
        });
    }

    fn kill(&mut self, place: usize) {
        let (server, now) = (self.sim.at(DOMAINS[place]), self.sim.now());
        self.collect();
        let what =
            if server.groups_in_call().is_empty() { "kills at rest" } else { "kills in a call" };
        self.note(what, format_args!("server {place}"));
        server.kill();
        self.requests[place].killed(now);
        let longest = self.dice.pick(&[50, 1000, 1000, 8000]);
        self.down_until[place] = Some(now + self.dice.millis(1, longest));
    }

    pub fn start_if_due(&mut self) {
        for (place, domain) in DOMAINS.into_iter().enumerate() {
            if self.down_until[place].take_if(|until| *until <= self.sim.now()).is_some() {
                self.note("starts", format_args!("server {place}"));
                self.sim.at(domain).start();
            }
        }
    }
}
