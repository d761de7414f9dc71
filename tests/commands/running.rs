//! Runs the real binary.

use std::process::Command;

use serde_json::Value;

pub fn mcptt(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    command.args(args.split_whitespace()).env_remove("RUST_LOG").env_remove("RUST_BACKTRACE");
    command
}

pub struct Outcome {
    pub code: Option<i32>,
    /// Standard output, and then standard error.
    pub text: String,
}

pub fn outcome_of(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    Outcome { code: output.status.code(), text }
}

/// What `mcptt load` has printed, and its JSON.
pub struct Report {
    pub text: String,
    pub json: Value,
}

impl Report {
    #[track_caller]
    pub fn of(load: &mut Command, code: i32) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        let outcome = outcome_of(load.arg("--json").arg(file.path()));
        assert_eq!(outcome.code, Some(code), "{}", outcome.text);
        Self { text: outcome.text, json: serde_json::from_reader(file).unwrap() }
    }

    #[track_caller]
    pub fn get(&self, field: &str) -> f64 {
        let value = field.split('.').fold(&self.json, |value, name| &value[name]);
        value.as_f64().unwrap_or_else(|| panic!("{field} is {value}\n{}", self.text))
    }

    #[track_caller]
    pub fn expect(&self, fields: &[(&str, u32)]) {
        for (field, value) in fields {
            assert_eq!(self.get(field), f64::from(*value), "{field}\n{}", self.text);
        }
    }
}
