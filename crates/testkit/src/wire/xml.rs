//! The XML bodies that a client sends (TS 24.379 §7.4, §9.3.1, annex F.1).

use crate::uri;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n";

/// An mcptt-info document around these children of `mcptt-Params`.
pub fn info(children: &str) -> String {
    format!(
        "{DECLARATION}<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\">\r\n\
         <mcptt-Params>{children}</mcptt-Params>\r\n</mcpttinfo>"
    )
}

/// A child of `mcptt-Params`, wrapped as its kind of value requires.
pub fn info_element(name: &str, value: &str) -> String {
    let wrapper = match (name, value) {
        ("session-type" | "broadcast-ind" | "mc-org" | "floor-state" | "anyExt", _) => {
            return format!("<{name}>{value}</{name}>");
        }
        (_, "true" | "false") => "mcpttBoolean",
        ("mcptt-client-id" | "mcptt-access-token", _) => "mcpttString",
        _ => "mcpttURI",
    };
    format!("<{name} type=\"Normal\"><{wrapper}>{value}</{wrapper}></{name}>")
}

pub fn settings(client: &str, answer_mode: &str) -> String {
    format!(
        "{DECLARATION}<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\">\r\n\
         <entity id=\"{client}\"><am-settings><answer-mode>{answer_mode}</answer-mode>\
         </am-settings></entity>\r\n</poc-settings>"
    )
}

pub fn affiliations(user: &str, client: &str, groups: &[&str], p_id: &str) -> String {
    let entry = |group: &&str| format!("<mcpttPI10:affiliation group=\"{}\"/>", uri(group));
    format!(
        "{DECLARATION}<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
         xmlns:mcpttPI10=\"urn:3gpp:ns:mcpttPresInfo:1.0\" entity=\"{}\">\r\n\
         <tuple id=\"{client}\"><status>{}</status></tuple>\r\n\
         <mcpttPI10:p-id>{p_id}</mcpttPI10:p-id>\r\n</presence>",
        uri(user),
        groups.iter().map(entry).collect::<String>(),
    )
}

pub fn resource_list(entries: &[&str]) -> String {
    let entry = |name: &&str| format!("<entry uri=\"{}\"/>", uri(name));
    format!(
        "{DECLARATION}<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\">\
         <list>{}</list></resource-lists>",
        entries.iter().map(entry).collect::<String>(),
    )
}

/// The text within the first element of this name, however it is wrapped.
pub fn text_of<'a>(document: &'a str, name: &str) -> Option<&'a str> {
    let (before, _) = document.split_once(&format!("</{name}>"))?;
    let mut texts = before[before.rfind(&format!("<{name}"))?..].split('<');
    texts.find_map(|piece| Some(piece.split_once('>')?.1.trim()).filter(|text| !text.is_empty()))
}
