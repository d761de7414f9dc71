//! Requests to a group that is made for them: a private call (TS 24.379 §11.1.1.4), or an ad hoc call
//! or alert (§17.4.2.2, whose steps the comments count).

use mcptt_sip::{Content, Status};

use super::Group;
use super::modifying::is_known;
use super::occasional::count_others;
use crate::body::McpttInfo;
use crate::controlling::session::Entry;
use crate::directory::{GroupKind, Permission};
use crate::link::{Callees, Convening, Sender, ToGroup};
use crate::warning::require;
use crate::{Config, Context, McpttId, Reason, Refusal};

fn sender(request: &ToGroup) -> Option<&Sender> {
    match request {
        ToGroup::Invite(invite) => Some(&invite.sender),
        ToGroup::Message(_, sender) => Some(sender),
        ToGroup::Affiliation { .. } => None,
    }
}

pub(super) fn convening(request: &ToGroup) -> Option<&Convening> {
    sender(request)?.convenes.as_deref()
}

impl Group {
    /// The checks that need no list of users. Gives the criteria to ask about, if they are new.
    pub(super) fn prepare(
        &mut self,
        cx: &Context,
        request: &ToGroup,
    ) -> Result<Option<String>, Refusal> {
        let exists = self.document.is_some();
        let Some(Convening { callees, .. }) = convening(request) else {
            return match request {
                ToGroup::Invite(_) => require(exists, Status::NOT_FOUND),
                ToGroup::Message(..) => require(exists && self.is_adhoc(), Reason::NoAdhocGroup),
                ToGroup::Affiliation { .. } => Err(Reason::NotAMember.into()),
            }
            .map(|()| None);
        };
        // Steps 4 and 5. A partner has not seen the profile that its user has here.
        let profile = cx.config.directory.profile_of(request.user());
        let is_call = self.is_adhoc() && matches!(request, ToGroup::Invite(_));
        require(!is_call || profile.may(Permission::AdhocGroupCall), Reason::MayNotInitiateAdhoc)?;
        require(!self.is_adhoc() || cx.config.service.adhoc.enabled, Reason::NoAdhocCalls)?;
        if let ToGroup::Message(..) = request {
            let denial = self.worded(McpttInfo { alert: Some(false), ..McpttInfo::default() });
            require(profile.may_alert(&self.id), Refusal::denying(&denial))?;
        } else if self.is_adhoc() && self.session.is_some() {
            let may = profile.may(Permission::AdhocGroupCallParticipation);
            require(may, Reason::MayNotJoinAdhoc)?;
        }
        match callees {
            Callees::Listed(users) if exists => self.check_size(cx.config, users, &[])?,
            Callees::Listed(_) => {}
            Callees::Matching(text) if self.occasion().criteria.as_ref() == Some(text) => {}
            Callees::Matching(text) => return Ok(Some(text.clone())),
            // Step 7a.
            Callees::Members => require(exists, Reason::NoAdhocParticipants)?,
            // Steps 6 and 7.
            Callees::Undetermined(users) => {
                count_others(cx.config, request.user(), users)?;
                return Err(Reason::NoAdhocParticipants.into());
            }
        }
        Ok(None)
    }

    /// `found` is the answer to the request's criteria, if they were new.
    pub(super) fn convene(
        &mut self,
        cx: &mut Context,
        request: ToGroup,
        found: Option<&[McpttId]>,
    ) {
        let Some(convening) = convening(&request) else { return self.serve(cx, request) };
        let caller = request.user();
        let outcome = match (&convening.callees, found) {
            (Callees::Matching(_), Some(users)) if convening.kind == GroupKind::Private => {
                let holder = users.iter().find(|user| *user != caller);
                Err(holder.map_or(Reason::NoCalledParty.into(), redirection))
            }
            _ if self.document.is_some() && matches!(request, ToGroup::Message(..)) => {
                return self.alert_again(cx, &request, found);
            }
            _ if self.document.is_some() => Ok(()),
            (Callees::Listed(users), _) => (self.establish(cx.config, &request, users))
                .map(|()| self.occasion().by_name.extend(users.iter().cloned())),
            (_, found) => self.establish_by_criteria(cx.config, &request, found.unwrap_or(&[])),
        };
        if let Err(refusal) = outcome {
            return self.refuse(cx, &request, refusal);
        }
        if self.session.is_none() {
            self.note_particulars(cx.config, caller, convening);
        }
        self.serve(cx, request);
    }

    /// A further alert of the group's maker adds the users that it lists, or replaces the criteria.
    /// Newcomers hear of it as of any outstanding alert.
    fn alert_again(&mut self, cx: &mut Context, request: &ToGroup, found: Option<&[McpttId]>) {
        let (user, callees) = (request.user(), convening(request).map(|c| &c.callees));
        if found.is_some_and(|users| users.iter().all(|other| other == user)) {
            return self.refuse(cx, request, Reason::NoAdhocParticipants.into());
        }
        // Being taken out of a call must not keep a user from the group of its own alerts.
        if self.founder() == Some(user) {
            self.add(cx, user, Entry::Invited);
        }
        self.serve(cx, request.clone());
        match (callees, found) {
            (Some(Callees::Listed(users)), _) => {
                users.iter().for_each(|user| self.add(cx, user, Entry::Invited));
                let known = users.iter().filter(|user| is_known(cx.config, user));
                self.occasion().by_name.extend(known.cloned());
            }
            (Some(Callees::Matching(text)), Some(users)) => {
                self.adopt_criteria(cx, text.clone(), users);
            }
            _ => {}
        }
    }

    /// Step 12 ii. A call for help is not refused because too many could answer it.
    fn establish_by_criteria(
        &mut self,
        config: &Config,
        request: &ToGroup,
        found: &[McpttId],
    ) -> Result<(), Refusal> {
        let is_urgent = sender(request).is_some_and(|sender| sender.indications.calls_for_help());
        let most = if is_urgent { config.service.adhoc.max_participants } else { usize::MAX };
        let others = found.iter().filter(|user| *user != request.user());
        self.establish(config, request, &others.take(most).cloned().collect::<Vec<_>>())?;
        // A first-to-answer call to an alias is not for whoever takes the alias later.
        if self.is_adhoc() {
            let occasion = self.occasion();
            occasion.criteria.clone_from(&occasion.watched);
            occasion.first_criteria.clone_from(&occasion.watched);
        }
        Ok(())
    }
}

/// A private call to a functional alias is told whom to call instead.
pub(crate) fn redirection(holder: &McpttId) -> Refusal {
    let info = McpttInfo { request_uri: Some(holder.clone().into()), ..McpttInfo::default() };
    let content = Content::new().header("Contact", format_args!("<{holder}>")).part(info.to_part());
    Refusal::with(Status::MULTIPLE_CHOICES, content)
}
