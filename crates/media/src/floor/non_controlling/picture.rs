//! The floor's state as the superior has announced it, kept for those who join.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::floor::grant::Role;
use crate::floor::{Body, Indicator, Kind, Message, Taken};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Picture {
    /// Floor Taken or Floor Idle. `None` until the superior has spoken.
    floor: Option<Box<Message>>,
    /// The Floor Taken of an overriding talker.
    second_floor: Option<Box<Message>>,
    /// The last Floor Taken was this function's own, so the superior's may only repeat it.
    anticipated: bool,
}

impl Picture {
    pub fn messages(&self) -> Vec<Message> {
        self.iter().cloned().collect()
    }

    pub fn is_taken(&self) -> bool {
        self.iter().any(|message| message.kind() == Kind::Taken)
    }

    pub fn anticipate(&mut self) {
        self.anticipated = true;
    }

    /// Whether the participants have just been told the same.
    pub fn was_anticipated(&mut self, message: &Message) -> bool {
        std::mem::take(&mut self.anticipated) && self.iter().any(|it| it.announces_same(message))
    }

    pub fn note(&mut self, message: &Message) {
        let copy = || Some(Box::new(message.clone()));
        match (&message.body, Role::of(message)) {
            (Body::Taken(_), Role::Overriding) => self.second_floor = copy(),
            (Body::Taken(taken), Role::Ordinary) => {
                self.second_floor.take_if(
                    |second| matches!(&second.body, Body::Taken(it) if it.ssrc == taken.ssrc),
                );
                self.floor = copy();
            }
            (Body::Idle { .. }, Role::Overriding) => self.second_floor = None,
            // The overriding talker, if any, is now the only one (TS 24.380 §6.3.6.3.9).
            (Body::Idle { .. }, Role::Ordinary) => {
                self.floor = self.second_floor.take().map(promoted).or_else(copy);
            }
            (Body::ReleaseMultiTalker { user, ssrc }, _) => {
                self.floor.take_if(|floor| match &mut floor.body {
                    Body::Taken(taken) => !strike(taken, user, *ssrc),
                    _ => false,
                });
            }
            _ => {}
        }
    }

    fn iter(&self) -> impl Iterator<Item = &Message> {
        self.floor.as_deref().into_iter().chain(self.second_floor.as_deref())
    }
}

fn promoted(mut taken: Box<Message>) -> Box<Message> {
    taken.indicator = taken.indicator.map(|bits| Indicator(bits.0 & !Indicator::DUAL_FLOOR.0));
    taken
}

/// Takes one talker out of a multi-talker Floor Taken. False if nobody is left in it.
fn strike(taken: &mut Taken, user: &Option<Arc<str>>, ssrc: Option<u32>) -> bool {
    let Some(lists) = &mut taken.multi_talker else { return taken.ssrc != ssrc };
    let index = match ssrc {
        Some(ssrc) => lists.ssrcs.iter().position(|listed| *listed == ssrc),
        None => lists.users.iter().position(|listed| Some(listed) == user.as_ref()),
    };
    let Some(index) = index else { return true };
    remove(&mut lists.users, index);
    remove(&mut lists.ssrcs, index);
    remove(&mut lists.functional_aliases, index);
    // Its entries have no lengths, so one cannot safely be cut out.
    lists.locations = None;
    if taken.ssrc != lists.ssrcs.last().copied() {
        taken.party = lists.users.last().cloned();
        taken.ssrc = lists.ssrcs.last().copied();
        taken.functional_alias =
            lists.functional_aliases.last().filter(|it| !it.is_empty()).cloned();
        taken.location = None;
    }
    !lists.users.is_empty() || !lists.ssrcs.is_empty()
}

/// The superior's lists need not be of one length.
fn remove<T>(list: &mut Vec<T>, index: usize) {
    if index < list.len() {
        list.remove(index);
    }
}
