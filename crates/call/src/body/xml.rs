//! A small XML tree, matched by local names, and a writer that escapes all text.

mod parser;

use mcptt_sip::Part;
use quick_xml::escape::escape;

use self::parser::{MAX_ATTRIBUTES, MAX_DEPTH, Parser, decode};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum XmlError {
    #[error("not in the encoding that it declares")]
    Encoding { line: usize },
    #[error("not well-formed XML at line {line}")]
    Syntax { line: usize, flaw: Flaw },
    #[error("DTDs are not accepted")]
    Dtd { line: usize },
    #[error("nested deeper than {MAX_DEPTH} elements")]
    TooDeep { line: usize },
    #[error("an element has more than {MAX_ATTRIBUTES} attributes")]
    TooManyAttributes { line: usize },
}

/// Why a text is not well-formed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    Markup,
    Attribute,
    Reference,
    /// The element that starts on this line has no end tag of its own.
    Unclosed(usize),
    NoRoot,
    SecondRoot,
}

#[derive(Debug, Default)]
pub struct Element {
    name: String,
    vendor_namespace: Option<String>,
    line: usize,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// The root element of a body, whatever follows it.
    pub fn parse(bytes: &[u8]) -> Result<Self, XmlError> {
        Parser::new(&decode(bytes)?).first_root()
    }

    /// The root element of a file, in which a second one would go unnoticed.
    pub(crate) fn parse_whole(bytes: &[u8]) -> Result<Self, XmlError> {
        let text = decode(bytes)?;
        let mut parser = Parser::new(&text);
        let root = parser.first_root()?;
        match parser.root()? {
            Some(Self { line, .. }) => Err(XmlError::Syntax { line, flaw: Flaw::SecondRoot }),
            None => Ok(root),
        }
    }

    /// Without its prefix.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Its namespace, if it has one that is not of 3GPP, OMA or the IETF.
    pub(crate) fn vendor_namespace(&self) -> Option<&str> {
        self.vendor_namespace.as_deref()
    }

    pub(crate) fn line(&self) -> usize {
        self.line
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

    pub fn element_unless_empty(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        let start = self.0.len();
        self.element(name, &[], content);
        if self.0.len() == start + name.len() + "</>".len() {
            self.0.truncate(start);
        }
    }

    pub fn leaf(&mut self, name: &str, text: &str) {
        self.element(name, &[], |writer| writer.text(text));
    }

    fn text(&mut self, text: &str) {
        let is_plain =
            |byte| matches!(byte, b' '..=b'~') & !matches!(byte, b'<' | b'>' | b'&' | b'"' | b'\'');
        match text.bytes().fold(true, |all, byte| all & is_plain(byte)) {
            true => self.0.push_str(text),
            false => self.0.extend(escape(text).split(|c| !is_writable(c))),
        }
    }
}

/// Most control characters, and these two, have no form in XML 1.0 (§2.2), not even an escaped one.
pub(crate) fn is_writable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')
}
