//! The conference-info body (RFC 4575 §5), within the limits of TS 24.379 §6.3.3.4.

use std::collections::BTreeSet;
use std::sync::Arc;

use mcptt_sip::{Content, Part};
use serde::{Deserialize, Serialize};

use super::Element;
use super::xml::Writer;
use crate::{GroupId, McpttId};

const NAMESPACE: &str = "urn:ietf:params:xml:ns:conference-info";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Attendance {
    Connected,
    Gone,
}

pub struct ConferenceInfo<'a> {
    pub group: &'a GroupId,
    pub version: u32,
    /// `users` holds only the changes since the last version.
    pub partial: bool,
    pub user_count: usize,
    pub users: &'a [(McpttId, Attendance)],
}

impl ConferenceInfo<'_> {
    pub const MEDIA_TYPE: &'static str = "application/conference-info+xml";

    /// The headers of a SUBSCRIBE for these documents.
    pub fn subscription(contact: String) -> Content {
        Content::new()
            .header("Contact", contact)
            .header("Event", "conference")
            .header("Accept", Self::MEDIA_TYPE)
            .header("Expires", u32::MAX)
    }

    /// About how many bytes one user adds.
    pub fn size_of(user: &McpttId) -> usize {
        2 * user.as_str().len() + 80
    }

    pub fn to_part(&self) -> Part {
        let state = ("state", if self.partial { "partial" } else { "full" });
        let (entity, version) = (("entity", self.group.as_str()), self.version.to_string());
        let attributes = [("xmlns", NAMESPACE), entity, state, ("version", &version)];
        Writer::part(Self::MEDIA_TYPE, "conference-info", &attributes, |xml| {
            if !self.partial {
                xml.element("conference-description", &[], |_| {});
            }
            xml.element("conference-state", &[], |xml| {
                xml.leaf("user-count", &self.user_count.to_string());
            });
            xml.element("users", &[state], |xml| {
                self.users.iter().for_each(|(user, attendance)| write_user(xml, user, *attendance));
            });
        })
    }
}

fn write_user(xml: &mut Writer, user: &McpttId, attendance: Attendance) {
    let entity = ("entity", user.as_str());
    match attendance {
        Attendance::Connected => xml.element("user", &[entity], |xml| {
            xml.element("endpoint", &[entity], |xml| xml.leaf("status", "connected"));
        }),
        Attendance::Gone => xml.element("user", &[entity, ("state", "deleted")], |_| {}),
    }
}

/// The users that another server's notifications have listed so far.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Roster(BTreeSet<McpttId>);

impl Roster {
    /// More than any call has.
    const MOST: usize = 20_000;

    /// A document that is longer, and counts more users than are known, has been cut to a datagram.
    const PAGE: usize = 32_000;

    /// RFC 4575 §4.6. Gives the users in order, unless the document is unreadable or more follow.
    pub fn apply(&mut self, document: &[u8]) -> Option<Arc<[McpttId]>> {
        let root = Element::parse(document).ok()?;
        if root.attribute("state") != Some("partial") {
            self.0.clear();
        }
        for user in root.descendants("user") {
            let Some(id) = user.attribute("entity").and_then(|id| id.parse().ok()) else {
                continue;
            };
            let has_left =
                user.descendants("status").iter().any(|status| status.text() == "disconnected");
            if has_left || user.attribute("state") == Some("deleted") {
                self.0.remove(&id);
            } else if self.0.len() < Self::MOST {
                self.0.insert(id);
            }
        }
        let count = root.descendants("user-count").first().and_then(|n| n.text().parse().ok());
        let is_page = document.len() > Self::PAGE && count > Some(self.0.len());
        (!is_page).then(|| self.0.iter().cloned().collect())
    }
}
