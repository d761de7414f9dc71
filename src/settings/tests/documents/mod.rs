//! The `documents` folder, starting from the examples in `config/`.

mod calls;
mod meaning;
mod mistakes;
mod saving;

use std::collections::BTreeMap;
use std::path::Path;

use mcptt_call::McpttId;
use mcptt_call::directory::{FunctionalAlias, GroupDocument, UserProfile};
use mcptt_testkit::uri;
use tempfile::TempDir;

use super::{Settings, warnings};

const TOML: &str = "with-documents.toml";
const FIRE: &str = "documents/group-fire-north.xml";
const COMMAND: &str = "documents/group-command.xml";
const ALICE: &str = "documents/user-alice.xml";
const DAVE: &str = "documents/user-dave.xml";
const SERVICE: &str = "documents/service.xml";

#[derive(Clone)]
struct Files(BTreeMap<&'static str, String>);

fn examples() -> Files {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    let read = |name| (name, std::fs::read_to_string(folder.join(name)).unwrap());
    Files([TOML, FIRE, COMMAND, ALICE, DAVE, SERVICE].map(read).into())
}

impl Files {
    #[track_caller]
    fn edit(mut self, file: &str, from: &str, to: &str) -> Self {
        let text = self.0.get_mut(file).unwrap();
        assert!(text.contains(from), "no {from} in {file}");
        *text = text.replace(from, to);
        self
    }

    fn copy(mut self, file: &str, to: &'static str) -> Self {
        self.0.insert(to, self.0[file].clone());
        self
    }

    /// `file: line N`, for the first line that has `text`.
    #[track_caller]
    fn place(&self, file: &str, text: &str) -> String {
        let index = self.0[file].lines().position(|line| line.contains(text)).unwrap();
        format!("{file}: line {}", index + 1)
    }

    /// `save` gives the bytes of each document.
    fn load_as(&self, save: impl Fn(&str) -> Vec<u8>) -> Result<Model, Vec<String>> {
        let folder = TempDir::new().unwrap();
        for (name, text) in self.0.iter().filter(|(name, _)| **name != TOML) {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, save(text)).unwrap();
        }
        let short = |line: &str| line.replace(&format!("{}/", folder.path().display()), "");
        match Settings::layered(folder.path().join(TOML), &self.0[TOML], []) {
            Ok(settings) => {
                let warnings = warnings(&settings).iter().map(|line| short(line)).collect();
                Ok(Model { warnings, ..Model::of(&settings) })
            }
            Err(errors) => Err(errors.to_string().lines().map(short).collect()),
        }
    }

    #[track_caller]
    fn model(&self) -> Model {
        self.load_as(|text| text.into()).unwrap()
    }

    #[track_caller]
    fn errors(&self) -> Vec<String> {
        self.load_as(|text| text.into()).unwrap_err()
    }
}

/// All that the examples define.
#[derive(Debug, PartialEq)]
struct Model {
    users: BTreeMap<&'static str, UserProfile>,
    fire: GroupDocument,
    command: GroupDocument,
    alias: Option<FunctionalAlias>,
    service: String,
    warnings: Vec<String>,
}

impl Model {
    fn of(settings: &Settings) -> Self {
        let directory = &settings.config.directory;
        let group =
            |name| GroupDocument::clone(directory.group(&uri(name).parse().unwrap()).unwrap());
        let user = |name| {
            Some((name, directory.user(uri(name).parse::<McpttId>().unwrap().owner())?.clone()))
        };
        Self {
            users: ["alice", "bob", "carol", "dave"].into_iter().filter_map(user).collect(),
            fire: group("fire-north"),
            command: group("command"),
            alias: directory.alias(&uri("incident-commander").parse().unwrap()).cloned(),
            service: format!("{:?}", settings.config.service),
            warnings: warnings(settings),
        }
    }
}

/// Each line is at its place and says its words, and there are no others.
#[track_caller]
fn assert_lines(lines: &[String], expected: &[(String, &str)]) {
    for (place, words) in expected {
        let start = format!("{place}: ");
        let says_it = |line: &String| {
            line.trim_start_matches("error: ").starts_with(&start) && line.contains(words)
        };
        assert!(lines.iter().any(says_it), "no {words:?} at {place} in {lines:#?}");
    }
    assert_eq!(lines.len(), expected.len(), "{lines:#?}");
}
