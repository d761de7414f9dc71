//! What is wrong with a document, where, and how to put it right.

use std::cell::RefCell;

use crate::body::{Flaw, XmlError};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    /// The document can be used, but may not do what its author meant.
    Warning,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[error("line {line}: {fault}; {fix}")]
pub struct Fault {
    pub line: usize,
    pub severity: Severity,
    pub fault: String,
    pub fix: String,
}

impl Fault {
    pub(super) fn error(line: usize, fault: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { line, severity: Severity::Error, fault: fault.into(), fix: fix.into() }
    }

    pub(super) fn warning(line: usize, fault: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(line, fault, fix) }
    }
}

impl From<XmlError> for Fault {
    fn from(error: XmlError) -> Self {
        match error {
            XmlError::Encoding { line } => Self::error(
                line,
                "is not in UTF-8, UTF-16 or an encoding that it declares",
                "save the file as UTF-8",
            ),
            XmlError::Dtd { line } => {
                Self::error(line, error.to_string(), "remove the <!DOCTYPE>, and any use of it")
            }
            XmlError::TooDeep { line } => {
                Self::error(line, format!("is {error}"), "add the end tags that are missing")
            }
            XmlError::TooManyAttributes { line } => {
                Self::error(line, error.to_string(), "remove those that are not needed")
            }
            XmlError::Syntax { line, flaw } => {
                Self::error(line, "is not well-formed XML", syntax_fix(flaw))
            }
        }
    }
}

fn syntax_fix(flaw: Flaw) -> String {
    match flaw {
        Flaw::Markup => "close every tag, quote and comment, and write < in text as &lt;".into(),
        Flaw::Attribute => {
            "write each attribute once, as name=\"value\", with straight quotes and plain spaces, \
             and & as &amp;"
                .into()
        }
        Flaw::Reference => "write & as &amp;, and other characters as themselves".into(),
        Flaw::Unclosed(line) => {
            format!("give the element that starts on line {line} an end tag of the same name")
        }
        Flaw::NoRoot => "put a document in the file, or remove it".into(),
        Flaw::SecondRoot => "move the second document to a file of its own".into(),
    }
}

#[derive(Default)]
pub(super) struct Faults(RefCell<Vec<Fault>>);

impl Faults {
    pub fn add(&self, fault: Fault) {
        self.0.borrow_mut().push(fault);
    }

    pub fn into_sorted(self) -> Vec<Fault> {
        let mut faults = self.0.into_inner();
        faults.sort();
        faults.dedup();
        faults
    }
}
