use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher24;

/// SipHash-2-4: a value that stays the same across processes and cannot be forged without `key`.
pub fn keyed_hash(key: [u64; 2], data: &[u8]) -> u64 {
    SipHasher24::new_with_keys(key[0], key[1]).hash(data)
}

/// Repeatable random numbers: a keyed hash of a counter.
///
/// Tags and branches guard dialogs against forgery, so one output must not reveal the next. Every
/// actor checkpoints its generator, so it must be small too; stream ciphers keep 300 bytes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rng {
    key: [u64; 2],
    counter: u64,
}

impl Rng {
    pub fn new(key: [u64; 2]) -> Self {
        Self { key, counter: 0 }
    }

    pub fn next_u64(&mut self) -> u64 {
        self.counter += 1;
        keyed_hash(self.key, &self.counter.to_le_bytes())
    }

    pub fn next_u32(&mut self) -> u32 {
        self.next_u64() as u32
    }

    /// A span between `low` and `high`.
    pub fn between(&mut self, low: Duration, high: Duration) -> Duration {
        low + high.saturating_sub(low).mul_f64(f64::from(self.next_u32()) / f64::from(u32::MAX))
    }

    /// An independent generator, for a child's state.
    pub fn fork(&mut self) -> Self {
        Self::new([self.next_u64(), self.next_u64()])
    }
}

impl fmt::Debug for Rng {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rng").finish_non_exhaustive()
    }
}
