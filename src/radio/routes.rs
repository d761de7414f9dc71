//! Finds the radio that a message on a shared socket is for.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_client::Profile;
use mcptt_sip::{Message, Owner};

/// Media overtakes the 200 that names its source by moments, unless that 200 has to be repeated.
const EARLY_FOR: Duration = Duration::from_secs(1);
const MOST_EARLY: usize = 512;

/// One of our lanes, and one of the server's media ports.
pub type Path = (usize, SocketAddr);

pub struct Early {
    path: Path,
    pub at: Time,
    pub datagram: Vec<u8>,
}

#[derive(Default)]
pub struct Routes {
    owners: HashMap<Owner, usize>,
    names: HashMap<Box<str>, usize>,
    paths: HashMap<Path, usize>,
    /// Media that no radio has claimed yet, oldest first.
    early: VecDeque<Early>,
}

impl Routes {
    pub fn add(&mut self, radio: usize, profile: &Profile, owner: Owner) {
        self.names.insert(profile.id.user_name().into(), radio);
        self.owners.insert(owner, radio);
    }

    /// A request outside a dialog is addressed to a Contact, whose user part is the user's name.
    pub fn addressee(&self, message: &Message) -> Option<usize> {
        let by_tag = message.owner().and_then(|owner| self.owners.get(&owner));
        let by_name = || match message {
            Message::Request(request) => self.names.get(request.uri().user?),
            Message::Response(_) => None,
        };
        by_tag.or_else(by_name).copied()
    }

    /// If there is none, the datagram is kept for a while.
    pub fn listener(&mut self, path: Path, at: Time, datagram: &[u8]) -> Option<usize> {
        let found = self.paths.get(&path).copied();
        if found.is_none() {
            if self.early.len() == MOST_EARLY {
                self.early.pop_front();
            }
            self.early.push_back(Early { path, at, datagram: datagram.into() });
        }
        found
    }

    /// Gives what has come on `path` already.
    pub fn claim(&mut self, now: Time, path: Path, radio: usize) -> Vec<Early> {
        self.paths.insert(path, radio);
        while self.early.pop_front_if(|early| now - early.at > EARLY_FOR).is_some() {}
        let mut claimed = Vec::new();
        while let Some(index) = self.early.iter().position(|early| early.path == path) {
            claimed.extend(self.early.remove(index));
        }
        claimed
    }

    pub fn give_up(&mut self, path: Path, radio: usize) {
        if self.paths.get(&path) == Some(&radio) {
            self.paths.remove(&path);
        }
    }
}
