//! The per-user affiliation document (TS 24.379 §9.3.1) and the filter that narrows it (§9.3.2).

use mcptt_base::Time;
use mcptt_sip::{Part, percent_decode};
use serde::{Deserialize, Serialize};

use super::xml::Writer;
use super::{Body, BodyError, Element};
use crate::{ClientId, GroupId, McpttId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AffiliationStatus {
    Affiliating,
    Affiliated,
    Deaffiliating,
}

impl AffiliationStatus {
    fn name(self) -> &'static str {
        match self {
            Self::Affiliating => "affiliating",
            Self::Affiliated => "affiliated",
            Self::Deaffiliating => "deaffiliating",
        }
    }

    fn from_name(text: &str) -> Option<Self> {
        [Self::Affiliating, Self::Affiliated, Self::Deaffiliating]
            .into_iter()
            .find(|s| s.name() == text)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Presence {
    /// `None` if it is missing or no identity.
    pub entity: Option<McpttId>,
    pub tuples: Vec<Tuple>,
    /// Ties a NOTIFY to the PUBLISH that caused it.
    pub p_id: Option<String>,
}

/// One client's groups.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tuple {
    pub client: Option<ClientId>,
    pub affiliations: Vec<Affiliation>,
}

/// A PUBLISH names only the group. `expires` is written but not read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Affiliation {
    pub group: GroupId,
    pub status: Option<AffiliationStatus>,
    pub expires: Option<Time>,
}

impl Body for Presence {
    const MEDIA_TYPE: &'static str = "application/pidf+xml";
    const NAME: &'static str = "pidf";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        if !root.is("presence") {
            return Err(BodyError::Missing("presence"));
        }
        let affiliation = |element: &Element| {
            let group = element.attribute("group").and_then(|group| group.parse().ok());
            let status = element.attribute("status").and_then(AffiliationStatus::from_name);
            Ok(Affiliation {
                group: group.ok_or(BodyError::BadValue("affiliation"))?,
                status,
                expires: None,
            })
        };
        let tuple = |element: &Element| {
            let affiliations = element.descendants("affiliation").into_iter().map(affiliation);
            let client = element.attribute("id").and_then(ClientId::new);
            Ok(Tuple { client, affiliations: affiliations.collect::<Result<_, BodyError>>()? })
        };
        Ok(Self {
            entity: root.attribute("entity").and_then(|entity| entity.parse().ok()),
            tuples: root
                .descendants("tuple")
                .into_iter()
                .map(tuple)
                .collect::<Result<_, BodyError>>()?,
            p_id: root.descendants("p-id").first().map(|id| id.text().chars().take(256).collect()),
        })
    }
}

impl Presence {
    pub fn to_part(&self) -> Part {
        let attributes = [
            ("xmlns", "urn:ietf:params:xml:ns:pidf"),
            ("xmlns:mcpttPI10", "urn:3gpp:ns:mcpttPresInfo:1.0"),
            ("entity", self.entity.as_ref().map_or("", McpttId::as_str)),
        ];
        Writer::part(Self::MEDIA_TYPE, "presence", &attributes, |xml| {
            for Tuple { client, affiliations } in &self.tuples {
                xml.element(
                    "tuple",
                    &[("id", client.as_ref().map_or("", ClientId::as_str))],
                    |xml| {
                        xml.element("status", &[], |xml| {
                            affiliations.iter().for_each(|entry| entry.write(xml))
                        });
                    },
                );
            }
            if let Some(id) = &self.p_id {
                xml.leaf("mcpttPI10:p-id", id);
            }
        })
    }
}

impl Affiliation {
    fn write(&self, xml: &mut Writer) {
        let expires = self.expires.and_then(date_time);
        let mut attributes = vec![("group", self.group.as_str())];
        attributes.extend(self.status.map(|status| ("status", status.name())));
        attributes.extend(expires.as_deref().map(|at| ("expires", at)));
        xml.element("mcpttPI10:affiliation", &attributes, |_| {});
    }
}

pub(super) fn date_time(at: Time) -> Option<String> {
    let seconds = i64::try_from(at.since_epoch().as_secs()).ok()?;
    Some(jiff::Timestamp::from_second(seconds).ok()?.to_string())
}

/// An RFC 4661 filter whose `include` selects `tuple[@id="…"]`. Any other filter selects everything.
pub struct ClientFilter(pub Option<ClientId>);

impl Body for ClientFilter {
    const MEDIA_TYPE: &'static str = "application/simple-filter+xml";
    const NAME: &'static str = "simple-filter";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        let client = |include: &Element| {
            let quoted = include.text().split_once("@id")?.1.split(['"', '\'']).nth(1)?;
            ClientId::new(&percent_decode(quoted))
        };
        Ok(Self(root.descendants("include").into_iter().find_map(client)))
    }
}
