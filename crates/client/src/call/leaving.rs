//! Leaving a call, and changing who else is in it (TS 24.379 §6.2.4, §17.2.3, §17.2.6).

use mcptt_base::Time;
use mcptt_call::body::{McpttInfo, ResourceList, SessionType};
use mcptt_call::{McpttId, Reason, Refusal};
use mcptt_sip::{Change, Content};

use super::{Asked, Call, CallEnd, Carrier, Modification, Phase};
use crate::Sink;
use crate::signalling::Signalling;

impl Call {
    pub fn hang_up(&mut self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        self.leave(now, sip, Content::new(), sink);
    }

    /// §17.2.3.1.1.
    pub fn release_for_all(&mut self, now: Time, sip: &mut Signalling, sink: &mut impl Sink) {
        let reason = "SIP;cause=200;text=\"User requested release\"";
        self.leave(now, sip, Content::new().header("Reason", reason), sink);
    }

    pub fn modify(&mut self, now: Time, sip: &mut Signalling, change: Modification) {
        if !self.may_ask() || self.details.session_type != Some(SessionType::Adhoc) {
            return;
        }
        let list = |users: Vec<McpttId>, method| {
            let entries = users.iter().map(|user| format!("{user};method={method}"));
            Some(ResourceList::from_iter(entries).to_part())
        };
        let (list, criteria) = match change {
            Modification::Add(users) => (list(users, "INVITE"), None),
            Modification::Remove(users) => (list(users, "BYE"), None),
            Modification::Match(criteria) => (None, Some(criteria.join(","))),
        };
        let info = self.naming(sip, McpttInfo { criteria, ..McpttInfo::default() });
        let content = Content::new().part(self.local.offer(false)).part(info.to_part()).parts(list);
        sip.agent.change(now, self.handle, Change::ReInvite(content));
        self.asked = Some(Asked::Participants);
    }

    fn leave(&mut self, now: Time, sip: &mut Signalling, bye: Content, sink: &mut impl Sink) {
        match (&self.phase, &self.carrier) {
            // §6.2.3.2.2 step 2.
            (Phase::Ringing(_), _) => {
                let refusal = Refusal::from(Reason::Declined);
                let status = refusal.status;
                let content = refusal.into_content(&sip.profile.domain);
                sip.agent.refuse(now, self.handle, status, &content);
            }
            (_, Carrier::PreEstablished(dialog)) => {
                self.refer = Some(dialog.leave(now, sip, self.identity.as_deref(), &bye));
            }
            (_, Carrier::OnDemand | Carrier::Replacing) => {
                sip.agent.set_farewell(self.handle, bye);
                sip.agent.hang_up(now, self.handle);
            }
        }
        self.end(CallEnd::HungUp, sink);
    }
}
