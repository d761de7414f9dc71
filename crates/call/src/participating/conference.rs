//! A client's subscription to conference events (TS 24.379 §10.1.3.3, §6.3.3.4, RFC 4575).
//!
//! The session hands over the participants as they are. Each NOTIFY says how they differ from what
//! the subscriber knows, so a slow subscriber gets fewer notifications and misses nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_sip::{Content, Handle, Inbound, Part, Status, Termination, Transport};
use serde::{Deserialize, Serialize};

use super::User;
use super::call::focus_contact;
use super::subscription::Watched;
use crate::body::{Attendance, ConferenceInfo, McpttInfo};
use crate::directory::Permission;
use crate::feature_tags::ICSI;
use crate::link::{Conference, Participants, RequestId};
use crate::warning::require;
use crate::{Context, GroupId, McpttId, Reason, Refusal, SessionId, SessionInput};

/// Up to this many users are always listed in full, as §6.3.3.4 describes.
const ALWAYS_FULL: usize = 32;
/// What one NOTIFY in a datagram may hold. The rest follows as partial notifications.
const DATAGRAM_PAGE: usize = 48_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    pub session: SessionId,
    version: u32,
    /// What the subscriber knows is in doubt.
    restored: bool,
    /// Sorted.
    known: Arc<[McpttId]>,
    /// `None` before the session has accepted, and after it has ended the subscription.
    latest: Option<Arc<Participants>>,
}

/// How much a NOTIFY has to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Full,
    Changes,
}

impl Watch {
    /// Without the lists of users, and with a version past any that is sent after it.
    pub fn record(&self) -> Self {
        let nobody = |latest: &Arc<Participants>| {
            Participants { group: latest.group.clone(), users: [].into() }.into()
        };
        Self {
            version: self.version + 1000,
            restored: true,
            known: [].into(),
            latest: self.latest.as_ref().map(nobody),
            ..*self
        }
    }

    fn is_behind(&self) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.users != self.known)
    }

    /// The next document, which the subscriber is then taken to know.
    fn advance(&mut self, extent: Extent, in_datagrams: bool) -> Option<(GroupId, Part)> {
        let Participants { group, users } = &**self.latest.as_ref()?;
        let partial = !std::mem::take(&mut self.restored)
            && extent == Extent::Changes
            && users.len() > ALWAYS_FULL;
        let known = if partial { &self.known[..] } else { &[] };
        let missing_from = |list: &[McpttId], user: &McpttId| list.binary_search(user).is_err();
        let gone = known.iter().filter(|user| missing_from(users, user));
        let come = users.iter().filter(|user| missing_from(known, user));
        let mut changes = (gone.map(|user| (user.clone(), Attendance::Gone)))
            .chain(come.map(|user| (user.clone(), Attendance::Connected)));
        let (mut page, mut size) = (Vec::new(), 0);
        while (!in_datagrams || size < DATAGRAM_PAGE)
            && let Some(change) = changes.next()
        {
            size += ConferenceInfo::size_of(&change.0);
            page.push(change);
        }
        self.known = match changes.next() {
            None => users.clone(),
            Some(_) => apply(known, &page),
        };
        self.version += 1;
        let (version, user_count) = (self.version, users.len());
        Some((
            group.clone(),
            ConferenceInfo { group, version, partial, user_count, users: &page }.to_part(),
        ))
    }
}

fn apply(known: &[McpttId], changes: &[(McpttId, Attendance)]) -> Arc<[McpttId]> {
    let mut users: BTreeSet<_> = known.iter().collect();
    for (user, attendance) in changes {
        match attendance {
            Attendance::Connected => users.insert(user),
            Attendance::Gone => users.remove(user),
        };
    }
    users.into_iter().cloned().collect()
}

impl User {
    pub(super) fn subscribe_to_conference(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        info: &McpttInfo,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
        let client = self.sender(inbound, info.client_id.as_ref())?;
        // Some clients address the function, and name only the group.
        let group =
            info.request_uri.clone().map(GroupId::from).or(GroupId::from_uri(request.uri()));
        let own = self.calls.values().filter(|call| Some(&call.group) == group.as_ref());
        let session =
            SessionId::in_uri(request.uri()).or(own.filter_map(|call| call.session).next());
        let session = session.ok_or(Reason::NoSuchCall)?;
        require(self.profile(cx).may(Permission::ConferenceState), Reason::MayNotWatchConference)?;
        let types = [ConferenceInfo::MEDIA_TYPE, "application/*", "*/*"];
        let understands = types.into_iter().any(|kind| request.lists("Accept", kind));
        require(understands || request.header("Accept").is_none(), Status::NOT_ACCEPTABLE)?;

        let flow = inbound.hop.flow();
        if self.agent.hold_subscription(cx.now, inbound, focus_contact(flow, session)) {
            let watch =
                Watch { session, version: 0, restored: false, known: [].into(), latest: None };
            self.add_subscription(cx, inbound.handle, Some(client), Watched::Conference(watch));
            cx.tell_session(
                session,
                SessionInput::Subscribe(self.id.clone(), RequestId(inbound.handle.0)),
            );
        }
        Ok(())
    }

    pub(super) fn on_conference(&mut self, cx: &mut Context, handle: Handle, message: Conference) {
        let Some(watch) = self.watch(handle) else { return };
        match message {
            Conference::State(participants) => match watch.latest.replace(participants) {
                None => self.agent.grant_subscription(cx.now, handle),
                Some(_) => self.send_conference_changes(cx, handle),
            },
            Conference::Refused(refusal) if watch.latest.is_none() => {
                let (status, content) = (refusal.status, refusal.into_content(cx.config.domain()));
                self.agent.refuse_subscription(cx.now, handle, status, &content);
            }
            Conference::Ended | Conference::Refused(_) => {
                watch.latest = None;
                self.agent.end_subscription(cx.now, handle, Termination::NoResource);
            }
        }
    }

    pub(super) fn send_conference_changes(&mut self, cx: &Context, handle: Handle) {
        if self.watch(handle).is_some_and(|watch| watch.is_behind())
            && self.agent.is_ready_to_notify(handle)
        {
            self.send_conference(cx, handle, Extent::Changes);
        }
    }

    pub(super) fn send_conference(&mut self, cx: &Context, handle: Handle, extent: Extent) {
        let hop = self.agent.hop_of_subscriber(handle);
        let in_datagrams = hop.is_some_and(|hop| hop.flow().transport == Transport::Udp);
        let document = self.watch(handle).and_then(|watch| watch.advance(extent, in_datagrams));
        let focus = self.focus(cx, document.as_ref().map(|(group, _)| group));
        let parts = document.map(|(group, part)| {
            let (request_uri, calling_group_id) = (Some(self.id.clone().into()), Some(group));
            [McpttInfo { request_uri, calling_group_id, ..McpttInfo::default() }.to_part(), part]
        });
        let content = Content::new()
            .header("P-Asserted-Identity", format_args!("<{focus}>"))
            .header("P-Preferred-Service", ICSI)
            .header("Expires", 3600)
            .parts(parts.into_iter().flatten());
        self.agent.notify(cx.now, handle, content);
        // With that one outstanding, this only asks to be woken for the next page.
        self.send_conference_changes(cx, handle);
    }
}
