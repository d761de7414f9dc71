//! The `MCPTT_` variables, which override the file's keys.

use std::collections::BTreeMap;
use std::ffi::OsString;

use config::{Environment, Source, Value};

use super::problem::{Place, Report};

const PREFIX: &str = "MCPTT";
const SEPARATOR: &str = "__";

/// The values by key path, such as `sip.core`.
#[derive(Default)]
pub struct Overrides(BTreeMap<String, Value>);

impl Overrides {
    pub fn new(
        variables: impl IntoIterator<Item = (OsString, OsString)>,
        file: &Place,
        report: &Report,
    ) -> Self {
        // Checked here because `config` would put the value, which may be a token, in its error.
        let ours = variables.into_iter().filter_map(|(name, value)| {
            let name = name.into_string().ok()?;
            name.strip_prefix(PREFIX)?.strip_prefix('_')?;
            let refuse =
                |_| report.error(&file.child(&name), "is not UTF-8", "set it again as UTF-8");
            let value = value.into_string().map_err(refuse).ok()?;
            Some((name, value))
        });
        let source = Environment::with_prefix(PREFIX).prefix_separator("_").separator(SEPARATOR);
        let values = source.source(Some(ours.collect())).collect();
        Self(values.expect("only a value that is not UTF-8 can fail").into_iter().collect())
    }

    pub fn get(&self, path: &str) -> Option<&Value> {
        self.0.get(path)
    }

    /// Whether a variable sets this key, or a key of this table.
    pub fn touch(&self, path: &str) -> bool {
        let mut rests = self.paths().filter_map(|set| set.strip_prefix(path));
        rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

/// The variable that overrides a key.
pub fn variable(path: &str) -> String {
    format!("{PREFIX}_{}", path.replace('.', SEPARATOR).to_uppercase())
}
