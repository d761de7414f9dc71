//! From bytes to elements, each with its line.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::ResolveResult;
use quick_xml::{NsReader, XmlVersion};

use super::{Element, Flaw, XmlError};

pub const MAX_DEPTH: usize = 32;
/// Each is compared with all the others.
pub const MAX_ATTRIBUTES: usize = 64;
/// How every namespace that the MCPTT specifications use begins.
const STANDARDS: [&str; 3] = ["urn:3gpp:", "urn:oma:", "urn:ietf:"];

pub struct Parser<'a> {
    reader: NsReader<&'a [u8]>,
    text: &'a [u8],
    /// The line at the offset `counted`.
    line: usize,
    counted: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        let text = text.trim_end_matches('\0');
        let mut reader = NsReader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, text: text.as_bytes(), line: 1, counted: 0 }
    }

    /// The next element at the top level, if there is one.
    pub fn root(&mut self) -> Result<Option<Element>, XmlError> {
        let mut open: Vec<Element> = Vec::new();
        loop {
            let line = self.line();
            let syntax = |flaw| XmlError::Syntax { line, flaw };
            let unclosed = open.last().map_or(Flaw::Markup, |last| Flaw::Unclosed(last.line));
            let event = self.reader.read_event().map_err(|error| match error {
                Error::IllFormed(IllFormedError::MismatchedEndTag { .. }) => syntax(unclosed),
                Error::IllFormed(IllFormedError::UnclosedReference) => syntax(Flaw::Reference),
                _ => syntax(Flaw::Markup),
            })?;
            match (event, open.last_mut()) {
                (Event::Start(start), _) if start.attributes().nth(MAX_ATTRIBUTES).is_some() => {
                    return Err(XmlError::TooManyAttributes { line });
                }
                (Event::Start(start), _) => {
                    open.push(self.opened(&start, line).ok_or(syntax(Flaw::Attribute))?);
                    if open.len() > MAX_DEPTH {
                        return Err(XmlError::TooDeep { line });
                    }
                }
                (Event::End(_), _) => {
                    let closed = open.pop().ok_or(syntax(Flaw::Markup))?;
                    let Some(parent) = open.last_mut() else { return Ok(Some(closed)) };
                    parent.children.push(closed);
                }
                (Event::Text(piece), Some(element)) => {
                    element.text.push_str(&piece.xml10_content())
                }
                (Event::CData(piece), Some(element)) => {
                    element.text.push_str(&piece.xml10_content())
                }
                (Event::GeneralRef(name), Some(element)) => {
                    element.text.push(resolve(&name).ok_or(syntax(Flaw::Reference))?)
                }
                (Event::DocType(_), _) => return Err(XmlError::Dtd { line }),
                (Event::Eof, Some(_)) => return Err(syntax(unclosed)),
                (Event::Eof, None) => return Ok(None),
                _ => {}
            }
        }
    }

    pub fn first_root(&mut self) -> Result<Element, XmlError> {
        self.root()?.ok_or(XmlError::Syntax { line: 1, flaw: Flaw::NoRoot })
    }

    /// The line on which the next event starts.
    fn line(&mut self) -> usize {
        let at = (self.reader.buffer_position() as usize).clamp(self.counted, self.text.len());
        self.line += line_ends(&self.text[self.counted..at]);
        self.counted = at;
        self.line
    }

    fn opened(&self, start: &BytesStart, line: usize) -> Option<Element> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.ok()?;
            let (namespace, name) = self.reader.resolver().resolve_attribute(attribute.key);
            if attribute.key.as_namespace_binding().is_none() {
                let value = attribute.normalized_value(XmlVersion::Implicit1_0).ok()?;
                // A vendor's attribute must not hide the standard one of the same name.
                let at = if vendors(namespace).is_some() { attributes.len() } else { 0 };
                attributes.insert(at, (name.into_inner().into(), value.trim().into()));
            }
        }
        let (namespace, name) = self.reader.resolver().resolve_element(start.name());
        let (name, vendor_namespace) = (name.into_inner().into(), vendors(namespace));
        Some(Element { name, vendor_namespace, line, attributes, ..Element::default() })
    }
}

fn resolve(reference: &BytesRef) -> Option<char> {
    let numeric = reference.resolve_char_ref().ok()?;
    numeric.or_else(|| resolve_xml_entity(&reference.xml10_content())?.chars().next())
}

fn vendors(namespace: ResolveResult) -> Option<String> {
    let ResolveResult::Bound(namespace) = namespace else { return None };
    let uri = namespace.into_inner().trim();
    let begins =
        |start: &str| uri.get(..start.len()).is_some_and(|s| s.eq_ignore_ascii_case(start));
    (!STANDARDS.into_iter().any(begins)).then(|| uri.into())
}

/// XML 1.0 §2.11: LF, CR LF or CR.
fn line_ends(text: &[u8]) -> usize {
    let ends =
        |at: usize| text[at] == b'\n' || text[at] == b'\r' && text.get(at + 1) != Some(&b'\n');
    (0..text.len()).filter(|&at| ends(at)).count()
}

/// XML 1.0 appendix F: a byte-order mark decides, then the first bytes, then the declaration.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, XmlError> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [0, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
        _ => (declared_encoding(bytes).map_or(UTF_8, Encoding::output_encoding), 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // UTF-32 passes for UTF-16 with a NUL beside each character.
    if malformed || text.chars().take(2).any(|c| c == '\0') {
        let good = text.split([char::REPLACEMENT_CHARACTER, '\0']).next().unwrap_or_default();
        return Err(XmlError::Encoding { line: 1 + line_ends(good.as_bytes()) });
    }
    Ok(text)
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(128)]);
    let (_, rest) = start.split_once("?>")?.0.split_once("encoding")?;
    Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())
}
