//! The roster of a run that is given none.

use mcptt_base::Rng;
use mcptt_call::McpttId;

use super::{Listed, Listing, identity};
use crate::load::args::{Args, MOST_RADIOS};
use crate::load::values::{Kind, Sizes};

const GROUPS: usize = 10;
const MEMBERS: usize = 5;

pub fn listing(args: &Args, domain: &str) -> Result<Listing, String> {
    let (radios, workload) = (&args.radios, &args.workload);
    let groups = radios.groups.or(workload.groups_needed()).unwrap_or(GROUPS);
    let sizes = radios.members.clone().unwrap_or(Sizes::fixed(MEMBERS));
    let (mut rng, idle) = (Rng::new([workload.seed, 0]), radios.idle_users.unwrap_or(0));
    let sizes: Vec<_> = (0..groups.min(MOST_RADIOS)).map(|n| sizes.draw(n, &mut rng)).collect();
    if sizes.iter().sum::<usize>() + idle > MOST_RADIOS {
        return Err(format!("that is over {MOST_RADIOS} radios: lower --groups or --members"));
    }

    let password = format!("{:032x}", rand::random::<u128>());
    let bad_domain = |_| format!("{domain} is not a domain name");
    let user = |name: String| identity::<McpttId>(&name, Some(domain)).map_err(bad_domain);
    let chats_among = |groups: usize| (groups as f64 * workload.mix.share(Kind::Chat)).round();
    let mut listing = Listing::default();
    for (group, size) in (1..).zip(sizes) {
        let members = (1..=size).map(|member| user(format!("user-{group}-{member}")));
        let members: Vec<_> = members.collect::<Result<_, _>>()?;
        listing.users.extend(members.iter().map(|id| (id.clone(), password.clone())));
        let id = identity(&format!("group-{group}"), Some(domain))?;
        let is_chat = chats_among(group) > chats_among(group - 1);
        listing.groups.push(Listed { id, is_chat, members });
    }
    for number in 1..=idle {
        listing.users.push((user(format!("idle-{number}"))?, password.clone()));
    }
    Ok(listing)
}
