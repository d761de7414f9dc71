//! The server, as `mcptt load` measures it.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Result;

pub struct Report(Value);

/// Fails unless the run meets its thresholds: no call may fail, for one.
pub fn load(flags: &str) -> Result<Report> {
    eprintln!("mcptt load --pin {flags}");
    let json = tempfile::NamedTempFile::new()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    command.args(["load", "--pin"]).args(flags.split_whitespace()).arg("--json").arg(json.path());
    let output = command.stdin(Stdio::null()).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into());
    }
    let report = Report(serde_json::from_reader(json)?);
    report.list("notes").filter_map(Value::as_str).for_each(|note| eprintln!("  {note}"));
    Ok(report)
}

impl Report {
    pub fn field(&self, path: &str) -> &Value {
        path.split('.').fold(&self.0, |value, key| &value[key])
    }

    pub fn get(&self, path: &str) -> Result<f64> {
        Ok(self.field(path).as_f64().ok_or_else(|| format!("{path} was not measured"))?)
    }

    /// The highest `level` in each third of the full load.
    pub fn thirds(&self, level: &str) -> Vec<f64> {
        let points = self.list("timeline").filter(|point| point["phase"] == "talk");
        let levels: Vec<_> = points.filter_map(|point| point[level].as_f64()).collect();
        let highest = |third: &[f64]| third.iter().copied().fold(0.0, f64::max);
        levels.chunks(levels.len().div_ceil(3).max(1)).map(highest).collect()
    }

    fn list(&self, path: &str) -> impl Iterator<Item = &Value> {
        self.field(path).as_array().into_iter().flatten()
    }
}
