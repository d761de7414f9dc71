//! Reads what a REFER asks for: from Refer-To itself, from the resource list that its `cid:` URL
//! stands for (RFC 5368), or from the REFER's own body (TS 24.379 §17.3.2.2.1 item 1 b).

use mcptt_sip::{Address, Envelope, Part, Referral, Request, SDP, Status, Uri};

use crate::body::{Body, Element, McpttInfo, ResourceList, SessionType};
use crate::indications::LOCATION;
use crate::participating::dispatch::Bodies;
use crate::warning::require;
use crate::{Context, Reason, Refusal, Target};

/// The request that the client would have sent on demand.
pub(super) struct Reference {
    pub action: Action,
    uri: String,
    pub headers: Envelope,
    pub listed: Vec<Target>,
    pub bodies: Bodies,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Call,
    Leave,
}

impl Reference {
    /// A REFER has one list at most, so the `cid:` URL is not compared with any Content-ID.
    pub fn read(cx: &Context, refer: &Request) -> Result<Self, Refusal> {
        let (own, refer_to) = (Bodies::of(refer)?, refer_to(refer)?);
        let by_content_id = refer_to.scheme.eq_ignore_ascii_case("cid");
        let list = ResourceList::find(&own.parts)?.unwrap_or_default();
        let targets: Vec<Uri> = if by_content_id { list.uris().collect() } else { vec![refer_to] };
        // With several callees, any one entry may carry the description of the call.
        let described = targets.iter().find(|uri| Referral::has_body(**uri));
        let function = Uri::parse(cx.config.participating.as_str());
        let uri = described.or(targets.first()).copied().or(function).unwrap_or(refer_to);
        require(uri.is_sip() || uri.is_tel(), Status::UNSUPPORTED_URI_SCHEME)?;
        let Referral { headers, parts } = Referral::new(refer, uri).map_err(unreadable)?;
        let parts: Vec<Part> = parts.into_iter().map(labelled).collect::<Result<_, _>>()?;
        let nested = ResourceList::find(&parts)?.map(|list| list.targets());
        let bodies = Bodies::from_parts(parts.into_iter().chain(own.parts).collect())?;

        let action = action_of(uri)?;
        let McpttInfo { session_type, criteria, .. } = &bodies.info;
        let takes_several = matches!(action, Action::Call)
            && matches!(session_type, Some(SessionType::Adhoc | SessionType::FirstToAnswer));
        let is_clear = match targets.len() {
            0 => session_type.is_some(),
            count => count == 1 || takes_several,
        };
        require(is_clear, Reason::NoCalledParty)?;
        // Criteria need a URI to travel in, which then names nobody.
        let is_vehicle =
            criteria.is_some() && targets.len() == 1 && (described.is_some() || !by_content_id);
        let named = targets.iter().copied().filter(|_| !is_vehicle).filter_map(Target::from_uri);
        let listed = nested.unwrap_or_else(|| named.collect());
        Ok(Self { action, uri: uri.text.into(), headers, listed, bodies })
    }

    pub fn uri(&self) -> Uri<'_> {
        Uri::parse(&self.uri).expect("it was a URI when it was read")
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

fn action_of(uri: Uri) -> Result<Action, Refusal> {
    match uri.params.get("method").unwrap_or("INVITE") {
        method if method.eq_ignore_ascii_case("INVITE") => Ok(Action::Call),
        method if method.eq_ignore_ascii_case("BYE") => Ok(Action::Leave),
        _ => Err(Reason::LocalPolicy.into()),
    }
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
