//! The users and groups of a run.

mod csv;
mod invented;
#[cfg(test)]
mod tests;
mod toml;

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use mcptt_call::{GroupId, McpttId, PublicId};
use mcptt_client::Profile;

use super::Args;
use super::values::Kind;
use crate::radio::{Provision, quoted};

const DOMAIN: &str = "load.example.org";
/// The default hang time of 30 s, less the time that a floor request may take.
const LONGEST_SAFE_PAUSE: Duration = Duration::from_secs(20);

pub struct Group {
    pub id: GroupId,
    pub is_chat: bool,
    /// Positions among the roster's profiles. The first makes the calls.
    pub members: Range<usize>,
}

pub struct Roster {
    pub domain: String,
    /// Group by group, and then those who only log in.
    pub profiles: Vec<Profile>,
    pub groups: Vec<Group>,
    /// Where the run departs from the file.
    pub notes: Vec<String>,
}

/// What a file says.
#[derive(Default)]
struct Listing {
    domain: Option<String>,
    participating: Option<PublicId>,
    /// With their passwords.
    users: Vec<(McpttId, String)>,
    groups: Vec<Listed>,
}

struct Listed {
    id: GroupId,
    is_chat: bool,
    members: Vec<McpttId>,
}

impl Roster {
    pub fn new(args: &Args) -> Result<Self, String> {
        let domain = args.radios.domain.as_deref();
        let mut listing = match &args.radios.roster {
            Some(path) => read(path, domain)?,
            None => invented::listing(args, domain.unwrap_or(DOMAIN))?,
        };
        listing.domain = args.radios.domain.clone().or(listing.domain);
        listing.participating = args.server.participating.clone().or(listing.participating);
        let roster =
            Self::seat(listing, args.radios.groups.filter(|_| args.radios.roster.is_some()))?;
        let (groups, workload) = (roster.groups.len(), &args.workload);
        let wanted = workload.calls.or(args.radios.groups).unwrap_or(1);
        if wanted > groups {
            return Err(format!(
                "each call needs a group of two or more users: {wanted} wanted, and there are {groups}"
            ));
        }
        let wants_chat = args.radios.roster.is_some() && workload.mix.share(Kind::Chat) > 0.0;
        if wants_chat && !roster.groups.iter().any(|group| group.is_chat) {
            return Err(
                "--mix asks for chat calls, and no group in the roster is of kind chat".into()
            );
        }
        Ok(roster)
    }

    pub fn group_of(&self, radio: usize) -> Option<usize> {
        let group = self.groups.partition_point(|group| group.members.end <= radio);
        (group < self.groups.len()).then_some(group)
    }

    pub fn largest_group(&self) -> usize {
        self.groups.iter().map(|group| group.members.len()).max().unwrap_or(0)
    }

    /// The users and groups, and no more departures from the defaults than the workload needs.
    pub fn provision(&self, args: &Args) -> Provision {
        let mut provision = Provision::new(&self.domain, &self.profiles);
        let idles = !args.workload.has_talk() || args.workload.pause.longest() > LONGEST_SAFE_PAUSE;
        let hang_time = idles.then(|| quoted("24h"));
        if let Some(time) = &hang_time {
            provision.set("service.private.hang_time", time);
            provision.set("service.adhoc.hang_time", time);
        }
        if args.workload.mix.share(Kind::Adhoc) > 0.0 {
            provision.set("service.adhoc.max_participants", self.largest_group().max(1));
        }
        provision.set("identities.participating", quoted(&self.profiles[0].participating));
        let hang_time = hang_time.map(|time| format!("hang_time = {time}\n")).unwrap_or_default();
        for Group { id, is_chat, members } in &self.groups {
            let kind = if *is_chat { "kind = \"chat\"\n" } else { "" };
            provision.add_group(id, &self.profiles[members.clone()], &format!("{kind}{hang_time}"));
        }
        provision
    }

    /// A radio has one call at a time, so each takes part in one group.
    fn seat(listing: Listing, most_groups: Option<usize>) -> Result<Self, String> {
        let Listing { domain, participating, users, groups } = listing;
        let first = users.first().ok_or("the roster has no users")?;
        let domain = domain.unwrap_or_else(|| first.0.domain().into());
        let template = Profile::new("user", &domain, String::new());
        let mut template = template.ok_or_else(|| format!("{domain} is not a domain name"))?;
        template.participating = participating.unwrap_or(template.participating);
        let mut names = HashSet::new();
        if let Some((id, _)) = users.iter().find(|(id, _)| !names.insert(id.user_name())) {
            return Err(format!("two users in the roster have the name {}", id.user_name()));
        }

        let mut unseated: HashMap<_, _> = users.iter().map(|(id, secret)| (id, secret)).collect();
        let profile = |(id, password): (&McpttId, &String)| Profile {
            id: id.clone(),
            password: password.clone(),
            ..template.clone()
        };
        let mut roster =
            Self { domain, profiles: Vec::new(), groups: Vec::new(), notes: Vec::new() };
        let (mut absent, mut too_small) = (0, 0);
        for Listed { id, is_chat, members } in &groups {
            if Some(roster.groups.len()) == most_groups {
                break;
            }
            let seated: Vec<_> =
                members.iter().filter_map(|id| unseated.remove_entry(id)).collect();
            if seated.len() < 2 {
                too_small += 1;
                unseated.extend(seated);
                continue;
            }
            absent += members.len() - seated.len();
            let members = roster.profiles.len()..roster.profiles.len() + seated.len();
            roster.profiles.extend(seated.into_iter().map(profile));
            roster.groups.push(Group { id: id.clone(), is_chat: *is_chat, members });
        }
        if most_groups.is_none() {
            let idle = users.iter().filter_map(|(id, _)| unseated.remove_entry(id));
            roster.profiles.extend(idle.map(profile));
        }
        let notes = [
            (absent, "Members left out of a group, as they are in an earlier one or are not users"),
            (too_small, "Groups left out, as they have fewer than two users of their own"),
        ];
        let notes = notes.into_iter().filter(|(count, _)| *count > 0);
        roster.notes = notes.map(|(count, what)| format!("{what}: {count}.")).collect();
        Ok(roster)
    }
}

fn read(path: &Path, domain: Option<&str>) -> Result<Listing, String> {
    match path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        true => toml::read(crate::settings::read_toml(path)?, domain),
        false => {
            let bytes = std::fs::read(path).map_err(|error| format!("cannot be read: {error}"));
            bytes.and_then(|bytes| csv::read(&bytes, domain))
        }
    }
    .map_err(|fault| format!("{}: {fault}", path.display()))
}

/// Takes `sip:NAME@DOMAIN`, `NAME@DOMAIN` or `NAME`.
fn identity<T: FromStr>(text: &str, domain: Option<&str>) -> Result<T, String> {
    let text = text.trim().trim_start_matches('<').trim_end_matches('>');
    let has_scheme = text.get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("sip:"));
    let uri = match (&text[if has_scheme { 4 } else { 0 }..], domain) {
        (rest, _) if rest.contains('@') => format!("sip:{rest}"),
        (name, Some(domain)) => format!("sip:{name}@{domain}"),
        (_, None) => return Err("has no domain; write it as NAME@DOMAIN, or give --domain".into()),
    };
    // The text is not repeated, since it may be a password in the wrong column.
    let is_plain = !uri[4..].split('@').next().is_some_and(|name| name.contains(':'));
    let id = uri.parse().ok().filter(|_| is_plain && uri.is_ascii());
    id.ok_or_else(|| "is not a SIP identity; write it like sip:alice@example.org".into())
}

fn is_chat(kind: &str) -> Result<bool, String> {
    match kind.trim().to_lowercase().as_str() {
        "chat" => Ok(true),
        "prearranged" | "" => Ok(false),
        _ => Err("is neither prearranged nor chat".into()),
    }
}
