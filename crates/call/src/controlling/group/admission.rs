//! Who may start or join a group call: TS 24.379 §10.1.1.4.2 (whose steps the comments count),
//! §10.1.1.4.5.1 for a rejoin, and §10.1.2.4.1.1 for a chat group.

use std::sync::Arc;

use mcptt_sip::Status;

use super::Group;
use super::rights::Rights;
use crate::controlling::session::{Charter, Entry, Join};
use crate::directory::{GroupDocument, GroupKind, Member};
use crate::feature_tags::AcceptContact;
use crate::link::{Invite, ToGroup};
use crate::warning::require;
use crate::{Context, Effect, Reason, Refusal, Session, SessionId, SessionInput};

/// Steps 3 and 4, which need no document. A MESSAGE needs only the service's feature tag.
pub(crate) fn screen(cx: &Context, request: &ToGroup) -> Result<(), Refusal> {
    match request {
        ToGroup::Invite(invite) => {
            require(invite.sender.accept_contact == AcceptContact::Mcptt, Status::FORBIDDEN)?;
            invite.sender.indications.validate(&cx.config.service)
        }
        ToGroup::Message(_, sender) => {
            let tags = [AcceptContact::Service, AcceptContact::Mcptt];
            require(tags.contains(&sender.accept_contact), Status::FORBIDDEN)
        }
        ToGroup::Affiliation { .. } => Ok(()),
    }
}

impl Group {
    /// The participating function has checked the codec (step 2). The session checks for room.
    pub(super) fn admit(
        &mut self,
        cx: &mut Context,
        document: &Arc<GroupDocument>,
        invite: &Invite,
    ) -> Result<(), Refusal> {
        let (sender, asked) = (&invite.sender, &invite.sender.indications);
        let is_chat = document.kind == GroupKind::Chat;
        require(invite.rejoins.is_none() || invite.rejoins == self.session, Status::NOT_FOUND)?;

        require(!is_chat || !invite.from_focus, Reason::FocusAssigned)?;
        // Step 5.
        let member = check_document(document, invite)?;
        // Steps 10 to 12.
        Rights::of(cx.config, document, &sender.user)?.check_raising(asked.raises())?;
        asked.check_resource_priority(&cx.config.service, self.standing.urgency)?;
        // Steps 14 a and 15 a.
        let implies = invite.rejoins.is_none() && (is_chat || asked.raises().is_some());
        self.check_affiliation(sender, implies)?;
        match self.session {
            Some(_) if document.kind.is_private() => return Err(Status::NOT_FOUND.into()),
            // Step 15 b.
            Some(_) => require(member.may_join, Reason::MayNotJoin)?,
            None => self.check_start(document, member, invite)?,
        }
        // Steps 14 c and 15 e.
        self.affiliate_implicitly(cx, sender, Entry::Calling);
        let session = self.session.unwrap_or_else(|| self.start_session(cx, document, invite));
        let join = Join { invite: invite.clone(), member: member.clone() };
        cx.tell_session(session, SessionInput::Join(join.into()));
        Ok(())
    }

    fn check_start(
        &self,
        document: &GroupDocument,
        caller: &Member,
        invite: &Invite,
    ) -> Result<(), Refusal> {
        // Every invitation is made from this offer, so nobody could ever talk.
        let may_be_duplex = matches!(document.kind, GroupKind::Private | GroupKind::FirstToAnswer);
        require(
            may_be_duplex || invite.offer.sdp.has_floor_control(),
            Status::NOT_ACCEPTABLE_HERE,
        )?;
        if document.kind == GroupKind::Chat {
            return Ok(());
        }
        // Steps 14 b and 14 g i.
        require(caller.may_initiate, Reason::MayNotInitiate)?;
        require(self.has_quorum(document, &caller.id), Reason::RequiredMembersMissing)?;
        // A call for help goes ahead even so, because its state and its alert outlive it.
        let others = self.affiliated.len() - usize::from(self.affiliated.contains_key(&caller.id));
        let hopeless = others < document.min_to_start.max(1);
        require(
            !hopeless || invite.sender.indications.calls_for_help(),
            Status::TEMPORARILY_UNAVAILABLE,
        )
    }

    /// Step 14 e.
    pub(super) fn start_session(
        &mut self,
        cx: &mut Context,
        document: &Arc<GroupDocument>,
        invite: &Invite,
    ) -> SessionId {
        let id = *self.session.insert(SessionId::random(&mut self.rng, &self.id));
        let charter = Charter {
            document: document.clone(),
            affiliates: self.affiliated.keys().filter_map(|user| self.affiliate(user)).collect(),
            standing: self.standing.clone(),
            broadcast: invite.broadcast && document.kind == GroupKind::Prearranged,
            particulars: self
                .occasional
                .as_ref()
                .map(|group| group.particulars.clone())
                .unwrap_or_default(),
        };
        cx.emit(Effect::StartSession(Session::new(cx, id, charter, self.rng.fork()).into()));
        id
    }
}

/// §6.3.5.2, and who may join by §10.1.2.4.1.1 step 3 and §10.1.1.4.5.1 step 6.
fn check_document<'a>(document: &'a GroupDocument, invite: &Invite) -> Result<&'a Member, Refusal> {
    require(!document.disabled, Reason::GroupDisabled)?;
    let otherwise = match document.kind {
        GroupKind::Chat => Reason::GroupIsChat,
        _ => Reason::GroupIsPrearranged,
    };
    let kind_fits = invite.session_type.is_none_or(|stated| stated == document.kind.session_type());
    let member = document.members.get(&invite.sender.user);
    let may_join = member.is_some_and(|member| member.may_join);
    match document.kind {
        GroupKind::Chat if kind_fits => require(may_join, Reason::MayNotJoinChat)?,
        _ => require(may_join || invite.rejoins.is_none(), Reason::MayNotJoin)?,
    }
    let member = member.ok_or(Reason::NotAMember)?;
    require(kind_fits, otherwise)?;
    require(!document.preconfigured_only, Reason::NoCallsOnPreconfigured)?;
    Ok(member)
}
