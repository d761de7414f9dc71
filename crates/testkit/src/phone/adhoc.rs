//! Ad hoc group calls and alerts, as a client asks for them (TS 24.379 §17.2).

use crate::media_type::{INFO, RESOURCE_LISTS};
use crate::wire::between;
use crate::{Dialog, Draft, Floor, Message, Phone, uri, xml};

impl Phone {
    /// With neither a list nor criteria yet.
    pub fn adhoc_invite(&self) -> Draft {
        self.invite(&self.name).without("mcptt-request-uri").info("session-type", "adhoc")
    }

    /// For the group that an ad hoc alert has made.
    pub fn alert_group_invite(&self, group: &str) -> Draft {
        (self.invite(group).info("session-type", "adhoc"))
            .adhoc_element("adhoc-grp-emg-alert-grp-ind", "true")
    }

    /// A MESSAGE that raises or cancels an ad hoc alert, and names no group.
    pub fn adhoc_alert(&self, raised: bool) -> Draft {
        (self.message_to(&self.name).without("mcptt-request-uri"))
            .adhoc_element("adhoc-alert-ind", &raised.to_string())
    }

    /// Expects a MESSAGE that raises or cancels this user's alert in this ad hoc group.
    #[track_caller]
    pub fn expect_adhoc_alert(&self, raised: bool, user: &str, group: &str) -> Message {
        let notice = self.expect_notice(&format!("alert={raised}"));
        assert_eq!(notice.info("adhoc-alert-ind"), Some(&*raised.to_string()), "in{notice:?}");
        assert_eq!(notice.names(user).adhoc_group(), group);
        notice
    }

    /// Answers the next INVITE, and waits for the idle floor.
    #[track_caller]
    pub fn enter_adhoc_call(&self) -> Dialog {
        let leg = self.expect_call();
        leg.answer();
        leg.open_nat();
        leg.expect_floor(Floor::Idle);
        leg
    }
}

impl Draft {
    /// Adds a plain child of `anyExt`.
    pub fn adhoc_element(self, name: &str, value: &str) -> Self {
        let info = self.text_of(INFO);
        let others = between(&info, "<anyExt>", "</anyExt>").unwrap_or_default();
        self.info("anyExt", &format!("{others}<{name}>{value}</{name}>"))
    }

    pub fn for_users(self, users: &[&str]) -> Self {
        self.part(RESOURCE_LISTS, xml::resource_list(users))
    }

    pub fn for_criteria(self, criteria: &str) -> Self {
        self.adhoc_element("call-participants-criterias", criteria)
    }

    /// Raises an ad hoc alert. Gives the group, from the receipt.
    #[track_caller]
    pub fn raise_adhoc_alert(self) -> String {
        let dialog = self.send();
        dialog.expect(200);
        dialog.phone.expect_notice("alert=true").adhoc_group()
    }

    /// Sets up an ad hoc call that all of `others` answer. Gives the caller's 200 too.
    #[track_caller]
    pub fn convene<const N: usize>(self, others: [&Phone; N]) -> (Dialog, [Dialog; N], Message) {
        let call = self.send();
        let legs = others.map(Phone::enter_adhoc_call);
        let answer = call.expect_final(200);
        call.open_nat();
        call.expect_floor(Floor::Idle);
        (call, legs, answer)
    }
}

impl Dialog {
    /// A re-INVITE in an ad hoc call that asks for nothing yet.
    pub fn adhoc_re_invitation(&self) -> Draft {
        self.re_invitation().info("session-type", "adhoc")
    }

    /// §17.2.6.
    pub fn modification(&self, added: &[&str], removed: &[&str]) -> Draft {
        let entries: Vec<_> = (added.iter().map(|user| uri(user) + ";method=INVITE"))
            .chain(removed.iter().map(|user| uri(user) + ";method=BYE"))
            .collect();
        self.adhoc_re_invitation().for_users(&entries.iter().map(|e| &**e).collect::<Vec<_>>())
    }

    /// The BYE that asks to end the call for everybody (§17.2.3.1.1).
    pub fn dissolution(&self) -> Draft {
        self.request("BYE").header("Reason", "SIP;cause=200;text=\"User requested release\"")
    }
}

impl Message {
    #[track_caller]
    pub fn adhoc_group(&self) -> String {
        self.info("mcptt-calling-group-id").unwrap_or_else(|| panic!("no group in{self:?}")).into()
    }

    pub fn criteria(&self) -> Option<&str> {
        self.info("call-participants-criterias")
    }
}
