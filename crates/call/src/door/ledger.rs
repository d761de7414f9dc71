//! What the door must remember: whose a core's later requests are, who fails to log in, and which
//! visitors there are.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;

use mcptt_base::Time;
use mcptt_sip::Owner;
use serde::{Deserialize, Serialize};

use super::logins::Failures;
use super::visitors::Visitors;
use crate::{Effect, PublicId, UserInput};

/// More than can be ringing at once. Past it the oldest is forgotten.
const MAX_INVITES: usize = 65_536;

/// What an INVITE shares with its CANCEL, hashed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct InviteKey(pub(super) u64);

/// An access token has shown that a public identity is this user's.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Claim {
    pub(crate) owner: Owner,
    pub(crate) proved_at: Time,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Entry {
    Bound(PublicId, Claim),
    /// From a record. After a crash, that of a user who had just lost the identity may still claim it.
    Restored(PublicId, Claim),
    Unbound(PublicId, Owner),
    Invite(InviteKey, Owner),
    FailedLogin(Time, IpAddr),
    /// A core for a user or an ad hoc group of the partner with this domain.
    Arrived(String, Owner),
    Left(Owner),
}

impl Entry {
    /// In a cluster, a request under that identity may come to any node.
    pub fn concerns_every_door(&self) -> bool {
        matches!(self, Self::Bound(..) | Self::Restored(..) | Self::Unbound(..))
    }
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Ledger {
    /// At most one for each authorised client.
    identities: BTreeMap<PublicId, Claim>,
    invites: BTreeMap<InviteKey, Owner>,
    /// Oldest first.
    order: VecDeque<InviteKey>,
    pub(super) failures: Failures,
    pub(super) visitors: Visitors,
}

impl Ledger {
    /// The effect tells a user that another has taken over a public identity.
    #[must_use]
    pub fn enter(&mut self, entry: Entry) -> Option<Effect> {
        match entry {
            Entry::Bound(identity, claim) => {
                let former = self.identities.insert(identity.clone(), claim)?;
                return displace(identity, former, claim);
            }
            Entry::Restored(identity, claim) => {
                return match self.identities.get(&identity) {
                    Some(&later) if later.proved_at > claim.proved_at => {
                        displace(identity, claim, later)
                    }
                    _ => self.enter(Entry::Bound(identity, claim)),
                };
            }
            Entry::Unbound(identity, owner) if self.holder(&identity) == Some(owner) => {
                self.identities.remove(&identity);
            }
            Entry::Invite(key, owner) if !self.invites.contains_key(&key) => {
                if self.order.len() == MAX_INVITES {
                    self.invites.remove(&self.order.pop_front()?);
                }
                self.invites.insert(key, owner);
                self.order.push_back(key);
            }
            Entry::FailedLogin(now, source) => self.failures.count(now, source),
            Entry::Arrived(account, owner) => self.visitors.arrive(account, owner),
            Entry::Left(owner) => self.visitors.leave(owner),
            Entry::Unbound(..) | Entry::Invite(..) => {}
        }
        None
    }

    pub(super) fn holder(&self, identity: &PublicId) -> Option<Owner> {
        self.identities.get(identity).map(|claim| claim.owner)
    }

    pub(super) fn inviter(&self, key: InviteKey) -> Option<Owner> {
        self.invites.get(&key).copied()
    }
}

fn displace(identity: PublicId, loser: Claim, winner: Claim) -> Option<Effect> {
    (loser.owner != winner.owner)
        .then_some(Effect::User(loser.owner, UserInput::Displaced(identity)))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn of_two_restored_claims_the_later_holds_in_either_order() {
        let identity: PublicId = "sip:engine@ims.example.org".parse().unwrap();
        for order in [[1, 2], [2, 1]] {
            let mut ledger = Ledger::default();
            let effects = order.map(|n| {
                let claim =
                    Claim { owner: Owner(n), proved_at: Time::EPOCH + Duration::from_secs(n) };
                ledger.enter(Entry::Restored(identity.clone(), claim))
            });
            assert!(matches!(
                effects,
                [None, Some(Effect::User(Owner(1), UserInput::Displaced(_)))]
            ));
            assert_eq!(ledger.holder(&identity), Some(Owner(2)));
        }
    }

    #[test]
    fn only_the_latest_invites_are_remembered() {
        let mut ledger = Ledger::default();
        for number in (0..=MAX_INVITES as u64).flat_map(|number| [number, number]) {
            assert!(ledger.enter(Entry::Invite(InviteKey(number), Owner(number))).is_none());
        }
        assert_eq!([0, 1].map(|n| ledger.inviter(InviteKey(n))), [None, Some(Owner(1))]);
        assert_eq!((ledger.invites.len(), ledger.order.len()), (MAX_INVITES, MAX_INVITES));
    }
}
