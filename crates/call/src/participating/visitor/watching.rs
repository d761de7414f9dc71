//! Our subscription to the conference events of the other server of a temporary group call
//! (TS 24.379 §10.1.3.4.3, §10.1.3.5.3).

use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::{Handle, Method, Part, SubscriptionEvent};
use serde::{Deserialize, Serialize};

use crate::body::{ConferenceInfo, McpttInfo, Roster};
use crate::feature_tags::{self, ICSI};
use crate::link::Upward;
use crate::participating::User;
use crate::{Context, GroupId};

/// A subscription that ends sooner is not made again, or the two servers could keep each other busy.
const LEAST_LIFE: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    call: Handle,
    roster: Roster,
    since: Time,
}

impl User {
    pub(in crate::participating) fn watch_function(&mut self, cx: &Context, call: Handle) {
        let group = self.calls.get(&call).map(|call| &call.group);
        let (Some(group), Some(hop), Some(uri)) =
            (group, self.agent.hop_of(call), self.agent.target_of(call))
        else {
            return;
        };
        let info = McpttInfo {
            request_uri: Some(GroupId::from(self.id.clone()).into()),
            calling_user_id: Some(group.clone().into()),
            calling_group_id: Some(group.clone()),
            ..McpttInfo::default()
        };
        let contact = feature_tags::contact(&hop.flow().local_uri("subscriber"));
        let content = feature_tags::with_accept_contact(ConferenceInfo::subscription(contact))
            .header("P-Asserted-Identity", format_args!("<{}>", self.focus(cx, Some(group))))
            .header("P-Asserted-Service", ICSI)
            .part(info.to_part());
        let mut outbound = self.towards_partner(cx, hop, group.as_str(), content);
        outbound.uri = uri.into();
        let handle = self.agent.new_handle();
        self.agent.request(cx.now, handle, Method::Subscribe, outbound);
        let watch = Watch { call, roster: Roster::default(), since: cx.now };
        self.visit.get_or_insert_default().watches.insert(handle, watch);
    }

    pub(in crate::participating) fn is_watching(&self, handle: Handle) -> bool {
        self.visit.as_ref().is_some_and(|visit| visit.watches.contains_key(&handle))
    }

    /// Nobody would say when those who are listed leave.
    pub(in crate::participating) fn stop_watching(&mut self, cx: &mut Context, handle: Handle) {
        if let Some(watch) = self.visit.as_mut().and_then(|visit| visit.watches.remove(&handle)) {
            self.tell_own_session(cx, watch.call, Upward::Participants([].into()));
        }
    }

    /// The leg has ended.
    pub(in crate::participating) fn unwatch_function(&mut self, cx: &Context, call: Handle) {
        let Some(visit) = &mut self.visit else { return };
        for (handle, _) in visit.watches.extract_if(.., |_, watch| watch.call == call) {
            self.agent.unsubscribe(cx.now, handle, "conference");
        }
    }

    pub(in crate::participating) fn on_function_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SubscriptionEvent,
    ) {
        let SubscriptionEvent::Notified(notify) = event else {
            return self.stop_watching(cx, handle);
        };
        let Some(watches) = self.visit.as_mut().map(|visit| &mut visit.watches) else { return };
        let Some(Watch { call, roster, since }) = watches.get_mut(&handle) else { return };
        let (call, parts) = (*call, notify.parts().unwrap_or_default());
        let document = Part::find(&parts, ConferenceInfo::MEDIA_TYPE);
        let users = document.and_then(|part| roster.apply(&part.bytes));
        // The other server may grant less time than the call lasts.
        let state = notify.header_with_params("Subscription-State");
        let timed_out = state.is_some_and(|(_, params)| params.get("reason") == Some("timeout"));
        if timed_out && *since + LEAST_LIFE <= cx.now {
            watches.remove(&handle);
            self.watch_function(cx, call);
        }
        if let Some(users) = users {
            self.tell_own_session(cx, call, Upward::Participants(users));
        }
    }
}
