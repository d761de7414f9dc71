mod accepting;
mod addresses;
mod calls;
mod documents;
mod overriding;
mod peers;
mod procedures;
mod reference;
mod refusing;
mod temporary;
mod tls;
mod tokens;

use super::{Errors, Settings};

const DOMAIN: &str = "domain = 'x.org'\n";

/// Two users and their group. Keys added after it belong to the group.
const CREW: &str = "
    [[users]]
    id = 'sip:a@x.org'
    password = 'a'
    [[users]]
    id = 'sip:b@x.org'
    password = 'b'
    [[groups]]
    id = 'sip:g@x.org'
    members = ['sip:a@x.org', 'sip:b@x.org']
";

fn under(variables: &[(&str, &str)], text: &str) -> Result<Settings, Errors> {
    let variables = variables.iter().map(|(name, value)| (name.into(), value.into()));
    Settings::layered("f.toml", text, variables)
}

/// `text` follows a good `domain`.
fn read(text: &str) -> Result<Settings, Errors> {
    Settings::from_toml("f.toml", &format!("{DOMAIN}{text}"))
}

#[track_caller]
fn accepted(text: &str) -> Settings {
    read(text).unwrap()
}

fn warnings(settings: &Settings) -> Vec<String> {
    settings.warnings.iter().map(ToString::to_string).collect()
}

/// There is one error; it is at `place`, and it says `words`.
#[track_caller]
fn assert_error(result: Result<Settings, Errors>, place: &str, words: &str) {
    let errors = result.err().unwrap_or_else(|| panic!("no error at {place}")).to_string();
    assert!(errors.starts_with(&format!("error: f.toml: {place}: ")), "not at {place}: {errors}");
    assert!(errors.contains(words), "no {words:?} in: {errors}");
    assert_eq!(errors.lines().count(), 1, "{errors}");
}
