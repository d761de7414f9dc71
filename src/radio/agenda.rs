use std::collections::BTreeSet;

use mcptt_base::{Time, Timed};

/// One deadline each for things that are numbered from 0.
pub struct Agenda {
    deadlines: Vec<Option<Time>>,
    order: BTreeSet<(Time, usize)>,
}

impl Agenda {
    pub fn new(things: usize) -> Self {
        Self { deadlines: vec![None; things], order: BTreeSet::new() }
    }

    pub fn set(&mut self, thing: usize, deadline: Option<Time>) {
        let old = std::mem::replace(&mut self.deadlines[thing], deadline);
        if old != deadline {
            old.inspect(|at| _ = self.order.remove(&(*at, thing)));
            self.order.extend(deadline.map(|at| (at, thing)));
        }
    }

    /// Clears the earliest deadline and gives it, if it has come.
    pub fn take_due(&mut self, now: Time) -> Option<(Time, usize)> {
        self.deadline().filter(|at| *at <= now)?;
        self.order.pop_first().inspect(|(_, thing)| self.deadlines[*thing] = None)
    }
}

impl Timed for Agenda {
    fn deadline(&self) -> Option<Time> {
        self.order.first().map(|(at, _)| *at)
    }
}
