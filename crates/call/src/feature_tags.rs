//! The media feature tags that mark a message as MCPTT (TS 24.379 annex D, RFC 3840, RFC 3841).

use mcptt_sip::{Content, Envelope, Params, percent_decode, unquote};
use serde::{Deserialize, Serialize};

/// The IMS communication service identifier.
pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";

const MCPTT_TAG: &str = "+g.3gpp.mcptt";
const ICSI_TAG: &str = "+g.3gpp.icsi-ref";
/// TS 24.229 §7.9.2: a tag value may not hold a colon.
const ICSI_VALUE: &str = "\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";

/// A Contact value with both tags.
pub fn contact(uri: &str) -> String {
    format!("<{uri}>;{MCPTT_TAG};{ICSI_TAG}={ICSI_VALUE}")
}

/// Adds the two Accept-Contact headers that require an MCPTT peer.
pub fn with_accept_contact(content: Content) -> Content {
    content
        .header("Accept-Contact", format_args!("*;{MCPTT_TAG};require;explicit"))
        .header("Accept-Contact", format_args!("*;{ICSI_TAG}={ICSI_VALUE};require;explicit"))
}

/// What a request's Accept-Contact headers ask for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AcceptContact {
    Absent,
    Other,
    /// The service's tag without `+g.3gpp.mcptt`, which is enough for a MESSAGE.
    Service,
    Mcptt,
}

impl AcceptContact {
    pub(crate) fn of(request: &Envelope) -> Self {
        let values = || request.list("Accept-Contact").map(Params);
        let names_service = |params: Params| {
            params.get(ICSI_TAG).is_some_and(|list| {
                unquote(list)
                    .split(',')
                    .any(|icsi| percent_decode(icsi.trim()).eq_ignore_ascii_case(ICSI))
            })
        };
        match values().next() {
            None => Self::Absent,
            Some(_) if !values().any(names_service) => Self::Other,
            Some(_) if values().any(|params| params.has(MCPTT_TAG)) => Self::Mcptt,
            Some(_) => Self::Service,
        }
    }
}
