//! The `documents` folder, whose XML joins the file's users, groups and service.

use std::collections::BTreeMap;
use std::path::Path;

use mcptt_call::documents::{self, Alias, Document, Fault, Group, Located, Profile, Severity};
use mcptt_call::{McpttId, Service};
use walkdir::{DirEntry, WalkDir};

use super::directory::{AliasEntry, Contacts, GroupEntry, UserEntry};
use super::problem::{Place, Placed, Report};
use super::table::Table;
use super::values::path;

#[derive(Default)]
pub struct Documents {
    pub groups: Vec<GroupEntry>,
    pub aliases: Vec<AliasEntry>,
    pub profiles: Profiles,
    pub service: Option<Placed<Service>>,
}

/// A user may have several profiles (TS 24.484 §8.3.1).
#[derive(Default)]
pub struct Profiles(BTreeMap<McpttId, Vec<Placed<Profile>>>);

impl Documents {
    /// `base` is the folder of the TOML file.
    pub fn read(root: &mut Table<'_>, base: &Path, domain: &str) -> Self {
        let mut documents = Self::default();
        let Some(folder) = root.get("documents", path(base)) else { return documents };
        if !folder.is_dir() {
            let fix = "name a folder of XML files; a relative path starts at this file's folder";
            root.error("documents", "is not a folder", fix);
            return documents;
        }
        // Editors, macOS and Kubernetes keep copies under names that start with a dot.
        let is_shown = |entry: &DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
        let entries = WalkDir::new(&folder).min_depth(1).follow_links(true).sort_by_file_name();
        for entry in entries.into_iter().filter_entry(is_shown) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    documents.add_file(entry.path(), domain, root.report);
                }
                Ok(_) => {}
                Err(error) => unreadable(error.path().unwrap_or(&folder), &error, root.report),
            }
        }
        documents
    }

    fn add_file(&mut self, path: &Path, domain: &str, report: &Report) {
        let file = Place::file(&path.display().to_string());
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
            return report.warn(&file, "is not read", "end its name in .xml if it is a document");
        }
        let reading = match std::fs::read(path) {
            Ok(bytes) => documents::read(&bytes, domain),
            Err(error) => return unreadable(path, &error, report),
        };
        for Fault { line, severity, fault, fix } in reading.faults {
            match severity {
                Severity::Error => report.error(&file.line(line), fault, fix),
                Severity::Warning => report.warn(&file.line(line), fault, fix),
            }
        }
        for Located { line, value: document } in reading.documents {
            let place = file.line(line);
            match (document, &self.service) {
                (Document::Group(group), _) => self.groups.push(group_entry(place, group)),
                (Document::Profile(value), _) => {
                    let others = self.profiles.0.entry(value.user.id.clone()).or_default();
                    others.push(Placed { place, value });
                }
                (Document::Service(document), None) => {
                    self.aliases
                        .extend(document.aliases.into_iter().map(|a| alias_entry(&file, a)));
                    self.service = Some(Placed { place, value: document.service });
                }
                (Document::Service(_), Some(first)) => {
                    let fault = format!("is a second service configuration, after {}", first.place);
                    report.error(&place, fault, "remove one of the two");
                }
            }
        }
    }
}

fn unreadable(path: &Path, error: &dyn std::error::Error, report: &Report) {
    let (file, cause) = (Place::file(&path.display().to_string()), error.source().unwrap_or(error));
    report.error(&file, format!("cannot be read: {cause}"), "make it readable, or remove it");
}

fn group_entry(place: Place, group: Group) -> GroupEntry {
    let Group { mut document, member_lines, constituent_lines, min_to_start_line } = group;
    let members = placed(&place, member_lines, std::mem::take(&mut document.members).iter());
    let min_to_start = min_to_start_line.map(|line| place.line(line));
    let constituents = placed(&place, constituent_lines, &document.constituents);
    GroupEntry { place, document, members, constituents, min_to_start }
}

fn alias_entry(file: &Place, Located { line, value }: Located<Alias>) -> AliasEntry {
    let Alias { alias, users } = value;
    AliasEntry { place: file.line(line), alias, users: in_file(file, users).collect() }
}

fn in_file<T>(
    file: &Place,
    values: impl IntoIterator<Item = Located<T>>,
) -> impl Iterator<Item = Placed<T>> {
    values.into_iter().map(|Located { line, value }| Placed { place: file.line(line), value })
}

fn placed<'a, T: Clone + 'a>(
    file: &Place,
    lines: Vec<usize>,
    values: impl IntoIterator<Item = &'a T>,
) -> Vec<Placed<T>> {
    let place =
        |(line, value): (usize, &T)| Placed { place: file.line(line), value: value.clone() };
    lines.into_iter().zip(values).map(place).collect()
}

impl Profiles {
    /// Each user's profile in force.
    pub fn choose(self, report: &Report) -> BTreeMap<McpttId, UserEntry> {
        let choose = |(id, profiles)| Some((id, user_entry(in_force(profiles, report)?)));
        self.0.into_iter().filter_map(choose).collect()
    }
}

fn in_force(mut profiles: Vec<Placed<Profile>>, report: &Report) -> Option<Placed<Profile>> {
    let rank = |profile: &Placed<Profile>| (!profile.value.enabled, !profile.value.preselected);
    profiles.sort_by_key(rank);
    let mut profiles = profiles.into_iter();
    let first = profiles.next()?;
    for other in profiles {
        let is_tie = first.value.enabled && rank(&other) == rank(&first);
        if is_tie || other.value.index == first.value.index {
            report.error(
                &other.place,
                format!("{} is listed twice, first at {}", first.value.user.id, first.place),
                "remove one, or give each its own user-profile-index and only one a \
                 <Pre-selected-indication/>",
            );
        }
    }
    Some(first)
}

fn user_entry(Placed { place, value: profile }: Placed<Profile>) -> UserEntry {
    let Profile { user, enabled, affiliation_lines, dedicated, .. } = profile;
    UserEntry {
        implicit_affiliations: placed(&place, affiliation_lines, &user.implicit_affiliations),
        dedicated: in_file(&place, dedicated).collect(),
        contacts: Contacts {
            callees: in_file(&place, profile.callees).collect(),
            callers: in_file(&place, profile.callers).collect(),
            emergency_recipient: in_file(&place, profile.private_recipient).next(),
        },
        enabled,
        ..UserEntry::new(place.clone(), user)
    }
}
