//! Reads a tree of values key by key. A bad value is reported and then counts as absent.

use std::cell::RefCell;

use config::{Map, Value, ValueKind};

use super::environment::{Overrides, variable};
use super::problem::{Place, Placed, Report};
use super::unknown::Keys;
use super::values::Kind;

pub struct Table<'a> {
    pub report: &'a Report,
    pub place: Place,
    unread: Map<String, Value>,
    known: Vec<&'static str>,
    /// `None` inside a list, whose entries no variable can name.
    overrides: Option<&'a Overrides>,
    keys: &'a RefCell<Keys>,
}

/// Runs `read` on the top-level table, then reports whatever it did not ask for.
pub fn read_root<T>(
    file: &Place,
    values: Map<String, Value>,
    overrides: &Overrides,
    report: &Report,
    read: impl FnOnce(&mut Table<'_>) -> T,
) -> T {
    let keys = RefCell::default();
    let (place, known) = (file.clone(), Vec::new());
    let root =
        Table { report, place, unread: values, known, overrides: Some(overrides), keys: &keys };
    let result = root.read(read);
    keys.borrow().report_keys(report);
    keys.borrow().report_variables(overrides, file, report);
    result
}

impl<'a> Table<'a> {
    pub fn place_of(&self, key: &str) -> Place {
        let place = self.place.child(key);
        if self.overrides.is_some_and(|overrides| overrides.get(place.key()).is_some()) {
            let variable = variable(place.key());
            return place.set_by(&variable);
        }
        place
    }

    pub fn error(&self, key: &str, fault: impl Into<String>, fix: impl Into<String>) {
        self.report.error(&self.place_of(key), fault, fix);
    }

    pub fn warn(&self, key: &str, fault: impl Into<String>, fix: impl Into<String>) {
        self.report.warn(&self.place_of(key), fault, fix);
    }

    /// Whether a key that has not been read yet is set.
    pub fn has(&self, key: &str) -> bool {
        self.unread.contains_key(key)
            || self.overrides.is_some_and(|overrides| overrides.touch(self.place.child(key).key()))
    }

    pub fn get<T>(&mut self, key: &'static str, kind: impl Kind<T>) -> Option<T> {
        let value = self.take(key)?;
        kind(&value.kind).map_err(|invalid| self.error(key, invalid.fault, invalid.fix)).ok()
    }

    /// Leaves the default in `field` if the key is absent.
    pub fn set<T>(&mut self, key: &'static str, field: &mut T, kind: impl Kind<T>) {
        if let Some(value) = self.get(key, kind) {
            *field = value;
        }
    }

    pub fn require<T>(
        &mut self,
        key: &'static str,
        kind: impl Kind<T>,
        example: &str,
    ) -> Option<T> {
        if !self.has(key) || self.overridden(key).is_some_and(is_blank) {
            self.error(key, "is missing", format!("add it, as in {key} = \"{example}\""));
        }
        self.get(key, kind)
    }

    /// The good items of a list. A single value counts as a list of one.
    pub fn list<T>(&mut self, key: &'static str, kind: impl Kind<T>) -> Vec<Placed<T>> {
        let items = self.take_items(key).into_iter().filter_map(|Placed { place, value }| {
            let refuse = |fault, fix| self.report.error(&place, fault, fix);
            let value = kind(&value.kind).map_err(|bad| refuse(bad.fault, bad.fix)).ok()?;
            Some(Placed { place, value })
        });
        items.collect()
    }

    /// Like [`Self::list`], for a key that must hold something. `None` if it holds nothing good, so
    /// that the default spares later checks from errors that only follow from this one.
    pub fn filled_list<T>(
        &mut self,
        key: &'static str,
        kind: impl Kind<T>,
    ) -> Option<Vec<Placed<T>>> {
        if self.overridden(key).is_none() && self.unread.get(key).is_some_and(is_blank) {
            let fix = "list at least one value, or remove the key for its default";
            self.error(key, "is empty", fix);
            self.discard(key);
        }
        Some(self.list(key, kind)).filter(|items| !items.is_empty())
    }

    /// An absent table reads as an empty one.
    pub fn table<T>(&mut self, key: &'static str, read: impl FnOnce(&mut Table<'a>) -> T) -> T {
        self.known.push(key);
        let values = match self.unread.remove(key).map(|value| value.kind) {
            Some(ValueKind::Table(values)) => values,
            Some(_) => {
                self.error(key, "is not a table", format!("write it as {key} = {{ key = value }}"));
                Map::new()
            }
            None => Map::new(),
        };
        self.nested(self.place.child(key), values, self.overrides).read(read)
    }

    /// A list of tables. With `shorthand`, a bare value stands for a table with that one key.
    pub fn tables<T>(
        &mut self,
        key: &'static str,
        shorthand: Option<&str>,
        mut read: impl FnMut(&mut Table<'a>) -> Option<T>,
    ) -> Vec<T> {
        if self.overridden(key).is_some() {
            self.error(key, "cannot be set from the environment", "write it in the file");
        }
        let written = self.take_written(key);
        let entries = items(self.place.child(key), written).into_iter().filter_map(
            |Placed { place, value }| {
                let values = match (value.kind, shorthand) {
                    (ValueKind::Table(values), _) => values,
                    (bare, Some(only)) => Map::from([(only.into(), bare.into())]),
                    (_, None) => {
                        self.report.error(
                            &place,
                            "is not a table",
                            format!("start it with [[{key}]]"),
                        );
                        return None;
                    }
                };
                self.nested(place, values, None).read(&mut read)
            },
        );
        entries.collect()
    }

    /// Drops a key with all that it holds, unread and never to be suggested.
    pub fn discard(&mut self, key: &str) {
        self.unread.remove(key);
    }

    fn nested(
        &self,
        place: Place,
        unread: Map<String, Value>,
        overrides: Option<&'a Overrides>,
    ) -> Self {
        Self { report: self.report, place, unread, known: Vec::new(), overrides, keys: self.keys }
    }

    fn read<T>(mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let result = read(&mut self);
        let mut unknown: Vec<_> = self.unread.into_keys().collect();
        unknown.sort();
        for key in unknown {
            self.keys.borrow_mut().note_unknown(&self.place, key, &self.known);
        }
        result
    }

    fn overridden(&self, key: &str) -> Option<&'a Value> {
        self.overrides?.get(self.place.child(key).key())
    }

    /// The file's own value.
    fn take_written(&mut self, key: &'static str) -> Option<Value> {
        self.known.push(key);
        if self.overrides.is_some() {
            self.keys.borrow_mut().note_settable(self.place.child(key).key());
        }
        self.unread.remove(key)
    }

    fn take(&mut self, key: &'static str) -> Option<Value> {
        let written = self.take_written(key);
        // An empty variable is the only way to take a key away.
        self.overridden(key).map_or(written, |value| (!is_blank(value)).then(|| value.clone()))
    }

    /// A variable separates its items with commas.
    fn take_items(&mut self, key: &'static str) -> Vec<Placed<Value>> {
        let value = self.take(key).map(|value| match &value.kind {
            ValueKind::String(text) if self.overridden(key).is_some() => {
                text.split(',').filter(|item| !item.trim().is_empty()).collect::<Vec<_>>().into()
            }
            _ => value,
        });
        items(self.place_of(key), value)
    }
}

fn items(place: Place, value: Option<Value>) -> Vec<Placed<Value>> {
    match value.map(|value| value.kind) {
        None => Vec::new(),
        Some(ValueKind::Array(items)) => {
            let placed = |(index, value)| Placed { place: place.item(index), value };
            items.into_iter().enumerate().map(placed).collect()
        }
        Some(single) => vec![Placed { place, value: single.into() }],
    }
}

fn is_blank(value: &Value) -> bool {
    match &value.kind {
        ValueKind::String(text) => text.chars().all(|c| c == ',' || c.is_whitespace()),
        ValueKind::Array(items) => items.is_empty(),
        _ => false,
    }
}
