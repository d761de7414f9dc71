//! Which of a peer's addresses a stand-in port, or a dialog, belongs to.

use std::collections::HashMap;
use std::net::SocketAddr;

use mcptt_base::keyed_hash;

use crate::{Address, Envelope};

const FIRST_PORT: u16 = 10_000;
const MOST_SOURCES: usize = 16_384;
const DIALOGS_PER_GENERATION: usize = 65_536;

/// Gives each address that the peer sends from a port of its own. The oldest is reused first.
#[derive(Debug, Default)]
pub(super) struct Sources {
    ring: Vec<SocketAddr>,
    ports: HashMap<SocketAddr, u16>,
    next: usize,
}

impl Sources {
    pub fn port_for(&mut self, source: SocketAddr) -> u16 {
        if let Some(port) = self.port_of(source) {
            return port;
        }
        match self.ring.get_mut(self.next) {
            Some(oldest) => _ = self.ports.remove(&std::mem::replace(oldest, source)),
            None => self.ring.push(source),
        }
        let port = FIRST_PORT + self.next as u16;
        self.ports.insert(source, port);
        self.next = (self.next + 1) % MOST_SOURCES;
        port
    }

    pub fn port_of(&self, source: SocketAddr) -> Option<u16> {
        self.ports.get(&source).copied()
    }

    pub fn behind(&self, port: u16) -> Option<SocketAddr> {
        self.ring.get(usize::from(port.checked_sub(FIRST_PORT)?)).copied()
    }
}

/// A Call-ID and the peer's tag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DialogKey(u64);

impl DialogKey {
    pub fn of(message: &Envelope, peer: Address) -> Option<Self> {
        let call = keyed_hash([0, 0], message.call_id().as_bytes());
        Some(Self(keyed_hash([call, 0], peer.tag()?.as_bytes())))
    }
}

/// Nothing here sees a dialog end, so those that have been silent longest make room.
#[derive(Debug, Default)]
pub(super) struct Dialogs {
    recent: HashMap<DialogKey, SocketAddr>,
    older: HashMap<DialogKey, SocketAddr>,
}

impl Dialogs {
    pub fn get(&self, key: DialogKey) -> Option<SocketAddr> {
        self.recent.get(&key).or(self.older.get(&key)).copied()
    }

    pub fn put(&mut self, key: DialogKey, address: SocketAddr) {
        if self.recent.len() >= DIALOGS_PER_GENERATION {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.insert(key, address);
    }
}
