//! A scenario file: flags as TOML. Its keys become arguments, so each is defined once.

use std::ffi::OsString;
use std::path::Path;

use clap::{ArgAction, Args as _, Command, FromArgMatches};
use config::{Value, ValueKind};

use super::Args;

/// `flags` override the file.
pub fn read(path: &Path, flags: impl IntoIterator<Item = OsString>) -> Result<Args, String> {
    let command = Args::augment_args(Command::new("mcptt load"));
    let command = command.no_binary_name(true).args_override_self(true);
    let parse = |arguments: &[OsString]| {
        let matches = command.clone().try_get_matches_from(arguments);
        matches.and_then(|matches| Args::from_arg_matches(&matches)).map_err(|e| reason(&e))
    };
    let flags: Vec<_> = flags.into_iter().collect();
    let excluded = parse(&flags)?.excluded_keys();
    let mut keys: Vec<_> = crate::settings::read_toml(path)?.into_iter().collect();
    keys.sort_by(|a, b| a.0.cmp(&b.0));
    let mut arguments = Vec::new();
    for (key, value) in keys {
        let ours = arguments_for(&command, &key, value, path.parent().unwrap_or(path));
        let ours = ours.map_err(|fault| format!("{}: {key}: {fault}", path.display()))?;
        if !excluded.contains(&key.replace('-', "_").as_str()) {
            arguments.extend(ours);
        }
    }
    parse(&[arguments, flags].concat())
}

fn arguments_for(
    command: &Command,
    key: &str,
    value: Value,
    base: &Path,
) -> Result<Vec<OsString>, String> {
    let name = key.replace('_', "-");
    let flags = || command.get_arguments().filter(|flag| flag.get_long() != Some("scenario"));
    let Some(flag) = flags().find(|flag| flag.get_long() == Some(&name)) else {
        let distance = |long: &&str| strsim::levenshtein(long, &name.to_lowercase());
        let nearest = flags().filter_map(|flag| flag.get_long()).min_by_key(distance);
        return Err(match nearest.filter(|long| distance(long) <= 2) {
            Some(long) => format!("unknown key; did you mean {}?", long.replace('-', "_")),
            None => "unknown key; the keys are the flags of `mcptt load --help`".into(),
        });
    };
    let is_file = flag.get_value_names().is_some_and(|names| names == ["FILE"]);
    let with = |text: String| {
        let mut argument = OsString::from(format!("--{name}="));
        argument.push(if is_file { base.join(text) } else { text.into() });
        argument
    };
    let is_switch = matches!(flag.get_action(), ArgAction::SetTrue)
        || flag.get_num_args().is_some_and(|count| count.min_values() == 0);
    let arguments = match (value.kind, flag.get_action()) {
        (ValueKind::Boolean(_), _) if !is_switch => {
            return Err("is not a switch; give it a value, or leave it out".into());
        }
        (ValueKind::Boolean(true), _) => vec![format!("--{name}").into()],
        (ValueKind::Boolean(false), _) => Vec::new(),
        (_, ArgAction::SetTrue) => return Err("write true or false".into()),
        (kind, ArgAction::Append) => items("", kind).into_iter().map(with).collect(),
        (kind, _) => vec![with(items("", kind).join(","))],
    };
    command.clone().try_get_matches_from(&arguments).map_err(|error| reason(&error))?;
    Ok(arguments)
}

/// A list gives its entries, and a table gives `key=value` for each of its own.
fn items(key: &str, kind: ValueKind) -> Vec<String> {
    match kind {
        ValueKind::Table(table) => {
            let dot = if key.is_empty() { "" } else { "." };
            let entry =
                |(name, value): (String, Value)| items(&[key, dot, &name].concat(), value.kind);
            table.into_iter().flat_map(entry).collect()
        }
        ValueKind::Array(list) if key.is_empty() => {
            list.into_iter().flat_map(|value| items(key, value.kind)).collect()
        }
        ValueKind::Array(list) => {
            let quoted: Vec<_> = list.into_iter().map(crate::radio::quoted).collect();
            vec![format!("{key}=[{}]", quoted.join(", "))]
        }
        kind if key.is_empty() => vec![kind.to_string()],
        kind => vec![format!("{key}={kind}")],
    }
}

fn reason(error: &clap::Error) -> String {
    let text = error.to_string();
    let paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    paragraph.split_whitespace().collect::<Vec<_>>().join(" ")
}
