//! Who may start or join a group call (TS 24.379 §10.1.1.4.2, steps 1 to 15).

use std::sync::Arc;

use mcptt_sip::Status;

use super::Group;
use crate::body::SessionType;
use crate::controlling::session::{Invitee, Join};
use crate::directory::{GroupDocument, GroupKind, Member};
use crate::feature_tags::AcceptContact;
use crate::link::Invite;
use crate::warning::require;
use crate::{Context, Effect, Reason, Refusal, Session, SessionId, SessionInput};

impl Group {
    /// The participating function has checked the codec (step 2).
    pub(super) fn admit(&mut self, cx: &mut Context, invite: &Invite) -> Result<(), Refusal> {
        // Step 3.
        require(invite.accept_contact == AcceptContact::Mcptt, Status::FORBIDDEN)?;
        // Step 5.
        let document = self.document.clone().ok_or(Reason::NoGroupDocument)?;
        let member = check_document(&document, invite)?;
        require(document.kind == GroupKind::Prearranged, Reason::LocalPolicy)?;
        // Steps 14 a and 15 a, by §6.3.6.
        let clients = self.affiliated.get(&invite.user);
        require(clients.is_some_and(|all| all.contains(&invite.client)), Reason::NotAffiliated)?;

        let session = match self.session {
            // Step 15 b.
            Some(running) => require(member.may_join, Reason::MayNotJoin).map(|()| running)?,
            None => {
                // Every invitation is made from this offer, so nobody could ever talk.
                require(invite.offer.sdp.floor.is_some(), Status::NOT_ACCEPTABLE_HERE)?;
                self.start_session(cx, &document, member)?
            }
        };
        let join = Join { invite: invite.clone(), member: member.clone() };
        cx.emit(Effect::Session(session, SessionInput::Join(join.into())));
        Ok(())
    }

    /// Step 14.
    fn start_session(
        &mut self,
        cx: &mut Context,
        document: &Arc<GroupDocument>,
        caller: &Member,
    ) -> Result<SessionId, Refusal> {
        require(caller.may_initiate, Reason::MayNotInitiate)?;
        let invitees = self.invitees(document, caller);
        require(invitees.len() >= document.min_to_start.max(1), Status::TEMPORARILY_UNAVAILABLE)?;
        let id = *self.session.insert(SessionId(self.rng.next_u64()));
        let session = Session::new(cx.config, id, document.clone(), invitees, self.rng.fork());
        cx.emit(Effect::StartSession(session.into()));
        Ok(id)
    }

    /// §6.3.5.5: the other affiliated members.
    fn invitees(&self, document: &GroupDocument, caller: &Member) -> Vec<Invitee> {
        let others = document.members.iter().filter(|member| member.id != caller.id);
        let invitee = |member: &Member| {
            let clients = self.affiliated.get(&member.id)?.clone();
            Some(Invitee { member: member.clone(), clients })
        };
        others.filter_map(invitee).collect()
    }
}

/// §6.3.5.2.
fn check_document<'a>(document: &'a GroupDocument, invite: &Invite) -> Result<&'a Member, Refusal> {
    require(!document.disabled, Reason::GroupDisabled)?;
    let member = document.members.get(&invite.user).ok_or(Reason::NotAMember)?;
    let (expected, otherwise) = match document.kind {
        GroupKind::Prearranged => (SessionType::Prearranged, Reason::GroupIsPrearranged),
        GroupKind::Chat => (SessionType::Chat, Reason::GroupIsChat),
    };
    require(invite.session_type.is_none_or(|stated| stated == expected), otherwise)?;
    Ok(member)
}
