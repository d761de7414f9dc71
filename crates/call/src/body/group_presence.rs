//! The per-group affiliation document, which passes between servers (TS 24.379 §9.3.1).

use mcptt_base::Time;
use mcptt_sip::Part;

use super::presence::{ClientFilter, date_time};
use super::xml::Writer;
use super::{Body, BodyError, Element, Presence};
use crate::{ClientId, GroupId, McpttId};

/// More than a user has devices.
const MOST_CLIENTS: usize = 64;

#[derive(Debug, Clone)]
pub struct GroupPresence {
    pub group: Option<GroupId>,
    pub users: Vec<(McpttId, Vec<ClientId>)>,
    /// Written but not read.
    pub expires: Option<Time>,
    pub p_id: Option<String>,
}

impl Body for GroupPresence {
    const MEDIA_TYPE: &'static str = Presence::MEDIA_TYPE;
    const NAME: &'static str = Presence::NAME;

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        if !root.is("presence") {
            return Err(BodyError::Missing("presence"));
        }
        let user = |tuple: &Element| {
            let entries = tuple.descendants("affiliation").into_iter().take(MOST_CLIENTS);
            let clients = entries.map(|entry| ClientId::new(entry.attribute("client")?));
            Some((tuple.attribute("id")?.parse().ok()?, clients.collect::<Option<_>>()?))
        };
        Ok(Self {
            group: root.attribute("entity").and_then(|entity| entity.parse().ok()),
            users: root
                .descendants("tuple")
                .into_iter()
                .map(user)
                .collect::<Option<_>>()
                .ok_or(BodyError::BadValue("tuple"))?,
            expires: None,
            p_id: root.descendants("p-id").first().map(|id| id.text().chars().take(256).collect()),
        })
    }
}

impl GroupPresence {
    pub fn of(group: &GroupId, user: &McpttId, clients: &[ClientId]) -> Self {
        Self {
            group: Some(group.clone()),
            users: vec![(user.clone(), clients.into())],
            expires: None,
            p_id: None,
        }
    }

    pub fn clients_of(&self, user: &McpttId) -> Vec<ClientId> {
        self.users
            .iter()
            .find(|(id, _)| id == user)
            .map(|(_, clients)| clients.clone())
            .unwrap_or_default()
    }

    pub fn to_part(&self) -> Part {
        let attributes = [
            ("xmlns", "urn:ietf:params:xml:ns:pidf"),
            ("xmlns:mcpttPI10", "urn:3gpp:ns:mcpttPresInfo:1.0"),
            ("entity", self.group.as_ref().map_or("", GroupId::as_str)),
        ];
        let expires = self.expires.and_then(date_time);
        let affiliation = |xml: &mut Writer, client: &ClientId| {
            let mut attributes = vec![("client", client.as_str())];
            attributes.extend(expires.as_deref().map(|at| ("expires", at)));
            xml.element("mcpttPI10:affiliation", &attributes, |_| {});
        };
        Writer::part(Self::MEDIA_TYPE, "presence", &attributes, |xml| {
            for (user, clients) in &self.users {
                xml.element("tuple", &[("id", user.as_str())], |xml| {
                    xml.element("status", &[], |xml| {
                        clients.iter().for_each(|client| affiliation(xml, client))
                    });
                });
            }
            if let Some(id) = &self.p_id {
                xml.leaf("mcpttPI10:p-id", id);
            }
        })
    }

    /// The RFC 4661 filter that narrows a subscription to one user (§9.3.2).
    pub fn filter(user: &McpttId) -> Part {
        let namespace = [("xmlns", "urn:ietf:params:xml:ns:simple-filter")];
        Writer::part(ClientFilter::MEDIA_TYPE, "filter-set", &namespace, |xml| {
            xml.element("ns-bindings", &[], |xml| {
                xml.element(
                    "ns-binding",
                    &[("prefix", "pidf"), ("urn", "urn:ietf:params:xml:ns:pidf")],
                    |_| {},
                );
            });
            let path = format!("//pidf:presence/pidf:tuple[@id=\"{user}\"]");
            xml.element("filter", &[("id", "user")], |xml| {
                xml.element("what", &[], |xml| xml.leaf("include", &path))
            });
        })
    }
}
