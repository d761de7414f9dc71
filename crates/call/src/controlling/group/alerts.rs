//! Emergency alerts (TS 24.379 §12.1.3), and the MESSAGE that ends an in-progress state.

use tracing::info;

use super::Group;
use super::priority::Outcome;
use super::rights::Rights;
use crate::body::McpttInfo;
use crate::controlling::session::Entry;
use crate::directory::GroupDocument;
use crate::link::{AdhocAlert, RequestId, Sender, ToUser};
use crate::warning::require;
use crate::{ClientId, Context, Indications, McpttId, Reason, Refusal};

impl Group {
    pub(super) fn on_message(
        &mut self,
        cx: &mut Context,
        document: &GroupDocument,
        id: RequestId,
        sender: &Sender,
    ) -> Result<(), Refusal> {
        let Sender { user, client, indications: asked, .. } = sender;
        require(!document.disabled, Reason::GroupDisabled)?;
        require(!document.preconfigured_only, Reason::NoAlertsOnPreconfigured)?;
        require(document.members.get(user).is_some(), Reason::NotAffiliated)?;
        let rights = Rights::of(cx.config, document, user)?;
        let (before, mut outcome) = (self.standing.urgency, Outcome::default());
        let marked = self.standing.users.len();
        if asked.raises_alert() {
            if rights.may_alert() {
                self.check_affiliation(sender, true)?;
                self.affiliate_implicitly(cx, sender, Entry::Invited);
            }
            self.raise_alert(cx, &rights, asked, &mut outcome);
        } else {
            if asked.cancels_alert() {
                self.cancel_alert(&rights, asked, &mut outcome);
            }
            self.cancel(&rights, asked, &mut outcome);
        }

        self.commit_if_changed(cx, marked, &outcome);
        // The alert and the state are authorised separately, and the alert decides the status.
        let denied = match asked.raises_alert() || asked.cancels_alert() {
            true => outcome.denied.alert.is_some(),
            false => outcome.denies_cancellation(asked),
        };
        if denied {
            let emergency = outcome.denied.emergency.or(outcome.told.emergency);
            let refusal =
                Refusal::denying(&self.worded(McpttInfo { emergency, ..outcome.denied.clone() }));
            cx.tell_user(user, ToUser::Replied(id, Err(refusal)));
        } else {
            cx.tell_user(user, ToUser::Replied(id, Ok(())));
            self.send_receipt(cx, user, client, asked, &outcome);
        }
        let mut news = self.news(Some(user), outcome);
        if let Some(news) = news.take_if(|_| self.standing.urgency == before) {
            self.publish(cx, &news);
        }
        self.announce(cx, news);
        Ok(())
    }

    /// §6.3.3.1.12. A repeated alert goes out again, since its location may be new.
    pub(super) fn raise_alert(
        &mut self,
        cx: &mut Context,
        rights: &Rights,
        asked: &Indications,
        outcome: &mut Outcome,
    ) {
        if !rights.may_alert() {
            return outcome.denied.alert = Some(false);
        }
        let user = &rights.member.id;
        info!(group = %self.id, %user, "emergency alert");
        outcome.told.alert = Some(true);
        outcome.told.organisation = rights.profile.organisation.clone();
        outcome.location = asked.location.clone();
        let notice = self.notice(Some(user), outcome.told.clone(), outcome.location.clone());
        self.alerts.insert(user.clone(), notice);
        if self.is_adhoc() {
            let alert = AdhocAlert { group: self.id.clone(), number: self.rng.next_u64() };
            self.occasion().alert_numbers.insert(user.clone(), alert.number);
            cx.tell_user(user, ToUser::Alerted(alert));
        }
    }

    /// An alert keeps its ad hoc group in being, so a user has only one. A later one here stands.
    pub(super) fn on_superseded(&mut self, cx: &mut Context, user: &McpttId, alert: &AdhocAlert) {
        let is_last = self.occasion().alert_numbers.get(user) == Some(&alert.number);
        if is_last && self.alerts.remove(user).is_some() {
            info!(group = %self.id, %user, "emergency alert superseded");
            for member in self.affiliated.keys().filter(|member| *member != user) {
                self.retract_alert(cx, member, user);
            }
        }
    }

    /// One who is taken out of an ad hoc group would otherwise never hear that its alerts are over.
    pub(super) fn retract_outstanding_alerts(&self, cx: &mut Context, user: &McpttId) {
        for whose in self.alerts.keys().filter(|whose| *whose != user) {
            self.retract_alert(cx, user, whose);
        }
    }

    fn retract_alert(&self, cx: &mut Context, user: &McpttId, whose: &McpttId) {
        let told = McpttInfo { alert: Some(false), ..McpttInfo::default() };
        cx.tell_user(user, ToUser::Message(ClientId::any(), self.notice(Some(whose), told, None)));
    }

    /// Whether the alert that `user` means is outstanding.
    pub(super) fn has_alert(&self, user: &McpttId, asked: &Indications) -> bool {
        self.alerts.contains_key(asked.originated_by.as_ref().unwrap_or(user))
    }

    pub(super) fn cancel_alert(
        &mut self,
        rights: &Rights,
        asked: &Indications,
        outcome: &mut Outcome,
    ) {
        let user = asked.originated_by.as_ref().unwrap_or(&rights.member.id);
        if !rights.may_cancel_alert_of(user) {
            outcome.denied.alert = Some(true);
        } else if self.alerts.remove(user).is_some() {
            info!(group = %self.id, %user, by = %rights.member.id, "emergency alert cancelled");
            outcome.told.alert = Some(false);
            outcome.told.originated_by = asked.originated_by.clone();
        }
    }

    /// §6.3.3.1.20.
    pub(super) fn send_receipt(
        &self,
        cx: &mut Context,
        user: &McpttId,
        client: &ClientId,
        asked: &Indications,
        outcome: &Outcome,
    ) {
        let (told, denied) = (&outcome.told, &outcome.denied);
        let alert = asked.alert.filter(|_| asked.raises_alert() || asked.cancels_alert());
        // Beside a new alert, `false` has cancelled nothing.
        let cancelled = asked.emergency.filter(|raised| !raised && !asked.raises_alert());
        let emergency = denied.emergency.or(cancelled);
        let receipt = McpttInfo {
            emergency,
            alert,
            imminent_peril: denied.imminent_peril.or(told.imminent_peril),
            client_id: Some(client.clone()),
            alert_received: alert.map(|_| true),
            emergency_received: emergency.map(|_| true),
            ..McpttInfo::default()
        };
        cx.tell_user(user, ToUser::Message(client.clone(), self.notice(None, receipt, None)));
    }

    /// §9.2.2.3.3: a client that affiliates hears of the alerts that it has missed.
    pub(super) fn send_outstanding_alerts(
        &self,
        cx: &mut Context,
        user: &McpttId,
        client: &ClientId,
    ) {
        for (_, notice) in self.alerts.iter().filter(|(whose, _)| *whose != user) {
            cx.tell_user(user, ToUser::Message(client.clone(), notice.clone()));
        }
    }
}
