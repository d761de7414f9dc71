//! Publishes the groups that the user wants, and follows what the server makes of that
//! (TS 24.379 §9.2.1.2, §9.2.1.3).

use mcptt_base::Time;
use mcptt_call::GroupId;
use mcptt_call::body::{Affiliation, AffiliationStatus, Body, Presence, Tuple};
use mcptt_sip::{Handle, Request};

use crate::presence::{self, Publisher, Wish};
use crate::signalling::Signalling;
use crate::{Event, Procedure};

#[derive(Debug)]
pub(crate) struct Affiliations {
    pub publisher: Publisher,
    affiliated: Vec<GroupId>,
}

impl Default for Affiliations {
    fn default() -> Self {
        Self { publisher: Publisher::new(Procedure::Affiliation), affiliated: Vec::new() }
    }
}

impl Affiliations {
    pub fn replace(&mut self, now: Time, sip: &mut Signalling, groups: Vec<GroupId>) {
        let (info, is_empty) = (sip.own_info(), groups.is_empty());
        self.publisher.subscribe(now, sip, &info);
        let entry = |group| Affiliation { group, status: None, expires: None };
        let document = Presence {
            entity: Some(sip.profile.id.clone()),
            tuples: vec![Tuple {
                client: Some(sip.client_id.clone()),
                affiliations: groups.into_iter().map(entry).collect(),
            }],
            p_id: Some(presence::new_id(sip)),
        };
        self.publisher.publish(now, sip, Wish { document: document.to_part(), is_empty });
    }

    /// The document covers all of the user's clients, and only this one's tuple counts.
    pub fn on_notify(
        &mut self,
        sip: &Signalling,
        handle: Handle,
        notify: &Request,
    ) -> Option<Event> {
        self.publisher.is_subscription(handle).then_some(())?;
        let document = Presence::find(&notify.parts().ok()?).ok()??;
        let affiliated: Vec<GroupId> = (document.tuples.into_iter())
            .filter(|tuple| tuple.client.as_ref() == Some(&sip.client_id))
            .flat_map(|tuple| tuple.affiliations)
            .filter(|entry| entry.status == Some(AffiliationStatus::Affiliated))
            .map(|entry| entry.group)
            .collect();
        (affiliated != self.affiliated).then(|| {
            self.affiliated.clone_from(&affiliated);
            Event::Affiliated(affiliated)
        })
    }
}
