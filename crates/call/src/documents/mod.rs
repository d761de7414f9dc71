//! Reads group documents (TS 24.481), user profiles and service configuration (TS 24.484).
//!
//! A bad value is reported and then counts as absent, so that one reading shows every mistake.

mod fault;
mod group;
mod node;
mod profile;
mod rules;
mod service;
pub mod values;

use self::fault::Faults;
pub use self::fault::{Fault, Severity};
pub use self::group::Group;
use self::node::Node;
pub use self::profile::Profile;
pub use self::service::{Alias, ServiceConfiguration};
use crate::GroupId;
use crate::body::Element;
use crate::directory::GroupDocument;

/// A value with the line it was written on, for the checks that compare documents.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Located<T> {
    pub line: usize,
    pub value: T,
}

#[derive(Debug)]
pub enum Document {
    Group(Group),
    Profile(Profile),
    Service(ServiceConfiguration),
}

/// What one file holds. The documents are not to be served if any fault is an error.
#[derive(Debug)]
pub struct Reading {
    pub documents: Vec<Located<Document>>,
    /// In the order of their lines.
    pub faults: Vec<Fault>,
}

/// Reads a file of any of the three kinds. `domain` picks among several services' parameters.
pub fn read(bytes: &[u8], domain: &str) -> Reading {
    let faults = Faults::default();
    let documents = match Element::parse_whole(bytes) {
        Ok(root) => documents(&root, domain, &faults),
        Err(error) => return Reading { documents: Vec::new(), faults: vec![error.into()] },
    };
    Reading { documents, faults: faults.into_sorted() }
}

/// Reads what a group management server sent for `id`. Gives the warnings too, or the first error.
pub fn read_group(bytes: &[u8], id: &GroupId) -> Result<(GroupDocument, Vec<Fault>), Fault> {
    let Reading { documents, faults } = read(bytes, "");
    if let Some(error) = faults.iter().find(|fault| fault.severity == Severity::Error) {
        return Err(error.clone());
    }
    let line = documents.first().map_or(1, |first| first.line);
    let found = documents.into_iter().find_map(|document| match document.value {
        Document::Group(group) if group.document.id == *id => Some(group),
        _ => None,
    });
    let other = || {
        Fault::error(line, format!("is not the document of {id}"), "correct the list-service's uri")
    };
    let group = found.ok_or_else(other)?;
    // Its constituents must know of it before their members affiliate.
    if let Some(&line) = group.constituent_lines.first() {
        return Err(Fault::error(line, "a temporary group cannot be fetched", "configure it here"));
    }
    Ok((group.document, faults))
}

fn documents(root: &Element, domain: &str, faults: &Faults) -> Vec<Located<Document>> {
    let node = Node::of(root, faults);
    let located = |line, value| Located { line, value };
    if root.is("group") {
        let lists = node.required("list-service");
        let read = |list: &Node| Some(located(list.line(), Document::Group(group::read(list)?)));
        lists.iter().filter_map(read).collect()
    } else if root.is("mcptt-user-profile") {
        Vec::from_iter(profile::read(&node).map(|p| located(root.line(), Document::Profile(p))))
    } else if root.is("service-configuration-info") {
        let service = service::read(&node, domain);
        Vec::from_iter(service.map(|service| located(root.line(), Document::Service(service))))
    } else {
        node.error(
            format!("<{}> is not a kind of document that this server reads", root.name()),
            "the root must be <group>, <mcptt-user-profile> or <service-configuration-info>",
        );
        Vec::new()
    }
}
