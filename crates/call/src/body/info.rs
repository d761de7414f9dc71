//! The mcptt-info body (TS 24.379 annex F.1).

use std::str::FromStr;

use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

use super::xml::Writer;
use super::{Body, BodyError, Element};
use crate::{ClientId, GroupId, McpttId, Target};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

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

    fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    fn from_name(text: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)).map(|(kind, _)| *kind)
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

impl Body for McpttInfo {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-info+xml";
    const NAME: &'static str = "mcptt-info";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        if !root.is("mcpttinfo") {
            return Err(BodyError::Missing("mcpttinfo"));
        }
        let params = Params(root.child("mcptt-Params").unwrap_or(root));
        params.read("mcptt-access-token", |_| Some(()))?;
        Ok(Self {
            session_type: params.read("session-type", SessionType::from_name)?,
            request_uri: params.uri("mcptt-request-uri")?,
            // Some clients fill this in, with anything. It is overwritten, so it need not be right.
            calling_user_id: params.uri("mcptt-calling-user-id").unwrap_or_default(),
            called_party_id: params.uri("mcptt-called-party-id")?,
            calling_group_id: params.uri("mcptt-calling-group-id")?,
            emergency: params.boolean("emergency-ind")?,
            alert: params.boolean("alert-ind")?,
            imminent_peril: params.boolean("imminentperil-ind")?,
            broadcast: params.boolean("broadcast-ind")?,
            organisation: params.read("mc-org", |text| Some(text.into()))?,
            originated_by: params.uri("originated-by")?,
            client_id: params.read("mcptt-client-id", ClientId::new)?,
            alert_received: params.boolean("alert-ind-rcvd")?,
            emergency_received: params.boolean("emergency-ind-rcvd")?,
            multiple_devices: params.boolean("multiple-devices-ind")?,
        })
    }
}

impl McpttInfo {
    pub fn to_part(&self) -> Part {
        Writer::part(Self::MEDIA_TYPE, "mcpttinfo", &[("xmlns", NAMESPACE)], |xml| {
            xml.element("mcptt-Params", &[], |xml| self.write_params(xml));
        })
    }

    /// In schema order.
    fn write_params(&self, xml: &mut Writer) {
        plain(xml, "session-type", self.session_type.map(SessionType::name));
        uri(xml, "mcptt-request-uri", self.request_uri.as_ref().map(Target::as_str));
        uri(xml, "mcptt-calling-user-id", self.calling_user_id.as_ref().map(McpttId::as_str));
        uri(xml, "mcptt-called-party-id", self.called_party_id.as_ref().map(McpttId::as_str));
        uri(xml, "mcptt-calling-group-id", self.calling_group_id.as_ref().map(GroupId::as_str));
        boolean(xml, "emergency-ind", self.emergency);
        boolean(xml, "alert-ind", self.alert);
        boolean(xml, "imminentperil-ind", self.imminent_peril);
        plain(xml, "broadcast-ind", self.broadcast.map(spell));
        plain(xml, "mc-org", self.organisation.as_deref());
        uri(xml, "originated-by", self.originated_by.as_ref().map(McpttId::as_str));
        let client = self.client_id.as_ref().map(ClientId::as_str);
        wrapped(xml, "mcptt-client-id", "mcpttString", client);
        boolean(xml, "alert-ind-rcvd", self.alert_received);
        if self.multiple_devices.or(self.emergency_received).is_some() {
            xml.element("anyExt", &[], |xml| {
                boolean(xml, "multiple-devices-ind", self.multiple_devices);
                boolean(xml, "emergency-ind-rcvd", self.emergency_received);
            });
        }
    }
}

fn spell(value: bool) -> &'static str {
    if value { "true" } else { "false" }
}

fn plain(xml: &mut Writer, name: &str, value: Option<&str>) {
    if let Some(value) = value {
        xml.leaf(name, value);
    }
}

fn uri(xml: &mut Writer, name: &str, value: Option<&str>) {
    wrapped(xml, name, "mcpttURI", value);
}

fn boolean(xml: &mut Writer, name: &str, value: Option<bool>) {
    wrapped(xml, name, "mcpttBoolean", value.map(spell));
}

fn wrapped(xml: &mut Writer, name: &str, wrapper: &str, value: Option<&str>) {
    if let Some(value) = value {
        xml.element(name, &[("type", "Normal")], |xml| xml.leaf(wrapper, value));
    }
}
