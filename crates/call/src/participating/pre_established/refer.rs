//! Starting and leaving calls by REFER (TS 24.379 §6.3.2.1.7, §10.1.1.3.1.2, §10.1.2.3.2.1,
//! §11.1.1.3.1.2, §17.3.2.2.1).

use mcptt_media::call_control::Connect;
use mcptt_media::floor::Urgency;
use mcptt_media::sdp::Description;
use mcptt_sip::{Address, Content, Handle, Inbound, Part, Referral, Request, SDP, Status, Uri};

use super::handle_in;
use crate::body::{Body, Element, McpttInfo, ResourceList, SessionType};
use crate::indications::LOCATION;
use crate::link::{Acceptance, AnswerState, Notice, Remarks, Upward};
use crate::participating::User;
use crate::participating::call::{Carrier, State, read_sdp};
use crate::participating::dispatch::Bodies;
use crate::participating::plan::Origination;
use crate::warning::require;
use crate::{Context, Reason, Refusal, SessionId, Target, Warning};

impl User {
    pub(in crate::participating) fn on_refer(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
    ) -> Result<(), Refusal> {
        let request = &inbound.request;
        require(!self.bindings.is_empty(), Reason::UserUnknown)?;
        let carrier = self.referred_session(inbound)?;
        let own = Bodies::of(request)?;
        let refer_to = refer_to(request)?;
        let by_content_id = refer_to.scheme.eq_ignore_ascii_case("cid");
        let list = ResourceList::find(&own.parts)?.filter(|_| by_content_id).unwrap_or_default();
        let targets: Vec<Uri> = if by_content_id { list.uris().collect() } else { vec![refer_to] };
        // With several callees, any one entry may carry the description of the call.
        let described = targets.iter().find(|uri| !uri.headers.is_empty()).or(targets.first());
        let uri = described.copied().unwrap_or(request.uri());
        let referral = Referral::new(request, uri).map_err(unreadable)?;
        match uri.params.get("method") {
            Some(method) if method.eq_ignore_ascii_case("BYE") => {
                return self.leave_by_refer(cx, inbound, carrier, uri, &referral);
            }
            Some(method) => require(method.eq_ignore_ascii_case("INVITE"), Reason::LocalPolicy)?,
            None => {}
        }

        let parts: Vec<Part> =
            referral.parts.iter().cloned().map(labelled).collect::<Result<_, _>>()?;
        let nested = ResourceList::find(&parts)?.map(|list| list.targets());
        let bodies = Bodies::from_parts(parts.into_iter().chain(own.parts).collect())?;
        require(described.is_some() || bodies.info.session_type.is_some(), Reason::NoCalledParty)?;
        // Criteria need a URI to travel in, which then names nobody.
        let is_vehicle = bodies.info.criteria.is_some() && targets.len() == 1;
        let listed = targets.into_iter().filter(|_| !is_vehicle).filter_map(Target::from_uri);
        let session = &self.pre_established[&carrier];
        let origination = Origination {
            headers: &referral.headers,
            uri,
            listed: nested.unwrap_or_else(|| listed.collect()),
            asked: bodies.indications(cx, &referral.headers),
            client: session.client.clone(),
            offer: read_sdp(&bodies.parts).map(|sdp| call_offer(session.offer.clone(), sdp)),
            info: bodies.info,
        };
        let is_idle = session.call.is_none();
        let plan = self.plan(cx, &origination)?;
        require(is_idle, Refusal::because(Status::BUSY_HERE, "Pre-established Session In Use"))?;

        // Only the answer can give an ad hoc group's identity, or say who holds an alias.
        let waits = origination.info.session_type == Some(SessionType::Adhoc)
            || origination.info.call_to_alias == Some(true);
        let call = if request.is_in_dialog() { self.agent.new_handle() } else { inbound.handle };
        let Some(referrer) = self.hold_refer(cx, inbound, carrier) else { return Ok(()) };
        self.originate(cx, call, origination, plan, Carrier::PreEstablished(carrier));
        self.occupy(carrier, call, Carrier::PreEstablished);
        self.pre_established.entry(carrier).and_modify(|session| session.control.stop_repeating());
        let referrer = if waits {
            referrer
        } else {
            self.engage(carrier);
            self.accept_refer(cx, referrer, Content::new())
        };
        self.calls.entry(call).and_modify(|call| call.referrer = Some(referrer));
        self.tell_referrer_in_dialog_to_wait(cx, call);
        Ok(())
    }

    /// Another user's session is as unknown here as one that never was.
    fn referred_session(&self, inbound: &Inbound) -> Result<Handle, Refusal> {
        let request = &inbound.request;
        let named =
            if request.is_in_dialog() { Some(inbound.handle) } else { handle_in(request.uri()) };
        let is_usable = |handle: &Handle| {
            self.pre_established.get(handle).is_some_and(|s| s.ports.is_some() && !s.replaced)
        };
        let carrier = named.filter(is_usable).ok_or_else(|| {
            Refusal::because(Status::NOT_FOUND, "No Such Pre-established Session")
        })?;
        // RFC 4538 §4.
        let is_target = request
            .header("Target-Dialog")
            .is_none_or(|value| self.agent.is_target(carrier, value));
        require(is_target, Refusal::because(Status::FORBIDDEN, "Wrong Target-Dialog"))?;
        Ok(carrier)
    }

    /// §6.3.2.1.7. Before Connect the client knows no session identity, so any URI will do.
    fn leave_by_refer(
        &mut self,
        cx: &mut Context,
        inbound: &Inbound,
        carrier: Handle,
        uri: Uri,
        referral: &Referral,
    ) -> Result<(), Refusal> {
        let is_meant = |call: &Handle| {
            let call = &self.calls[call];
            call.carrier == Carrier::PreEstablished(carrier)
                && (matches!(call.state, State::Calling { .. })
                    || call.session == SessionId::in_uri(uri))
        };
        let call =
            self.pre_established[&carrier].call.filter(is_meant).ok_or(Reason::NoSuchCall)?;
        let Some(referrer) = self.hold_refer(cx, inbound, carrier) else { return Ok(()) };
        self.conclude_refer(cx, referrer, Ok(Content::new()));
        self.pre_established.entry(carrier).and_modify(|session| session.control.engaged = None);
        self.on_leaving(cx, call, &referral.headers);
        self.end(cx, call, Upward::Leave);
        Ok(())
    }

    /// The controlling function's 200.
    pub(in crate::participating) fn on_referred_call_accepted(
        &mut self,
        cx: &mut Context,
        carrier: Handle,
        call: Handle,
        acceptance: Acceptance,
    ) {
        let Acceptance { answer, kind, remarks } = acceptance;
        let Remarks { answer_state, warnings, info, pending, urgency, .. } = remarks;
        let has_floor_control = answer.has_floor_control()
            && self.calls[&call].media.remote.as_ref().is_none_or(Description::has_floor_control);
        let connect = Connect {
            // The re-INVITE below takes the place of the INFO that warning 149 promises.
            warning: warnings
                .iter()
                .find(|warning| **warning != Reason::InfoPending.into())
                .map(|warning| format!("{} {}", warning.code, warning.text)),
            confirmed: answer_state.map(|state| state == AnswerState::Confirmed),
            invited_user: info
                .as_ref()
                .and_then(|info| Some(info.called_party_id.as_ref()?.to_string())),
            ..self.connect_message(carrier, call, Some(kind.session_type()), has_floor_control)
        };
        let content = Warning::add_all(&warnings, cx.config.domain(), Content::new());
        self.tell_referrer(cx, call, Ok(content.parts(info.map(|info| info.to_part()))));
        let stated = McpttInfo {
            emergency: (urgency == Urgency::Emergency).then_some(true),
            imminent_peril: (urgency == Urgency::ImminentPeril).then_some(true),
            ..McpttInfo::default()
        };
        let owed = (urgency > Urgency::Normal || pending.is_some()).then(|| {
            Notice {
                info: pending.unwrap_or(stated),
                resource_priority: Some(urgency),
                ..Notice::default()
            }
            .into()
        });
        self.connect(cx, carrier, connect, owed);
    }
}

/// RFC 3515 §2.4.1.
fn refer_to(request: &Request) -> Result<Uri<'_>, Refusal> {
    let mut lines = request.lines("Refer-To");
    let address = lines.next().filter(|_| lines.next().is_none()).and_then(Address::parse);
    address
        .map(|address| address.uri)
        .ok_or_else(|| Refusal::because(Status::BAD_REQUEST, "Missing Or Malformed Refer-To"))
}

fn unreadable(fault: impl std::fmt::Display) -> Refusal {
    Refusal::because(Status::BAD_REQUEST, format_args!("Unreadable body Parameter: {fault}"))
}

/// Gives a bare `body` parameter the type that its content shows.
fn labelled(part: Part) -> Result<Part, Refusal> {
    if part.media_type != Referral::UNLABELLED {
        return Ok(part);
    }
    if part.bytes.starts_with(b"v=0") {
        return Ok(Part::new(SDP, part.bytes));
    }
    let root = Element::parse(&part.bytes).map_err(unreadable)?;
    let types = [
        ("mcpttinfo", McpttInfo::MEDIA_TYPE),
        ("resource-lists", ResourceList::MEDIA_TYPE),
        ("location-info", LOCATION),
    ];
    let (_, media_type) = types
        .into_iter()
        .find(|(name, _)| root.is(name))
        .ok_or_else(|| unreadable("unknown document"))?;
    Ok(Part::new(media_type, part.bytes))
}

/// §6.3.2.1.1.2: the session's media, with the floor parameters and keys of the REFER's own SDP.
fn call_offer(mut offer: Description, own: Option<Description>) -> Description {
    let Some(own) = own else { return offer };
    if let Some(floor) = &mut offer.floor {
        floor.parameters = own.floor_parameters();
        floor.parameters.no_floor_ctrl = !own.has_floor_control();
    }
    offer.with_keys_of(&own)
}
