//! Letters to one node, in order and once each. NATS loses what is in flight when one of its
//! servers fails, so batches are numbered, and sent again until they are acknowledged.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::Time;

const RESEND_AFTER: Duration = Duration::from_millis(200);
/// Well within NATS's default limit on a message.
const BATCH_BYTES: usize = 256 << 10;
const WINDOW_BYTES: usize = 4 << 20;
const MOST_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Link {
    unsent: VecDeque<Bytes>,
    /// The last is number `sent`.
    unacknowledged: VecDeque<Vec<Bytes>>,
    sent: u64,
    in_flight: usize,
    held: usize,
    resends_at: Time,
    received: u64,
    owes_acknowledgement: bool,
}

fn size(batch: &[Bytes]) -> usize {
    batch.iter().map(Bytes::len).sum()
}

impl Link {
    /// False if there is no room.
    pub fn push(&mut self, letter: Bytes) -> bool {
        let has_room = self.held + letter.len() <= MOST_BYTES;
        if has_room {
            self.held += letter.len();
            self.unsent.push_back(letter);
        }
        has_room
    }

    pub fn is_idle(&self) -> bool {
        self.held == 0
    }

    /// The batches to send now, with their numbers.
    pub fn due(&mut self, now: Time) -> Vec<(u64, Vec<Bytes>)> {
        let mut old = self.unacknowledged.len();
        if old == 0 || self.resends_at <= now {
            (old, self.resends_at) = (0, now + RESEND_AFTER);
        }
        while !self.unsent.is_empty() && self.in_flight < WINDOW_BYTES {
            let mut total = 0;
            let fitting = self.unsent.iter().take_while(|letter| {
                total += letter.len();
                total <= BATCH_BYTES
            });
            let batch: Vec<_> = self.unsent.drain(..fitting.count().max(1)).collect();
            (self.sent, self.in_flight) = (self.sent + 1, self.in_flight + size(&batch));
            self.unacknowledged.push_back(batch);
        }
        let first = self.sent + 1 - self.unacknowledged.len() as u64;
        (first..).zip(&self.unacknowledged).skip(old).map(|(n, batch)| (n, batch.clone())).collect()
    }

    pub fn on_acknowledgement(&mut self, now: Time, up_to: u64) {
        while self.unacknowledged.len() as u64 > self.sent.saturating_sub(up_to)
            && let Some(batch) = self.unacknowledged.pop_front()
        {
            (self.held, self.in_flight) = (self.held - size(&batch), self.in_flight - size(&batch));
            self.resends_at = now + RESEND_AFTER;
        }
    }

    /// Whether this batch is the next.
    pub fn accepts(&mut self, number: u64) -> bool {
        let is_next = number == self.received + 1;
        self.received += u64::from(is_next);
        self.owes_acknowledgement = true;
        is_next
    }

    pub fn take_acknowledgement(&mut self) -> Option<u64> {
        std::mem::take(&mut self.owes_acknowledgement).then_some(self.received)
    }
}

#[cfg(test)]
mod tests {
    use mcptt_base::Rng;

    use super::*;

    #[test]
    fn letters_arrive_once_and_in_order_though_a_third_of_all_is_lost() {
        let (mut near, mut far, mut rng) = (Link::default(), Link::default(), Rng::new([1, 2]));
        let (letters, mut arrived) = ((0..200).map(|n| Bytes::from(vec![n])), Vec::new());
        let mut to_send = letters.clone();
        for step in 0..20_000 {
            let now = Time::EPOCH + Duration::from_millis(step * 20);
            assert!(to_send.next().is_none_or(|letter| near.push(letter)));
            for (number, batch) in near.due(now) {
                if !rng.next_u32().is_multiple_of(3) && far.accepts(number) {
                    arrived.extend(batch);
                }
            }
            let acknowledgement =
                far.take_acknowledgement().filter(|_| !rng.next_u32().is_multiple_of(3));
            acknowledgement.into_iter().for_each(|up_to| near.on_acknowledgement(now, up_to));
        }
        assert!(arrived.into_iter().eq(letters) && near.is_idle());
    }

    #[test]
    fn a_node_that_takes_nothing_costs_a_bounded_amount() {
        let (mut link, letter) = (Link::default(), Bytes::from(vec![0; 1 << 20]));
        assert_eq!((0..100).filter(|_| link.push(letter.clone())).count(), 64);
        assert_eq!(link.due(Time::EPOCH).len(), 4);
    }
}
