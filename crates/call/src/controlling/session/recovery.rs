//! A call across a restart of the process, and across a change of its group's document.

use serde::{Deserialize, Serialize};
use std::sync::Arc;

use mcptt_base::Rng;
use mcptt_media::PortPair;
use mcptt_media::relay::{Command, Ports};
use tracing::{info, warn};

use super::conference::Subscribers;
use super::legs::State;
use super::{Affiliate, Entry, Phase, Session};
use crate::controlling::standing::Standing;
use crate::directory::GroupDocument;
use crate::link::{Cause, Downward};
use crate::topology::Seen;
use crate::{Context, Durable, Effect, MediaInput, PortError, Slot};

/// How the group stands, in place of what the session has been told so far.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Revision {
    pub(in crate::controlling) document: Arc<GroupDocument>,
    pub(in crate::controlling) affiliates: Vec<Affiliate>,
    pub(in crate::controlling) standing: Standing,
}

impl Durable for Session {
    /// A call that is still being set up is ended by its users, who find no session.
    fn record(&self) -> Option<Self> {
        matches!(self.phase, Phase::Running).then(|| self.clone())
    }

    fn restore(&mut self, cx: &mut Context, rng: Rng) {
        info!(call = %self.id, group = %self.document.id, "call restored");
        // The users subscribe again, and refuse the INVITEs that were waiting.
        (self.rng, self.fan_out, self.subscribers) = (rng, None, Subscribers::default());
        self.seen = Seen::of(cx.config);
        self.waiting.clear();
        let mut joined = Vec::new();
        for (id, leg) in self.legs.clone().iter() {
            if let State::Joined(remote) = &leg.state {
                joined.push((id, remote.clone()));
            } else {
                // Its answer may have been lost, so it is invited afresh.
                self.tell(cx, id, Downward::Release(Cause::Removed));
                self.disconnect(cx, id);
                self.reserve.extend(
                    self.affiliates
                        .get(&leg.member.id)
                        .filter(|_| !self.legs.is_present(&leg.member.id))
                        .map(Affiliate::rank),
                );
            }
        }
        // A leg's anchor is borrowed again as it connects.
        let is_own = |id| joined.iter().any(|(leg, remote)| *leg == id && remote.anchor.is_none());
        self.ports.retain(|ports, _| match ports {
            Ports::Shared => true,
            Ports::Own(id) => is_own(*id),
        });
        for (ports, pair) in &self.ports {
            cx.emit(Effect::Media(self.id, MediaInput::Reopen(*ports, *pair)));
        }
        for (id, remote) in joined {
            self.connect(cx, id, remote, false);
            if let Some((ports, sightings)) =
                self.legs.get(id).and_then(|leg| leg.sighted.as_deref().copied())
            {
                sightings
                    .iter()
                    .for_each(|seen| self.command(cx, Command::Recall(id, ports, seen)));
            }
            if self.functions.contains_key(&id) {
                self.command(cx, Command::MarkFunction(id));
            }
            self.tell(cx, id, Downward::Resume);
        }
        match self.is_duplex() {
            true => self.permit_everybody(cx),
            false => self.with_floor(cx, |floor, now, out| floor.resume(now, out)),
        }
    }
}

impl Session {
    /// A user who has changed nodes may have lost a leg that was younger than its record.
    pub(super) fn follow_topology(&mut self, cx: &mut Context) {
        let Some(has_moved) = self.seen.catch_up(cx.config) else { return };
        let moved =
            self.legs.iter().filter(|(_, leg)| has_moved(Slot::of_user(leg.member.id.owner())));
        moved.for_each(|(id, _)| self.tell(cx, id, Downward::Resume));
    }

    pub(super) fn on_moved(&mut self, cx: &mut Context, ports: Ports, pair: PortPair) {
        self.ports.entry(ports).and_modify(|own| *own = pair);
        let concerned = self.legs.iter().filter(|(id, _)| self.ports_of(*id) == ports);
        concerned.for_each(|(id, _)| self.tell(cx, id, Downward::Move(pair)));
    }

    /// Something else has taken them while we were away.
    pub(super) fn on_ports_lost(&mut self, cx: &mut Context, ports: Ports, error: PortError) {
        warn!(call = %self.id, %error, "cannot open a restored call's media ports");
        match ports {
            Ports::Shared => self.release(cx, Cause::Failure),
            Ports::Own(leg) => self.expel(cx, leg),
        }
    }

    /// A leg keeps the priority and rights with which it has joined.
    pub(super) fn on_revised(&mut self, cx: &mut Context, revision: Revision) {
        let Revision { document, affiliates, standing } = revision;
        if document.disabled {
            return self.release(cx, Cause::GroupWithdrawn);
        }
        // A call stays of the kind that it began as.
        self.document = match document.kind == self.document.kind {
            true => document,
            false => {
                GroupDocument { kind: self.document.kind, ..GroupDocument::clone(&document) }.into()
            }
        };
        self.adopt(cx, standing);
        let mut former = self.affiliates.clone().into_inner();
        affiliates.iter().for_each(|affiliate| _ = former.remove(&affiliate.member.id));
        former.into_keys().for_each(|user| self.on_affiliation(cx, user, None, Entry::Invited));
        for affiliate in affiliates {
            self.on_affiliation(cx, affiliate.member.id.clone(), Some(affiliate), Entry::Invited);
        }
        let joined = self.legs.iter().filter(|(_, leg)| matches!(leg.state, State::Joined(_)));
        joined
            .map(|(id, _)| id)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|id| self.bring_up_to_date(cx, id));
        self.fill_seats(cx, None);
    }
}
