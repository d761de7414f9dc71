//! The latest messages, as they were on the wire. Nothing is read or sorted until somebody asks.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use bytes::Bytes;
use mcptt_base::Time;

use super::Direction;

/// Larger messages shorten the ring, so that they cannot swell it.
const BYTES_EACH: usize = 2048;

#[derive(Clone)]
pub struct Traced<Place> {
    pub at: Time,
    pub direction: Direction,
    pub place: Place,
    pub bytes: Bytes,
}

pub struct Ring<Place> {
    most: usize,
    /// With their total size.
    kept: Mutex<(VecDeque<Traced<Place>>, usize)>,
}

impl<Place: Clone> Ring<Place> {
    pub fn new(most: usize) -> Self {
        Self { most, kept: Mutex::default() }
    }

    pub fn keep(&self, message: impl FnOnce() -> Traced<Place>) {
        let Some(message) = (self.most > 0).then(message) else { return };
        let (messages, size) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        *size += message.bytes.len();
        while (messages.len() >= self.most || *size > self.most * BYTES_EACH)
            && let Some(oldest) = messages.pop_front()
        {
            *size -= oldest.bytes.len();
        }
        messages.push_back(message);
    }

    pub fn copy(&self) -> Vec<Traced<Place>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).0.iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_go_when_there_are_too_many_or_they_are_too_large() {
        let ring = Ring::new(3);
        let keep = |place, size| {
            let bytes = vec![0; size].into();
            ring.keep(|| Traced { at: Time::EPOCH, direction: Direction::In, place, bytes });
            ring.copy().iter().map(|message| message.place).collect::<String>()
        };
        assert_eq!(['a', 'b', 'c', 'd'].map(|place| keep(place, 100)), ["a", "ab", "abc", "bcd"]);
        assert_eq!(keep('e', 3 * BYTES_EACH - 100), "de");
    }
}
