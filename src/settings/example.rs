//! The built-in example, and the guard that keeps its published passwords on loopback.

use mcptt_sip::digest::Secret;

use super::directory::UserEntry;
use super::problem::{Placed, Report};

pub const NAME: &str = "built-in example";
pub const TEXT: &str = include_str!("../../config/example.toml");

/// The user names and passwords in [`TEXT`].
const LOGINS: [(&str, &str); 4] = [
    ("alice", "example-alice"),
    ("bob", "example-bob"),
    ("carol", "example-carol"),
    ("dave", "example-dave"),
];

pub fn publishes_password(password: &str) -> bool {
    LOGINS.iter().any(|(_, published)| *published == password)
}

pub fn publishes_digest(user: &str, realm: &str, digest: &Secret) -> bool {
    LOGINS.iter().filter(|(name, _)| *name == user).any(|(_, password)| {
        let published = Secret::from_password(user, realm, password);
        published.md5 == digest.md5 || published.sha256 == digest.sha256
    })
}

pub fn guard(users: &[UserEntry], off_loopback: Option<Placed<String>>, report: &Report) {
    let Some(Placed { place, value: address }) = off_loopback else { return };
    let published = users.iter().filter_map(|user| user.published_secret.as_ref());
    let keys: Vec<_> = published.map(|place| place.key()).collect();
    if keys.is_empty() {
        return;
    }
    let (shown, rest) = keys.split_at(keys.len().min(LOGINS.len()));
    let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    let fault = format!(
        "{address} is not a loopback address, and the example's passwords are public ({}{more})",
        shown.join(", ")
    );
    report.error(
        &place,
        fault,
        "stay on loopback, or give --config a file with passwords of your own",
    );
}
