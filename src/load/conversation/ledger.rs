//! Holds what a call's members hear against what they have said.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_client::{Heard, Profile, Voice};

use crate::load::tally::Tally;

#[derive(Default, Clone)]
struct Account {
    sent: u64,
    /// The talker and the delay of the last frame heard.
    last: Option<(usize, Duration)>,
    jitter: Duration,
}

pub struct Ledger {
    voices: BTreeMap<Voice, usize>,
    accounts: Vec<Account>,
    /// A member who has left, and is owed nothing.
    pub away: Option<usize>,
    /// Packets expected less packets received.
    in_flight: i64,
}

impl Ledger {
    pub fn new(members: &[Profile]) -> Self {
        let voices = members.iter().map(|profile| Voice::of(&profile.id)).zip(0..).collect();
        Self { voices, accounts: vec![Account::default(); members.len()], away: None, in_flight: 0 }
    }

    pub fn is_settled(&self) -> bool {
        self.in_flight <= 0
    }

    pub fn has_spoken(&self, member: usize) -> bool {
        self.accounts[member].sent > 0
    }

    pub fn count_sent(&mut self, talker: usize, tally: &mut Tally) {
        self.accounts[talker].sent += 1;
        tally.rtp.sent += 1;
        self.expect(self.accounts.len() as u64 - 1 - u64::from(self.away.is_some()), tally);
    }

    /// The member who was away is owed speech again, from this frame on.
    pub fn readmit(&mut self, heard: Heard, tally: &mut Tally) -> bool {
        let Heard::Speech { voice, number, .. } = heard else { return false };
        let Some(&talker) = self.voices.get(&voice) else { return false };
        self.away = None;
        self.expect(self.accounts[talker].sent.saturating_sub(number), tally);
        true
    }

    /// If the packet counts, gives how many later frames its talker has sent.
    pub fn count_heard(&mut self, listener: usize, heard: Heard, tally: &mut Tally) -> Option<u64> {
        if self.away == Some(listener) {
            return None;
        }
        let Some((talker, later, latency)) = self.identify(listener, heard) else {
            tally.rtp.bad += 1;
            return None;
        };
        tally.rtp.received += 1;
        tally.mouth_to_ear.record(latency);
        self.in_flight -= 1;
        let account = &mut self.accounts[listener];
        if let Some((_, before)) = account.last.replace((talker, latency)).filter(|l| l.0 == talker)
        {
            // RFC 3550 §6.4.1.
            account.jitter = (account.jitter * 15 + latency.abs_diff(before)) / 16;
            tally.jitter.record(account.jitter);
        }
        Some(later)
    }

    fn identify(&self, listener: usize, heard: Heard) -> Option<(usize, u64, Duration)> {
        let Heard::Speech { voice, number, latency } = heard else { return None };
        let talker = self.voices.get(&voice).copied().filter(|talker| *talker != listener)?;
        let later = self.accounts[talker].sent.checked_sub(number)?.checked_sub(1)?;
        Some((talker, later, latency))
    }

    fn expect(&mut self, packets: u64, tally: &mut Tally) {
        tally.rtp.expected += packets;
        self.in_flight += packets as i64;
    }
}
