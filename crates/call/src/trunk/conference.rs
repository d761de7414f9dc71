//! Our user's subscription to the conference events of a partner's call (TS 24.379 §10.1.3.3).

use std::time::Duration;

use mcptt_base::Time;
use mcptt_sip::{Handle, Method, Part, Request, Response, SubscriptionEvent};
use serde::{Deserialize, Serialize};

use super::{Trunk, wire};
use crate::body::{ConferenceInfo, Roster};
use crate::link::{Conference, Participants, RequestId, ToUser};
use crate::{Context, GroupId, Reason, SessionId, feature_tags};

/// A subscription that ends sooner is not made again, or the two servers could keep each other busy.
const LEAST_LIFE: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    id: RequestId,
    session: SessionId,
    group: GroupId,
    roster: Roster,
    since: Time,
}

impl Trunk {
    pub(super) fn watch(&mut self, cx: &mut Context, session: SessionId, id: RequestId) {
        let in_call =
            self.calls.values().find(|call| call.session == session).map(|call| call.flow);
        let known = self.identity_of(session).and_then(|(uri, group)| {
            Some((
                uri,
                group.clone(),
                in_call.or(cx.config.controller_of(group).map(|partner| partner.flow))?,
            ))
        });
        let Some((uri, group, flow)) = known else {
            return cx.tell_user(
                &self.subject,
                ToUser::Conference(id, Conference::Refused(Reason::NoSuchCall.into())),
            );
        };
        let content =
            ConferenceInfo::subscription(feature_tags::contact(&flow.local_uri("participating")));
        let outbound = self.outbound(
            cx,
            flow,
            uri,
            group.as_str(),
            content.part(self.about(&group).to_part()),
        );
        let handle = self.agent.new_handle();
        self.agent.request(cx.now, handle, Method::Subscribe, outbound);
        self.watches
            .insert(handle, Watch { id, session, group, roster: Roster::default(), since: cx.now });
    }

    pub(super) fn unwatch(&mut self, cx: &Context, id: RequestId) {
        for (handle, _) in self.watches.extract_if(.., |_, watch| watch.id == id) {
            self.agent.unsubscribe(cx.now, handle, "conference");
        }
    }

    pub(super) fn on_watch_response(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        response: &Response,
    ) {
        if !response.status.is_success()
            && let Some(Watch { id, .. }) = self.watches.remove(&handle)
        {
            cx.tell_user(
                &self.subject,
                ToUser::Conference(id, Conference::Refused(wire::refusal(response))),
            );
        }
    }

    pub(super) fn on_watch_event(
        &mut self,
        cx: &mut Context,
        handle: Handle,
        event: SubscriptionEvent,
    ) {
        match event {
            SubscriptionEvent::Notified(notify) => self.on_participants(cx, handle, &notify),
            SubscriptionEvent::Ended => {
                let ended = self.watches.remove(&handle);
                ended.into_iter().for_each(|watch| {
                    cx.tell_user(&self.subject, ToUser::Conference(watch.id, Conference::Ended))
                });
            }
            SubscriptionEvent::StateWanted | SubscriptionEvent::Ready => {}
        }
    }

    fn on_participants(&mut self, cx: &mut Context, handle: Handle, notify: &Request) {
        let (Some(watch), Ok(parts)) = (self.watches.get_mut(&handle), notify.parts()) else {
            return;
        };
        if let Some(users) = Part::find(&parts, ConferenceInfo::MEDIA_TYPE)
            .and_then(|part| watch.roster.apply(&part.bytes))
        {
            let state =
                Conference::State(Participants { group: watch.group.clone(), users }.into());
            cx.tell_user(&self.subject, ToUser::Conference(watch.id, state));
        }
        // The partner may grant less time than the client has.
        let timed_out = notify
            .header_with_params("Subscription-State")
            .is_some_and(|(_, params)| params.get("reason") == Some("timeout"));
        if timed_out
            && watch.since + LEAST_LIFE <= cx.now
            && let Some(Watch { id, session, .. }) = self.watches.remove(&handle)
        {
            self.watch(cx, session, id);
        }
    }

    pub(super) fn end_watches(&mut self, cx: &mut Context) {
        for (handle, watch) in std::mem::take(&mut self.watches) {
            self.agent.unsubscribe(cx.now, handle, "conference");
            cx.tell_user(&self.subject, ToUser::Conference(watch.id, Conference::Ended));
        }
    }
}
