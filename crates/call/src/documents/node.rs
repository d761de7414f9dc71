//! Reads an element child by child, and reports what is wrong on the way.

use std::cell::RefCell;

use super::Located;
use super::fault::{Fault, Faults};
use super::values::{Expected, Kind, boolean};
use crate::body::Element;

/// An element, or all the elements of one name read as one, or none. When it is dropped, it warns
/// of children that look like a slip for one that was asked for.
pub(super) struct Node<'a> {
    elements: Vec<&'a Element>,
    /// If the element is absent, its parent's.
    line: usize,
    asked: RefCell<Vec<String>>,
    faults: &'a Faults,
}

impl<'a> Node<'a> {
    pub fn of(element: &'a Element, faults: &'a Faults) -> Self {
        Self { elements: vec![element], line: element.line(), asked: RefCell::default(), faults }
    }

    pub fn line(&self) -> usize {
        self.line
    }

    pub fn is_present(&self) -> bool {
        !self.elements.is_empty()
    }

    pub fn error(&self, fault: impl Into<String>, fix: impl Into<String>) {
        self.faults.add(Fault::error(self.line, fault, fix));
    }

    pub fn warn(&self, fault: impl Into<String>, fix: impl Into<String>) {
        self.faults.add(Fault::warning(self.line, fault, fix));
    }

    /// The schemas let most containers repeat, so all of this name are read as one.
    pub fn section(&self, name: &str) -> Self {
        let elements = self.named(name);
        let line = elements.first().map_or(self.line, |first| first.line());
        Self { elements, line, asked: RefCell::default(), faults: self.faults }
    }

    pub fn each(&self, name: &str) -> Vec<Self> {
        self.named(name).into_iter().map(|element| Self::of(element, self.faults)).collect()
    }

    /// Like [`Self::each`], where there must be at least one.
    pub fn required(&self, name: &str) -> Vec<Self> {
        let nodes = self.each(name);
        if nodes.is_empty() {
            self.error(format!("<{}> has no <{name}>", self.name()), "add one");
        }
        nodes
    }

    /// The children that nothing has asked for.
    pub fn unread(&self) -> Vec<&'a Element> {
        let asked = self.asked.borrow();
        let is_read = |child: &Element| {
            child.vendor_namespace().is_none() && asked.iter().any(|name| child.is(name))
        };
        self.children().filter(|child| !is_read(child)).collect()
    }

    pub fn located<T>(&self, name: &str, kind: impl Kind<T>) -> Option<Located<T>> {
        let elements = self.named(name);
        let (first, rest) = elements.split_first()?;
        let line = first.line();
        for other in rest.iter().filter(|other| other.text() != first.text()) {
            let fault = format!("<{name}> has another value on line {line}");
            self.faults.add(Fault::error(other.line(), fault, "remove one of the two"));
        }
        let refuse = |Expected { what, fix }| {
            self.faults.add(Fault::error(line, format!("<{name}> is not {what}"), fix));
        };
        kind(first.text()).map(|value| Located { line, value }).map_err(refuse).ok()
    }

    /// The element's own text.
    pub fn value<T>(&self, kind: impl Kind<T>) -> Option<T> {
        let refuse =
            |Expected { what, fix }| self.error(format!("<{}> is not {what}", self.name()), fix);
        kind(self.elements.first()?.text()).map_err(refuse).ok()
    }

    pub fn get<T>(&self, name: &str, kind: impl Kind<T>) -> Option<T> {
        self.located(name, kind).map(|located| located.value)
    }

    /// Leaves the default in `field` if the element is absent.
    pub fn set<T>(&self, name: &str, field: &mut T, kind: impl Kind<T>) {
        if let Some(value) = self.get(name, kind) {
            *field = value;
        }
    }

    pub fn require<T>(&self, name: &str, kind: impl Kind<T>) -> Option<Located<T>> {
        self.required(name).first()?;
        self.located(name, kind)
    }

    /// The `uri-entry` of each child of this name.
    pub fn entries<T>(&self, name: &str, kind: impl Kind<T>) -> Vec<Located<T>> {
        self.each(name).iter().filter_map(|entry| entry.require("uri-entry", &kind)).collect()
    }

    /// A boolean that is false if absent.
    pub fn is_true(&self, name: &str) -> bool {
        self.get(name, boolean).unwrap_or(false)
    }

    /// An empty element whose presence is its value. One that says `false` is taken at its word.
    pub fn flag(&self, name: &str) -> bool {
        self.get(name, |text: &str| if text.is_empty() { Ok(true) } else { boolean(text) })
            .unwrap_or(false)
    }

    pub fn attribute<T>(&self, name: &str, kind: impl Kind<T>) -> Option<T> {
        let refuse = |Expected { what, fix }| {
            self.error(format!("the {name} of <{}> is not {what}", self.name()), fix);
        };
        kind(self.elements.first()?.attribute(name)?).map_err(refuse).ok()
    }

    pub fn require_attribute<T>(&self, name: &str, kind: impl Kind<T>) -> Option<T> {
        if self.elements.first()?.attribute(name).is_none() {
            self.error(format!("<{}> has no {name}", self.name()), format!("add {name}=\"…\""));
        }
        self.attribute(name, kind)
    }

    fn name(&self) -> &str {
        self.elements.first().map_or("", |first| first.name())
    }

    fn named(&self, name: &str) -> Vec<&'a Element> {
        self.asked.borrow_mut().push(name.into());
        let standard = self.children().filter(|child| child.vendor_namespace().is_none());
        standard.filter(|child| child.is(name)).collect()
    }

    /// Later releases put their elements in `anyExt`, and writers differ on which ones.
    fn children(&self) -> impl Iterator<Item = &'a Element> {
        let mut children = Vec::new();
        self.elements.iter().for_each(|element| collect_children(element, &mut children));
        children.into_iter()
    }
}

fn collect_children<'a>(element: &'a Element, children: &mut Vec<&'a Element>) {
    for child in element.children() {
        if child.is("anyExt") && child.vendor_namespace().is_none() {
            collect_children(child, children);
        } else {
            children.push(child);
        }
    }
}

impl Drop for Node<'_> {
    fn drop(&mut self) {
        let asked = self.asked.borrow();
        for child in self.unread() {
            let fix = match child.vendor_namespace() {
                Some(namespace) => asked.iter().any(|name| child.is(name)).then(|| {
                    format!("if it is the standard element, correct its namespace, {namespace}")
                }),
                None => (asked.iter().find(|name| is_slip(child.name(), name)))
                    .map(|name| format!("did you mean <{name}>?")),
            };
            if let Some(fix) = fix {
                let fault = format!("<{}> is unknown and is ignored", child.name());
                self.faults.add(Fault::warning(child.line(), fault, fix));
            }
        }
    }
}

fn is_slip(written: &str, known: &str) -> bool {
    let most = if known.len() < 8 { 1 } else { 2 };
    if written.len().abs_diff(known.len()) > most {
        return false;
    }
    let (written, known) = (written.to_ascii_lowercase(), known.to_ascii_lowercase());
    // Many on-network elements have an off-network twin.
    !written.starts_with("off") && strsim::osa_distance(&written, &known) <= most
}
