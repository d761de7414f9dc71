//! The mcptt-info body (TS 24.379 annex F.1).

mod write;

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Body, BodyError, Element};
use crate::{AliasId, ClientId, GroupId, McpttId, Target};

/// Free text is copied into every invitation of a call.
const LONGEST_TEXT: usize = 2048;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SessionType {
    Prearranged,
    Chat,
    Private,
    FirstToAnswer,
    AmbientListening,
    Adhoc,
}

impl SessionType {
    const NAMES: [(Self, &str); 7] = [
        (Self::Prearranged, "prearranged"),
        (Self::Chat, "chat"),
        (Self::Private, "private"),
        (Self::FirstToAnswer, "first-to-answer"),
        (Self::AmbientListening, "ambient-listening"),
        (Self::Adhoc, "adhoc"),
        // The spelling of the drafts, which is read but not written.
        (Self::Prearranged, "pre-arranged"),
    ];

    pub(crate) fn is_private(self) -> bool {
        matches!(self, Self::Private | Self::FirstToAnswer | Self::AmbientListening)
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    fn from_name(text: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)).map(|(kind, _)| *kind)
    }
}

/// Who asked for ambient listening.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AmbientType {
    /// The listener.
    RemoteInit,
    /// The user who is listened to.
    LocalInit,
}

impl AmbientType {
    fn name(self) -> &'static str {
        match self {
            Self::RemoteInit => "remote-init",
            Self::LocalInit => "local-init",
        }
    }

    fn from_name(text: &str) -> Option<Self> {
        [Self::RemoteInit, Self::LocalInit]
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(text))
    }
}

/// The `req-type` or `resp-type` of a MESSAGE about an ad hoc call's participants (§17.4.6).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Inquiry {
    GetUserList,
    UserList,
    AddParticipants,
    RemoveParticipants,
    Released,
}

impl Inquiry {
    const NAMES: [(Self, &str); 5] = [
        (Self::GetUserList, "get-userlist-adhoc-group-call-request"),
        (Self::UserList, "get-userlist-adhoc-group-call-response"),
        (Self::AddParticipants, "adhoc-group-call-add-participants-request"),
        (Self::RemoveParticipants, "adhoc-group-call-remove-participants-request"),
        (Self::Released, "adhoc-group-call-release-notification-request"),
    ];

    fn from_name(text: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| *name == text).map(|(kind, _)| *kind)
    }
}

/// The elements that we act on. The access token is never read, so it cannot reach a log.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct McpttInfo {
    pub session_type: Option<SessionType>,
    pub request_uri: Option<Target>,
    pub calling_user_id: Option<McpttId>,
    pub called_party_id: Option<McpttId>,
    pub calling_group_id: Option<GroupId>,
    /// A non-controlling function has required members.
    pub required: Option<bool>,
    /// Its `floor-state`.
    pub floor_taken: Option<bool>,
    /// The constituent through which a user takes part in a temporary group.
    pub associated_group_id: Option<GroupId>,
    pub inquiry: Option<Inquiry>,
    /// For the three indications, absent is not the same as false.
    pub emergency: Option<bool>,
    pub alert: Option<bool>,
    pub imminent_peril: Option<bool>,
    pub broadcast: Option<bool>,
    /// `mc-org`.
    pub organisation: Option<String>,
    /// Whose alert is being cancelled, if not the sender's.
    pub originated_by: Option<McpttId>,
    pub client_id: Option<ClientId>,
    pub alert_received: Option<bool>,
    pub emergency_received: Option<bool>,
    pub multiple_devices: Option<bool>,
    pub ambient: Option<AmbientType>,
    pub release_reason: Option<String>,
    pub request_type: Option<String>,
    /// The sender's.
    pub alias: Option<AliasId>,
    pub called_alias: Option<AliasId>,
    pub call_to_alias: Option<bool>,
    /// `call-participants-criterias`, separated by commas.
    pub criteria: Option<String>,
    /// `adhoc-grp-emg-alert-grp-ind`.
    pub of_alert_group: Option<bool>,
    pub end_to_end_security: Option<bool>,
    pub preconfigured_group: Option<GroupId>,
    /// The indications are an ad hoc group's, which have names of their own. Both names are written.
    pub adhoc: bool,
}

/// The children of `mcptt-Params`.
struct Params<'a>(&'a Element);

impl Params<'_> {
    /// Takes an element in or outside `anyExt`, with a wrapped or a bare value. Empty is absent.
    fn read<T>(
        &self,
        name: &'static str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, BodyError> {
        let Some(element) = self.0.child(name).or_else(|| self.0.child("anyExt")?.child(name))
        else {
            return Ok(None);
        };
        if element.attribute("type").is_some_and(|kind| kind.eq_ignore_ascii_case("Encrypted")) {
            return Err(BodyError::Encrypted(name));
        }
        match element.children().chain([element]).map(Element::text).find(|text| !text.is_empty()) {
            Some(text) => parse(text).map(Some).ok_or(BodyError::BadValue(name)),
            None => Ok(None),
        }
    }

    fn uri<T: FromStr>(&self, name: &'static str) -> Result<Option<T>, BodyError> {
        self.read(name, |text| text.parse().ok())
    }

    fn boolean(&self, name: &'static str) -> Result<Option<bool>, BodyError> {
        self.read(name, |text| match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        })
    }
}

impl McpttInfo {
    pub(crate) fn calls_for_help(&self) -> bool {
        self.emergency == Some(true) || self.imminent_peril == Some(true)
    }
}

impl Body for McpttInfo {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-info+xml";
    const NAME: &'static str = "mcptt-info";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        if !root.is("mcpttinfo") {
            return Err(BodyError::Missing("mcpttinfo"));
        }
        let params = Params(root.child("mcptt-Params").unwrap_or(root));
        params.read("mcptt-access-token", |_| Some(()))?;
        let (emergency, alert) =
            (params.boolean("adhoc-emergency-ind")?, params.boolean("adhoc-alert-ind")?);
        let text =
            |name| params.read(name, |text| (text.len() <= LONGEST_TEXT).then(|| text.into()));
        Ok(Self {
            session_type: params.read("session-type", SessionType::from_name)?,
            request_uri: params.uri("mcptt-request-uri")?,
            // Some clients fill this in, with anything. It is overwritten, so it need not be right.
            calling_user_id: params.uri("mcptt-calling-user-id").unwrap_or_default(),
            called_party_id: params.uri("mcptt-called-party-id")?,
            calling_group_id: params.uri("mcptt-calling-group-id")?,
            required: params.boolean("required")?,
            floor_taken: params.read("floor-state", |text| Some(text == "floor-taken"))?,
            associated_group_id: params.uri("associated-group-id")?,
            inquiry: text("req-type")?
                .or(text("resp-type")?)
                .and_then(|name: String| Inquiry::from_name(&name)),
            emergency: emergency.or(params.boolean("emergency-ind")?),
            alert: alert.or(params.boolean("alert-ind")?),
            imminent_peril: params.boolean("imminentperil-ind")?,
            broadcast: params.boolean("broadcast-ind")?,
            organisation: text("mc-org")?,
            originated_by: params.uri("originated-by")?,
            client_id: params.read("mcptt-client-id", ClientId::new)?,
            alert_received: params.boolean("alert-ind-rcvd")?,
            emergency_received: params.boolean("emergency-ind-rcvd")?,
            multiple_devices: params.boolean("multiple-devices-ind")?,
            ambient: params.read("ambient-listening-type", AmbientType::from_name)?,
            release_reason: text("release-reason")?,
            request_type: text("request-type")?,
            alias: params.uri("functional-alias-URI")?,
            called_alias: params.uri("called-functional-alias-URI")?,
            call_to_alias: params.boolean("call-to-functional-alias-ind")?,
            criteria: text("call-participants-criterias")?,
            of_alert_group: params.boolean("adhoc-grp-emg-alert-grp-ind")?,
            end_to_end_security: params.boolean("end-to-end-security")?,
            preconfigured_group: params.uri("preconfigured-group-id")?,
            adhoc: emergency.or(alert).is_some(),
        })
    }
}
