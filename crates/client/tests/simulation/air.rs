//! The network between the radios and the servers.

use std::collections::BTreeMap;

use mcptt_base::Time;
use mcptt_testkit::Transit;

use crate::dice::Dice;

pub struct Air {
    /// In percent.
    pub loss: usize,
    pub repeats: usize,
    /// A few packets take ten times as many milliseconds.
    jitter: usize,
    in_flight: BTreeMap<(Time, u64), Transit>,
    sent: u64,
}

impl Air {
    pub fn new(dice: &mut Dice) -> Self {
        let (loss, repeats) = (dice.pick(&[0, 2, 5, 20]), dice.pick(&[0, 2, 10]));
        Self { loss, repeats, jitter: dice.pick(&[2, 10, 40]), in_flight: BTreeMap::new(), sent: 0 }
    }

    pub fn send(&mut self, now: Time, dice: &mut Dice, packet: &Transit) {
        for _ in 0..usize::from(!dice.percent(self.loss)) + usize::from(dice.percent(self.repeats))
        {
            let most = if dice.percent(5) { 10 * self.jitter } else { self.jitter };
            self.sent += 1;
            self.in_flight.insert((now + dice.millis(1, most), self.sent), packet.clone());
        }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.in_flight.keys().next().map(|(at, _)| *at)
    }

    pub fn take_due(&mut self, now: Time) -> Option<Transit> {
        self.in_flight.first_entry().filter(|first| first.key().0 <= now).map(|due| due.remove())
    }
}
