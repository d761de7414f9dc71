//! A partner may leave the control of its user's private or ad hoc call to us
//! (TS 24.379 §11.1.1.4.2, §17.4.2.2).

use mcptt_media::sdp::Description;
use mcptt_sip::Inbound;

use super::own_group;
use crate::body::{AmbientType, Body, McpttInfo, ResourceList, SessionType};
use crate::directory::GroupKind;
use crate::identity::Convened;
use crate::link::{Callees, Convening};
use crate::participating::adhoc::{callees, convening};
use crate::participating::private::holders_here;
use crate::participating::{Bodies, User, asked_commencement, check_powers};
use crate::warning::require;
use crate::{ClientId, Context, GroupId, McpttId, PartnerRole, Reason, Refusal};

impl User {
    pub(super) fn convened_by(
        &mut self,
        cx: &Context,
        inbound: &Inbound,
        bodies: &Bodies,
        offer: &Description,
    ) -> Result<Option<(GroupId, Convening)>, Refusal> {
        let info = &bodies.info;
        let kind = match info.session_type {
            Some(SessionType::Adhoc) => GroupKind::Adhoc,
            Some(SessionType::Private) => GroupKind::Private,
            Some(SessionType::FirstToAnswer) => GroupKind::FirstToAnswer,
            Some(SessionType::AmbientListening) => {
                GroupKind::AmbientListening(info.ambient.unwrap_or(AmbientType::RemoteInit))
            }
            _ => return Ok(None),
        };
        let listed = ResourceList::find(&bodies.parts)?.unwrap_or_default().targets();
        if kind == GroupKind::Adhoc {
            let group = match info.of_alert_group {
                Some(true) => own_group(cx, info).ok().filter(GroupId::is_adhoc),
                _ => self.proposed_group(cx, info).or_else(|| Some(self.make(cx, Convened::Adhoc))),
            };
            let asked = bodies.indications(cx, &inbound.request);
            let location = self.talker_location(cx, &ClientId::any(), &asked, offer);
            let convening = Convening { location, ..convening(info, callees(info, listed.iter())) };
            return Ok(Some((group.ok_or(Reason::NoAdhocParticipants)?, convening)));
        }
        require(
            listed.len() == 1 || kind == GroupKind::FirstToAnswer && !listed.is_empty(),
            Reason::NoCalledParty,
        )?;
        check_powers(cx, &inbound.request, info)?;
        let listed: Vec<_> = listed.into_iter().map(McpttId::from).collect();
        let is_for_alias = info.call_to_alias == Some(true) && info.ambient.is_none();
        let called_alias = match is_for_alias {
            true => listed[0].as_str().parse().ok(),
            false => info.called_alias.clone(),
        };
        let convening = Convening {
            kind,
            callees: match is_for_alias {
                true => holders_here(cx, &listed[0])?,
                false => Callees::Listed(listed),
            },
            commencement: asked_commencement(&inbound.request),
            particulars: McpttInfo { ambient: info.ambient, called_alias, ..McpttInfo::default() },
            location: None,
        };
        Ok(Some((self.make(cx, Convened::Private), convening)))
    }

    pub(super) fn convened_by_alert(
        &self,
        cx: &Context,
        Bodies { parts, info }: &Bodies,
    ) -> Result<Option<Convening>, Refusal> {
        if info.alert != Some(true) || self.proposed_group(cx, info).is_none() {
            return Ok(None);
        }
        let listed = ResourceList::find(parts)?.unwrap_or_default().targets();
        Ok(match callees(info, listed.iter()) {
            Callees::Undetermined(users) if users.is_empty() => None,
            callees => Some(convening(info, callees)),
        })
    }

    /// §17.4.2.2 step 10: only the other half of this system may name a group in our domain.
    fn proposed_group(&self, cx: &Context, info: &McpttInfo) -> Option<GroupId> {
        cx.config.partner(self.id.domain()).filter(|it| it.role == PartnerRole::Participating)?;
        own_group(cx, info).ok().filter(GroupId::is_adhoc)
    }

    fn make(&mut self, cx: &Context, kind: Convened) -> GroupId {
        kind.new_id(&mut self.rng, cx.config.domain())
    }
}
