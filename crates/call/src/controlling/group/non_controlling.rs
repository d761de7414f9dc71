//! A group as a constituent of a partner's temporary group (TS 24.379 §10.1.1.5.2).

use std::sync::Arc;

use mcptt_media::floor::Urgency;
use mcptt_sip::Status;

use super::Group;
use crate::body::McpttInfo;
use crate::controlling::session::Join;
use crate::controlling::standing::News;
use crate::directory::{GroupDocument, Member};
use crate::link::{Invite, Notice, RequestId, Sender, ToUser};
use crate::warning::require;
use crate::{Context, Indications, Reason, Refusal, SessionInput};

fn check_constituent(document: &GroupDocument) -> Result<(), Refusal> {
    require(!document.disabled, Reason::GroupDisabled)?;
    require(!document.preconfigured_only, Reason::NoCallsOnPreconfigured)?;
    // No server sees a whole chain of temporary groups, so none is begun and none can be a loop.
    require(
        !document.is_temporary(),
        Refusal { status: Status::LOOP_DETECTED, ..Reason::Regrouped.into() },
    )
}

impl Group {
    /// Starts a call under the temporary group's controlling function, or merges the running one.
    pub(super) fn admit_superior(
        &mut self,
        cx: &mut Context,
        document: &Arc<GroupDocument>,
        invite: &Invite,
    ) -> Result<(), Refusal> {
        let Sender { user: temporary, indications: asked, .. } = &invite.sender;
        check_constituent(document)?;
        require(self.occasional.is_none(), Reason::NoGroupDocument)?;
        require(invite.offer.sdp.has_floor_control(), Status::NOT_ACCEPTABLE_HERE)?;
        if self.session.is_some() {
            let is_graver = self.standing.urgency == Urgency::Emergency
                && asked.raises() != Some(Urgency::Emergency);
            require(!is_graver, Reason::ConstituentInEmergency)?;
        } else {
            require(!self.affiliated.is_empty(), Status::TEMPORARILY_UNAVAILABLE)?;
            let enough = self.affiliated.len() >= document.min_affiliated;
            require(
                enough && self.has_quorum(document, temporary),
                Reason::RequiredMembersMissing,
            )?;
        }
        let session = self.session.unwrap_or_else(|| self.start_session(cx, document, invite));
        let join =
            Join { invite: invite.clone(), member: Member::function(temporary.clone().into()) };
        cx.tell_session(session, SessionInput::Join(join.into()));
        Ok(())
    }

    /// What the temporary group tells its members outside a call, such as an alert.
    pub(super) fn relay_news(
        &self,
        cx: &mut Context,
        document: &GroupDocument,
        id: RequestId,
        sender: &Sender,
    ) -> Result<(), Refusal> {
        check_constituent(document)?;
        let Indications {
            emergency,
            alert,
            imminent_peril,
            originated_by,
            on_behalf_of,
            organisation,
            location,
            ..
        } = sender.indications.clone();
        let info = McpttInfo {
            calling_user_id: on_behalf_of.clone(),
            calling_group_id: Some(sender.user.clone().into()),
            associated_group_id: Some(self.id.clone()),
            emergency,
            alert,
            imminent_peril,
            originated_by,
            organisation,
            ..McpttInfo::default()
        };
        cx.tell_user(&sender.user, ToUser::Replied(id, Ok(())));
        self.send_to_all(
            cx,
            &News {
                notice: Notice { info, location, ..Notice::default() }.into(),
                by: on_behalf_of,
                members: Arc::default(),
            },
        );
        Ok(())
    }
}
