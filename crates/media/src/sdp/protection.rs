//! End-to-end protection of speech: the SRTP profile, and key attributes (RFC 4567, RFC 4568)
//! that only the two ends can use.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use sdp_types::Attribute;
use serde::{Deserialize, Serialize};

use super::{Description, SdpError};

pub(super) const AVP: &str = "RTP/AVP";
pub(super) const SAVP: &str = "RTP/SAVP";
/// Several times a MIKEY-SAKKE message, which takes about a kilobyte.
pub(super) const MAX_KEY_BYTES: usize = 8192;
const KEY_MGMT: &str = "key-mgmt";

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Protection {
    savp: bool,
    keys: Option<Arc<Keys>>,
}

/// Whole `a=` lines, as they were received.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Keys {
    session: String,
    speech: String,
}

impl Protection {
    pub fn parse(
        profile: &str,
        session: &[Attribute],
        speech: &[Attribute],
    ) -> Result<Self, SdpError> {
        let keys = Keys { session: key_lines(session), speech: key_lines(speech) };
        let keys = match keys.session.len() + keys.speech.len() {
            0 => None,
            1..=MAX_KEY_BYTES => Some(keys.into()),
            _ => return Err(SdpError::KeysTooLong),
        };
        Ok(Self { savp: profile.eq_ignore_ascii_case(SAVP), keys })
    }

    pub fn without_keys(&self) -> Self {
        Self { savp: self.savp, keys: None }
    }

    pub fn profile(&self) -> &'static str {
        if self.savp { SAVP } else { AVP }
    }

    pub fn session_lines(&self) -> &str {
        self.keys.as_ref().map_or("", |keys| &keys.session)
    }

    pub fn speech_lines(&self) -> &str {
        self.keys.as_ref().map_or("", |keys| &keys.speech)
    }
}

impl Description {
    /// Whether this side's speech is SRTP. Clients also send keys under `RTP/AVP`.
    pub fn is_protected(&self) -> bool {
        self.is_savp() || self.has_keys()
    }

    pub fn has_keys(&self) -> bool {
        self.protection.keys.is_some()
    }

    pub fn is_savp(&self) -> bool {
        self.protection.savp
    }

    /// This description with the profile and key attributes of `other` in place of its own.
    pub fn protected_like(self, other: &Self) -> Self {
        Self { protection: other.protection.clone(), ..self }
    }

    /// This description with the key attributes of `other` in place of its own.
    pub fn with_keys_of(mut self, other: &Self) -> Self {
        self.protection.keys.clone_from(&other.protection.keys);
        self
    }

    /// This description with `message` for its only key attribute.
    pub fn with_mikey_message(mut self, message: &[u8]) -> Self {
        let speech = format!("a={KEY_MGMT}:mikey {}\r\n", STANDARD_PAD_INDIFFERENT.encode(message));
        self.protection.keys = Some(Keys { session: String::new(), speech }.into());
        self
    }

    /// The data of `a=key-mgmt:mikey`. The stream's overrides the session's (RFC 4567 §3.1).
    pub fn mikey_message(&self) -> Option<Vec<u8>> {
        let Keys { session, speech } = self.protection.keys.as_deref()?;
        let data = speech.lines().chain(session.lines()).find_map(mikey_data)?;
        STANDARD_PAD_INDIFFERENT.decode(data).ok()
    }
}

fn key_lines(attributes: &[Attribute]) -> String {
    let line = |Attribute { attribute: name, value }: &Attribute| {
        let is_key = [KEY_MGMT, "crypto"].iter().any(|key| name.eq_ignore_ascii_case(key));
        value.as_ref().filter(|_| is_key).map(|value| format!("a={name}:{value}\r\n"))
    };
    attributes.iter().filter_map(line).collect()
}

fn mikey_data(line: &str) -> Option<&str> {
    let (name, value) = line.strip_prefix("a=")?.split_once(':')?;
    let (protocol, data) = value.trim().split_once([' ', '\t'])?;
    (name.eq_ignore_ascii_case(KEY_MGMT) && protocol.eq_ignore_ascii_case("mikey"))
        .then(|| data.trim_start())
}
