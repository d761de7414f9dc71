//! The floor-request body (TS 24.379 annex F.5).

use std::str::FromStr;

use mcptt_media::floor::Talker;
use mcptt_sip::Part;

use super::xml::Writer;
use super::{Body, BodyError, Element};
use crate::McpttId;

pub struct FloorRequest(pub Talker);

/// The last, since each function on the way adds a reference of its own.
fn value<T: FromStr>(root: &Element, name: &'static str) -> Result<Option<T>, BodyError> {
    let found = root.descendants(name).into_iter().next_back();
    found.map(|element| element.text().parse().map_err(|_| BodyError::BadValue(name))).transpose()
}

fn required<T: FromStr>(root: &Element, name: &'static str) -> Result<T, BodyError> {
    value(root, name)?.ok_or(BodyError::Missing(name))
}

impl Body for FloorRequest {
    const MEDIA_TYPE: &'static str = "application/vnd.3gpp.mcptt-floor-request+xml";
    const NAME: &'static str = "mcptt-floor-request";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        Ok(Self(Talker {
            id: required::<McpttId>(root, "user-id")?.into(),
            ssrc: required(root, "ssrc")?,
            priority: value(root, "floor-priority")?.unwrap_or_default(),
            reference: required(root, "floor-participant-reference")?,
            queueing: value::<u8>(root, "queueing-capability")? == Some(1),
            indicator: value(root, "floor-indicator")?.unwrap_or(0x8000),
        }))
    }
}

impl FloorRequest {
    pub const PACKAGE: &str = "g.3gpp.mcptt-floor-request";

    pub fn to_part(&self) -> Part {
        let Talker { id, ssrc, priority, reference, queueing, indicator } = &self.0;
        let namespace = [("xmlns", "urn:3gpp:ns:mcpttFloorRequest:1.0")];
        let part = Writer::part(Self::MEDIA_TYPE, Self::NAME, &namespace, |xml| {
            xml.leaf("floor-type", "general");
            xml.leaf("ssrc", &ssrc.to_string());
            xml.leaf("floor-priority", &priority.to_string());
            xml.leaf("user-id", id);
            xml.element("track-info", &[], |xml| {
                xml.leaf("queueing-capability", if *queueing { "1" } else { "0" });
                xml.leaf("participant-type", "unknown");
                xml.leaf("floor-participant-reference", &reference.to_string());
            });
            xml.leaf("floor-indicator", &indicator.to_string());
        });
        Part { disposition: Some("Info-Package".into()), ..part }
    }
}
