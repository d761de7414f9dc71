//! The REGISTER in which a SIP core reports a client's own (TS 24.379 §7.3.2, TS 24.229 §5.4.1.7).

use mcptt_sip::{Address, Flow, Message, Method, Part, Request, Status, unquote};
use serde::{Deserialize, Serialize};

use crate::{ClientId, PublicId, Refusal};

const MESSAGE_SIP: &str = "message/sip";
const DEFAULT_EXPIRES: u32 = 3600;

pub(crate) struct ThirdPartyRegister {
    pub identity: PublicId,
    /// Zero is a de-registration.
    pub seconds: u32,
    pub device: Device,
    /// Whether the client's Contact has `+g.3gpp.mcptt`, if the core has included it.
    pub is_for_mcptt: Option<bool>,
    /// The body of the client's REGISTER.
    pub parts: Vec<Part>,
}

/// What tells the devices of one public identity apart, as far as the core has said.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Device {
    registration_token: Option<String>,
    instance: Option<String>,
    contact: Option<String>,
}

impl Device {
    /// `None` if the two have no kind of name in common.
    pub fn is(&self, other: &Self) -> Option<bool> {
        let same = |ours: &Option<String>, theirs: &Option<String>| {
            Some(ours.as_ref()? == theirs.as_ref()?)
        };
        same(&self.registration_token, &other.registration_token)
            .or(same(&self.instance, &other.instance))
            .or(same(&self.contact, &other.contact))
    }

    /// Many clients have one URN for their instance and their client ID.
    pub fn client_id(&self) -> Option<ClientId> {
        ClientId::new(self.instance.as_ref()?)
    }

    pub fn is_unnamed(&self) -> bool {
        self.is(self).is_none()
    }
}

impl ThirdPartyRegister {
    /// The core writes it itself. With a second Via, it is a client's REGISTER that was passed on.
    pub fn is(request: &Request) -> bool {
        let embeds =
            || request.parts().is_ok_and(|parts| Part::find(&parts, MESSAGE_SIP).is_some());
        request.method == Method::Register
            && request.list("Via").count() == 1
            && (request.from().uri.identity() != request.to().uri.identity() || embeds())
    }

    pub fn read(request: &Request, flow: Flow) -> Result<Self, Refusal> {
        let bad = |phrase| Refusal::because(Status::BAD_REQUEST, phrase);
        let parts = |of: &Request| of.parts().map_err(|e| Refusal::because(Status::BAD_REQUEST, e));
        let mut embedded = None;
        // The core may add its 200, before or after.
        for part in parts(request)?.iter().filter(|part| part.media_type == MESSAGE_SIP) {
            match mcptt_sip::parse(&part.bytes, flow) {
                Ok(Message::Request(found)) if found.method == Method::Register => {
                    embedded.get_or_insert(found);
                }
                Ok(_) => {}
                Err(_) => return Err(bad("Malformed message/sip Body")),
            }
        }
        let (cores, clients) = (request.contact(), embedded.as_ref().and_then(|e| e.contact()));
        let param = |contact: Option<Address>, name| {
            Some(unquote(contact?.params.get(name)?).trim_matches(['<', '>']).to_owned())
        };
        let seconds = param(cores, "expires").and_then(|seconds| seconds.parse().ok());
        Ok(Self {
            identity: PublicId::from_uri(request.to().uri).ok_or_else(|| bad("Malformed To"))?,
            seconds: seconds.or(request.seconds("Expires")).unwrap_or(DEFAULT_EXPIRES),
            device: Device {
                registration_token: param(cores, "+g.3gpp.registration-token"),
                instance: param(clients, "+sip.instance"),
                contact: clients.map(|contact| contact.uri.text.into()),
            },
            is_for_mcptt: clients.map(|contact| contact.params.has("+g.3gpp.mcptt")),
            parts: embedded.as_deref().map(parts).transpose()?.unwrap_or_default(),
        })
    }
}
