//! Affiliation at the controlling function (TS 24.379 §9.2.2.3).

use super::Group;
use crate::controlling::session::{Affiliate, Entry};
use crate::directory::GroupDocument;
use crate::link::{Sender, ToUser};
use crate::warning::require;
use crate::{ClientId, Context, McpttId, Reason, Refusal, SessionInput};

impl Group {
    /// §9.2.2.3.3.
    pub(super) fn on_affiliation(
        &mut self,
        cx: &mut Context,
        document: &GroupDocument,
        user: &McpttId,
        clients: &[ClientId],
    ) -> Result<(), Refusal> {
        document.members.get(user).ok_or(Reason::NotAMember)?;
        // Ahead of the answer, so that a call to the temporary group cannot overtake it.
        self.bequeath(cx, user, clients);
        self.tell_affiliation(cx, user, Some(clients.into()));
        self.set_affiliated(cx, user, clients.into());
        Ok(())
    }

    pub(super) fn tell_affiliation(
        &self,
        cx: &mut Context,
        user: &McpttId,
        clients: Option<Vec<ClientId>>,
    ) {
        cx.tell_user(user, ToUser::Affiliation { group: self.id.clone(), clients });
    }

    /// §6.3.6, or else §9.2.2.3.6 for a request that `implies` affiliation.
    pub(super) fn check_affiliation(&self, sender: &Sender, implies: bool) -> Result<(), Refusal> {
        require(
            self.is_affiliated(sender)
                || implies && sender.affiliating && self.occasional.is_none(),
            Reason::NotAffiliated,
        )
    }

    /// §9.2.2.3.7. If the request then fails, the participating function takes it back.
    pub(super) fn affiliate_implicitly(&mut self, cx: &mut Context, sender: &Sender, entry: Entry) {
        if !self.is_affiliated(sender) {
            // An INVITE to a partner names no client, so its user's are not told apart.
            let client = if cx.config.serves(&sender.user) {
                sender.client.clone()
            } else {
                let notice = ToUser::ImplicitlyAffiliated(self.id.clone(), sender.client.clone());
                cx.tell_user(&sender.user, notice);
                ClientId::any()
            };
            let clients = self.own_clients(&sender.user).iter().cloned().chain([client]).collect();
            self.replace_clients(cx, &sender.user, clients, entry);
        }
    }

    pub(super) fn set_affiliated(
        &mut self,
        cx: &mut Context,
        user: &McpttId,
        clients: Vec<ClientId>,
    ) {
        self.replace_clients(cx, user, clients, Entry::Invited);
    }

    pub(super) fn replace_clients(
        &mut self,
        cx: &mut Context,
        user: &McpttId,
        clients: Vec<ClientId>,
        entry: Entry,
    ) {
        self.bequeath(cx, user, &clients);
        let clients = self.with_inherited(&self.id.clone(), user, clients);
        self.record_clients(cx, user, clients, entry);
    }

    pub(super) fn record_clients(
        &mut self,
        cx: &mut Context,
        user: &McpttId,
        clients: Vec<ClientId>,
        entry: Entry,
    ) {
        let known = self.clients_of(user);
        if known == clients {
            return;
        }
        for newcomer in clients.iter().filter(|client| !known.contains(client)) {
            self.send_outstanding_alerts(cx, user, newcomer);
        }
        if !clients.is_empty() {
            self.affiliated.insert(user.clone(), clients);
        } else if self.affiliated.remove(user).is_some() && self.depended_on(user) {
            self.tell_session(cx, SessionInput::QuorumLost(user.clone()));
        }
        let affiliate = self.affiliate(user).map(Box::new);
        self.tell_session(cx, SessionInput::Affiliation { user: user.clone(), affiliate, entry });
    }

    fn is_affiliated(&self, sender: &Sender) -> bool {
        self.clients_of(&sender.user).iter().any(|client| client.covers(&sender.client))
    }

    pub(super) fn clients_of(&self, user: &McpttId) -> &[ClientId] {
        self.affiliated.get(user).map_or(&[], Vec::as_slice)
    }

    pub(super) fn affiliate(&self, user: &McpttId) -> Option<Affiliate> {
        let members = &self.document.as_ref()?.members;
        Some(Affiliate {
            member: members.get(user)?.clone(),
            position: members.position(user)?,
            clients: self.affiliated.get(user)?.clone(),
        })
    }

    /// §6.3.5.5: whether enough members are affiliated for a call, counting its `caller`.
    pub(super) fn has_quorum(&self, document: &GroupDocument, caller: &McpttId) -> bool {
        let is_affiliated = |user| user == caller || self.affiliated.contains_key(user);
        let count = self.affiliated.len() + usize::from(!self.affiliated.contains_key(caller));
        let mut needed = document.members.iter().filter(|member| member.affiliation_required);
        count >= document.min_affiliated && needed.all(|member| is_affiliated(&member.id))
    }

    /// §6.3.8.1 item 4: whether the quorum has just been lost with this user.
    fn depended_on(&self, user: &McpttId) -> bool {
        self.document.as_ref().is_some_and(|document| {
            self.affiliated.len() + 1 == document.min_affiliated
                || document.members.get(user).is_some_and(|member| member.affiliation_required)
        })
    }
}
