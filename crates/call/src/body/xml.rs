//! A small XML tree, matched by local names, and a writer that escapes all text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use mcptt_sip::Part;
use quick_xml::escape::{escape, resolve_xml_entity};
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_DEPTH: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum XmlError {
    #[error("not in the encoding that it declares")]
    Encoding,
    #[error("not well-formed XML at line {line}")]
    Syntax { line: usize },
    #[error("DTDs are not accepted")]
    Dtd,
    #[error("nested deeper than {MAX_DEPTH} elements")]
    TooDeep,
}

#[derive(Debug, Default)]
pub struct Element {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// The root element of a document.
    pub fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        let text = decode(bytes).ok_or(XmlError::Encoding)?;
        let text = text.trim_end_matches('\0');
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Self> = Vec::new();
        loop {
            let event = reader.read_event();
            let at = if event.is_ok() { reader.buffer_position() } else { reader.error_position() };
            let syntax = || XmlError::Syntax {
                line: 1 + text.bytes().take(at as usize).filter(|&b| b == b'\n').count(),
            };
            match (event.map_err(|_| syntax())?, open.last_mut()) {
                (Event::Start(start), _) => {
                    open.push(Self::opened(&start).ok_or_else(syntax)?);
                    if open.len() > MAX_DEPTH {
                        return Err(XmlError::TooDeep);
                    }
                }
                (Event::End(_), _) => {
                    let closed = open.pop().ok_or_else(syntax)?;
                    let Some(parent) = open.last_mut() else { return Ok(closed) };
                    parent.children.push(closed);
                }
                (Event::Text(piece), Some(element)) => {
                    element.text.push_str(&piece.xml10_content())
                }
                (Event::CData(piece), Some(element)) => {
                    element.text.push_str(&piece.xml10_content())
                }
                (Event::GeneralRef(name), Some(element)) => {
                    element.text.push(resolve(&name).ok_or_else(syntax)?)
                }
                (Event::DocType(_), _) => return Err(XmlError::Dtd),
                (Event::Eof, _) => return Err(syntax()),
                _ => {}
            }
        }
    }

    fn opened(start: &BytesStart) -> Option<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.ok()?;
            if attribute.key.as_namespace_binding().is_none() {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
                attributes
                    .push((attribute.key.local_name().into_inner().into(), value.trim().into()));
            }
        }
        Some(Self { name: start.local_name().into_inner().into(), attributes, ..Self::default() })
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(found, _)| found.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.children.iter()
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children().find(|child| child.is(name))
    }

    /// The outermost elements with this name at any depth, in document order.
    pub fn descendants(&self, name: &str) -> Vec<&Self> {
        let search =
            |child| if Self::is(child, name) { vec![child] } else { child.descendants(name) };
        self.children().flat_map(search).collect()
    }
}

fn resolve(reference: &BytesRef) -> Option<char> {
    let numeric = reference.resolve_char_ref().ok()?;
    numeric.or_else(|| resolve_xml_entity(&reference.xml10_content())?.chars().next())
}

/// XML 1.0 appendix F: a byte-order mark decides, then the first bytes, then the declaration.
fn decode(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [b'<', 0, ..] => (UTF_16LE, 0),
        [0, b'<', ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (declared_encoding(bytes).unwrap_or(UTF_8), 0),
    });
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(128)]);
    let (_, rest) = start.split_once("?>")?.0.split_once("encoding")?;
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())
}

pub(crate) struct Writer(String);

impl Writer {
    /// A document with one root element, as a body part.
    pub fn part(
        media_type: &str,
        root: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self),
    ) -> Part {
        let mut writer = Self(String::with_capacity(640));
        writer.0.push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n");
        writer.element(root, attributes, content);
        Part::new(media_type, writer.0)
    }

    pub fn element(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self),
    ) {
        self.0.extend(["<", name]);
        for (name, value) in attributes {
            self.0.extend([" ", name, "=\""]);
            self.text(value);
            self.0.push('"');
        }
        self.0.push('>');
        let empty = self.0.len();
        content(self);
        if self.0.len() == empty {
            self.0.insert(empty - 1, '/');
        } else {
            self.0.extend(["</", name, ">"]);
        }
    }

    pub fn leaf(&mut self, name: &str, text: &str) {
        self.element(name, &[], |writer| writer.text(text));
    }

    /// Control characters have no form in XML 1.0, not even an escaped one.
    fn text(&mut self, text: &str) {
        self.0.extend(escape(text).split(char::is_control));
    }
}
