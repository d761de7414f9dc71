//! The profiles that our controlling function applies to partners' users.

use super::{Builder, UserEntry};

impl Builder<'_> {
    /// The groups must have been added.
    pub(super) fn add_visitor(&mut self, entry: UserEntry) {
        let UserEntry { place, login, profile, dedicated, .. } = entry;
        if !self.is_new(profile.id.clone().into(), &place) {
            return;
        }
        let served_there = [
            (profile.secret.is_some(), &login, "a password or digest"),
            (profile.public_id.as_str() != profile.id.as_str(), &login, "a public_id"),
            (!entry.tags.is_empty(), &login, "tags"),
            (!entry.enabled, &place, "a <Status> of false"),
            (!entry.implicit_affiliations.is_empty(), &place, "implicit affiliations"),
        ];
        for (_, place, what) in served_there.into_iter().filter(|(is_given, ..)| *is_given) {
            let fault = format!("has {what}, but is in a partner's domain and so is served there");
            self.report.error(place, fault, "keep only the permissions, or rename the user");
        }
        dedicated.iter().for_each(|group| self.check_is_member(&profile.id, group));
        // Its only conflict is a duplicate.
        _ = self.directory.add_visitor(profile);
    }
}
