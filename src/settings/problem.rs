//! What is wrong with a configuration, where, and how to put it right.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

/// More than this would scroll the first error, which often causes the rest, out of sight.
const MOST_SHOWN: usize = 50;

/// Where a setting was written, or would be.
#[derive(Debug, Clone)]
pub struct Place {
    file: Arc<str>,
    /// A path such as `users[2].max_calls`, a line and column, or nothing for the whole file.
    key: String,
    /// In a document, which has no keys, the line stands for everything in its element.
    line: Option<usize>,
    variable: Option<Arc<str>>,
}

impl Place {
    pub fn file(name: &str) -> Self {
        Self { file: name.into(), key: String::new(), line: None, variable: None }
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn child(&self, key: &str) -> Self {
        let dot = if self.key.is_empty() { "" } else { "." };
        self.with_key([&self.key, dot, key].concat())
    }

    pub fn item(&self, index: usize) -> Self {
        self.with_key(format!("{}[{index}]", self.key))
    }

    pub fn line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.clone() }
    }

    /// The line and column at the end of `text_before`.
    pub fn after(&self, text_before: &str) -> Self {
        let line = text_before.matches('\n').count() + 1;
        let column = text_before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        self.with_key(format!("line {line}, column {column}"))
    }

    pub fn set_by(self, variable: &str) -> Self {
        Self { variable: Some(variable.into()), ..self }
    }

    pub fn problem(&self, fault: impl Into<String>, fix: impl Into<String>) -> Problem {
        Problem { place: self.clone(), fault: fault.into(), fix: fix.into() }
    }

    fn with_key(&self, key: String) -> Self {
        Self { file: self.file.clone(), key, line: self.line, variable: self.variable.clone() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some(line) = self.line {
            write!(f, ": line {line}")?;
        } else if !self.key.is_empty() {
            write!(f, ": {}", self.key)?;
        }
        self.variable.iter().try_for_each(|variable| write!(f, " (set by {variable})"))
    }
}

/// A value with its place, for the checks that compare several.
#[derive(Debug, Clone)]
pub struct Placed<T> {
    pub place: Place,
    pub value: T,
}

pub fn unplaced<T: Clone>(list: &[Placed<T>]) -> Vec<T> {
    list.iter().map(|item| item.value.clone()).collect()
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{place}: {fault}; {fix}")]
pub struct Problem {
    place: Place,
    fault: String,
    fix: String,
}

/// A problem that does not stop the start. One stands for all the entries that share its fault.
#[derive(Debug, Clone)]
pub struct Warning {
    first: Problem,
    others: usize,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.others {
            0 => write!(f, "{}", self.first),
            others => write!(f, "{} (and {others} more like it)", self.first),
        }
    }
}

/// Every reason why a configuration cannot be used, one to a line.
#[derive(Debug, thiserror::Error)]
pub struct Errors(Vec<Problem>);

impl Errors {
    /// The first one's key, and what it has to say of that.
    pub fn first(&self) -> (&str, String) {
        let Problem { place, fault, fix } = &self.0[0];
        (place.key(), format!("{fault}; {fix}"))
    }
}

impl From<Problem> for Errors {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl fmt::Display for Errors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.0.iter().take(MOST_SHOWN).map(|problem| format!("error: {problem}"));
        let hidden = self.0.len().saturating_sub(MOST_SHOWN);
        let rest = (hidden > 0).then(|| format!("and {hidden} more errors"));
        f.write_str(&shown.chain(rest).collect::<Vec<_>>().join("\n"))
    }
}

/// Collects problems, so that reading can go on and one run shows them all.
#[derive(Default)]
pub struct Report {
    errors: RefCell<Vec<Problem>>,
    warnings: RefCell<Vec<Warning>>,
}

impl Report {
    pub fn error(&self, place: &Place, fault: impl Into<String>, fix: impl Into<String>) {
        self.errors.borrow_mut().push(place.problem(fault, fix));
    }

    pub fn warn(&self, place: &Place, fault: impl Into<String>, fix: impl Into<String>) {
        let (mut warnings, fault) = (self.warnings.borrow_mut(), fault.into());
        match warnings.iter_mut().find(|warning| warning.first.fault == fault) {
            Some(warning) => warning.others += 1,
            None => warnings.push(Warning { first: place.problem(fault, fix), others: 0 }),
        }
    }

    pub fn finish(self) -> Result<Vec<Warning>, Errors> {
        let errors = self.errors.into_inner();
        if errors.is_empty() { Ok(self.warnings.into_inner()) } else { Err(Errors(errors)) }
    }
}
