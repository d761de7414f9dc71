//! The poc-settings body (RFC 4354, TS 24.379 §7.4).

use mcptt_sip::Part;
use serde::{Deserialize, Serialize};

use super::xml::Writer;
use super::{Body, BodyError, Element};
use crate::ClientId;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AnswerMode {
    Automatic,
    Manual,
}

/// The answer mode of each entity that states one. Clients put anything in an entity's `id`.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct PocSettings(pub Vec<(Option<ClientId>, AnswerMode)>);

impl Body for PocSettings {
    const MEDIA_TYPE: &'static str = "application/poc-settings+xml";
    const NAME: &'static str = "poc-settings";

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        if !root.is("poc-settings") {
            return Err(BodyError::Missing("poc-settings"));
        }
        let read = |entity: &Element| {
            let mode = match entity
                .descendants("answer-mode")
                .first()?
                .text()
                .to_ascii_lowercase()
                .as_str()
            {
                "automatic" | "auto" | "auto-answer" => AnswerMode::Automatic,
                "manual" | "manual-answer" => AnswerMode::Manual,
                _ => return Some(Err(BodyError::BadValue("answer-mode"))),
            };
            Some(Ok((entity.attribute("id").and_then(ClientId::new), mode)))
        };
        root.descendants("entity").into_iter().filter_map(read).collect::<Result<_, _>>().map(Self)
    }
}

impl PocSettings {
    pub fn to_part(&self) -> Part {
        let namespace = [("xmlns", "urn:oma:params:xml:ns:poc:poc-settings")];
        Writer::part(Self::MEDIA_TYPE, "poc-settings", &namespace, |xml| {
            for (client, mode) in &self.0 {
                let mode = if *mode == AnswerMode::Automatic { "automatic" } else { "manual" };
                xml.element(
                    "entity",
                    &[("id", client.as_ref().map_or("", ClientId::as_str))],
                    |xml| {
                        xml.element("am-settings", &[], |xml| xml.leaf("answer-mode", mode));
                    },
                );
            }
        })
    }
}
