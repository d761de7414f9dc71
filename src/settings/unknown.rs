//! Keys and variables that nothing read, and what was probably meant.

use std::collections::BTreeSet;

use super::environment::{Overrides, variable};
use super::problem::{Place, Report};

/// How alike two names must be, from 0 to 1, for one to pass for a slip of the other.
const ALIKE: f64 = 0.6;

pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let scored = known.into_iter().map(|known| {
        let likeness = strsim::normalized_damerau_levenshtein(&name, known);
        // Part of a path is no slip for the whole: MCPTT_PORT does not mean `media.ports`.
        let shortened = name.len() >= 4 && known.contains(&name) && !known.contains('.');
        (if shortened { likeness.max(ALIKE) } else { likeness }, known)
    });
    let best = scored.filter(|(likeness, _)| *likeness >= ALIKE).max_by(|a, b| a.0.total_cmp(&b.0));
    best.map(|(_, known)| known)
}

/// Learns the known keys from the reading itself, so that there is no second list to keep.
#[derive(Default)]
pub struct Keys {
    /// The paths of the values that are outside lists.
    settable: BTreeSet<String>,
    unknown: Vec<Unknown>,
}

struct Unknown {
    table: Place,
    key: String,
    siblings: Vec<&'static str>,
}

impl Keys {
    pub fn note_settable(&mut self, path: &str) {
        self.settable.insert(path.into());
    }

    pub fn note_unknown(&mut self, table: &Place, key: String, siblings: &[&'static str]) {
        self.unknown.push(Unknown { table: table.clone(), key, siblings: siblings.into() });
    }

    pub fn report_keys(&self, report: &Report) {
        for Unknown { table, key, siblings } in &self.unknown {
            let mut paths = self.settable.iter();
            let elsewhere = paths.find(|path| path.rsplit('.').next() == Some(key));
            let fix = match (nearest(key, siblings.iter().copied()), elsewhere) {
                (Some(near), _) => format!("did you mean `{near}`?"),
                (None, Some(path)) => match path.rsplit_once('.') {
                    Some((home, _)) => format!("move it under [{home}]"),
                    None => "move it to the top of the file, above every [table]".into(),
                },
                (None, None) => format!("remove it, or use one of: {}", siblings.join(", ")),
            };
            report.error(&table.child(&key.escape_debug().to_string()), "unknown key", fix);
        }
    }

    pub fn report_variables(&self, overrides: &Overrides, file: &Place, report: &Report) {
        for path in overrides.paths().filter(|path| !self.settable.contains(*path)) {
            let place = file.child(path).set_by(&variable(path));
            let holds_path = |key: &String| key.split_once('.').is_some_and(|(top, _)| top == path);
            let is_in_list = path.split('.').any(|part| part.parse::<usize>().is_ok());
            let known = self.settable.iter().map(String::as_str).filter(|_| !is_in_list);
            if let Some(near) = nearest(path, known) {
                report.error(&place, "unknown key", format!("did you mean {}?", variable(near)));
            } else if path.contains(['.', '[']) || self.settable.iter().any(holds_path) {
                let fix = "unset it; a variable sets one key outside lists such as [[users]]";
                report.error(&place, "unknown key", fix);
            } else {
                // Scripts and container runtimes set such names as MCPTT_PORT for their own ends.
                let fault = format!("{} names no setting and is ignored", variable(path));
                report.warn(file, fault, "unset it, unless another program needs it");
            }
        }
    }
}
