use std::fmt;

use mcptt_call::body::AnswerMode;
use mcptt_call::{McpttId, PublicId, ResourcePriorities, Service};
use mcptt_media::amr::Packing;

use crate::Speech;

/// Who uses a radio, and how it is set up.
#[derive(Clone)]
pub struct Profile {
    /// Also the public user identity, and its user part is the digest user name.
    pub id: McpttId,
    pub password: String,
    /// The registrar's domain.
    pub domain: String,
    /// The participating function's public service identity.
    pub participating: PublicId,
    pub answer_mode: AnswerMode,
    /// The `mc_priority` to offer in the radio's own calls.
    pub floor_priority: Option<u8>,
    /// The AMR-WB payload format to offer.
    pub packing: Packing,
    pub speech: Speech,
    /// As in the service configuration.
    pub resource_priority: ResourcePriorities,
}

impl Profile {
    /// A radio that answers by itself, as `sip:NAME@DOMAIN`. `None` if that is no SIP URI.
    pub fn new(name: &str, domain: &str, password: String) -> Option<Self> {
        Some(Self {
            id: format!("sip:{name}@{domain}").parse().ok()?,
            password,
            domain: domain.into(),
            participating: format!("sip:participating@{domain}").parse().ok()?,
            answer_mode: AnswerMode::Automatic,
            floor_priority: None,
            packing: Packing::BandwidthEfficient,
            speech: Speech::Pattern,
            resource_priority: Service::default().resource_priority,
        })
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile").field("id", &self.id).finish_non_exhaustive()
    }
}
