//! Dialogs whose local address has gone with another node of a cluster.

use std::sync::Arc;

use mcptt_base::Time;

use super::Agent;
use crate::dialog::Dialog;
use crate::{Change, Content, Flow, Hop};

/// Only a proxy or server can be reached from an address that it has never sent to.
fn rehome(dialog: &mut Dialog, contact: &mut Arc<str>, to: &impl Fn(Flow) -> Option<Flow>) {
    if let Hop::Peer(old) = dialog.hop
        && let Some(new) = to(old)
    {
        dialog.hop = Hop::Peer(new);
        *contact = contact.replace(&format!("@{}", old.local), &format!("@{}", new.local)).into();
    }
}

impl Agent {
    /// A session tells the other side by a target refresh (RFC 3261 §12.2), and a subscription
    /// with its next NOTIFY.
    pub fn rehome(&mut self, now: Time, to: impl Fn(Flow) -> Option<Flow>) {
        let moves = |dialog: &Dialog| matches!(dialog.hop, Hop::Peer(flow) if to(flow).is_some());
        for handle in self.sessions.keys_where(|session| moves(&session.dialog)) {
            self.sessions.update(handle, |own| rehome(&mut own.dialog, &mut own.contact, &to));
            self.change(now, handle, Change::ReInvite(Content::new()));
        }
        for handle in self.subscriptions.keys_where(|subscription| moves(&subscription.dialog)) {
            self.subscriptions.update(handle, |own| rehome(&mut own.dialog, &mut own.contact, &to));
        }
    }
}
