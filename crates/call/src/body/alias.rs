//! The per-user functional alias document (TS 24.379 §9A.3.1).

use mcptt_base::Time;
use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

use super::presence::date_time;
use super::xml::Writer;
use super::{Body, BodyError, Element, Presence};
use crate::{AliasId, ClientId, McpttId, Refusal};

const NAMESPACE: &str = "urn:3gpp:ns:mcpttPresInfoFA:1.0";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AliasStatus {
    Activating,
    Activated,
    Deactivating,
    TakeOverPossible,
}

impl AliasStatus {
    const NAMES: [(Self, &str); 4] = [
        (Self::Activating, "activating"),
        (Self::Activated, "activated"),
        (Self::Deactivating, "deactivating"),
        (Self::TakeOverPossible, "take-over-possible"),
    ];

    fn from_name(text: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| *name == text).map(|(status, _)| *status)
    }
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct AliasDocument {
    pub entity: Option<McpttId>,
    pub client: Option<ClientId>,
    /// A PUBLISH gives no status.
    pub aliases: Vec<(AliasId, Option<AliasStatus>)>,
    /// Written but not read.
    pub expires: Option<Time>,
    pub take_over: bool,
    pub p_id: Option<String>,
}

impl Body for AliasDocument {
    const MEDIA_TYPE: &'static str = Presence::MEDIA_TYPE;
    const NAME: &'static str = Presence::NAME;

    /// Affiliation shares the event and the media type. An empty list of either kind means "none",
    /// so then only the namespaces tell the two apart.
    fn is_in(part: &Part) -> bool {
        let Some(root) = Presence::is_in(part).then(|| Element::parse(&part.bytes).ok()).flatten()
        else {
            return false;
        };
        let has = |names: [&str; 2]| names.iter().any(|name| !root.descendants(name).is_empty());
        let declares =
            |name: &str| part.bytes.windows(name.len()).any(|text| text == name.as_bytes());
        has(["functionalAlias", "p-id-fa"])
            || !has(["affiliation", "p-id"]) && declares(NAMESPACE) && !declares("mcpttPresInfo:")
    }

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        let alias = |element: &Element| {
            let id = element.attribute("functionalAliasID")?.parse().ok()?;
            Some((id, element.attribute("status").and_then(AliasStatus::from_name)))
        };
        let aliases = root.descendants("functionalAlias").into_iter().map(alias);
        let first = |name| root.descendants(name).into_iter().next();
        Ok(Self {
            entity: root.attribute("entity").and_then(|entity| entity.parse().ok()),
            client: first("tuple").and_then(|tuple| ClientId::new(tuple.attribute("id")?)),
            aliases: aliases
                .collect::<Option<_>>()
                .ok_or(BodyError::BadValue("functionalAlias"))?,
            expires: None,
            take_over: first("take-over").is_some_and(|flag| !matches!(flag.text(), "false" | "0")),
            p_id: first("p-id-fa").map(|id| id.text().chars().take(256).collect()),
        })
    }
}

impl AliasDocument {
    /// Any presence document, for a request that is known to be about aliases.
    pub(crate) fn find_presence(parts: &[Part]) -> Result<Option<Self>, Refusal> {
        parts.iter().find(|part| Presence::is_in(part)).map(Self::read).transpose()
    }

    pub fn to_part(&self) -> Part {
        let attributes = [
            ("xmlns", "urn:ietf:params:xml:ns:pidf"),
            ("xmlns:mcpttPIFA10", NAMESPACE),
            ("entity", self.entity.as_ref().map_or("", McpttId::as_str)),
        ];
        Writer::part(Self::MEDIA_TYPE, "presence", &attributes, |xml| {
            if let Some(client) = &self.client {
                xml.element("tuple", &[("id", client.as_str())], |xml| {
                    xml.element("status", &[], |xml| self.write_aliases(xml));
                });
            }
            if let Some(id) = &self.p_id {
                xml.leaf("mcpttPIFA10:p-id-fa", id);
            }
            if self.take_over {
                xml.leaf("mcpttPIFA10:take-over", "true");
            }
        })
    }

    fn write_aliases(&self, xml: &mut Writer) {
        let expires = self.expires.and_then(date_time);
        for (alias, status) in &self.aliases {
            let mut attributes = vec![("functionalAliasID", alias.as_str())];
            attributes
                .extend(status.map(|status| ("status", AliasStatus::NAMES[status as usize].1)));
            let is_active = *status == Some(AliasStatus::Activated);
            attributes.extend(expires.as_deref().filter(|_| is_active).map(|at| ("expires", at)));
            xml.element("mcpttPIFA10:functionalAlias", &attributes, |_| {});
        }
    }
}
