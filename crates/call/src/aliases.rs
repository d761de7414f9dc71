//! Who holds which functional alias (TS 24.379 §9A.2.2.3), and so who meets the criteria of an ad
//! hoc call (§17.3.6.1). A server has one of these.

mod partners;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};
use tracing::info;

use self::partners::Elsewhere;
use crate::directory::{Directory, Permission};
use crate::identity::Convened;
use crate::link::{AliasOutcome, ToUser, UserList};
use crate::{AliasId, Context, Core, Effect, GroupId, GroupInput, McpttId, TrunkInput};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum AliasInput {
    Activate {
        user: McpttId,
        alias: AliasId,
        take_over: bool,
    },
    Deactivate(McpttId, AliasId),
    /// From a restored user, who is told only if it has lost the alias after all.
    Reinstate {
        user: McpttId,
        alias: AliasId,
        since: Time,
    },
    /// The get-userlist request. The group hears of every change until it says [`Self::Forget`].
    Find {
        group: GroupId,
        criteria: String,
        asker: Option<McpttId>,
    },
    /// Who meets them at the partner with this domain.
    PartnerList(GroupId, String, UserList),
    Forget(GroupId),
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Aliases {
    /// Oldest activation first.
    holders: BTreeMap<AliasId, Vec<McpttId>>,
    /// When reinstated holders got their aliases.
    reinstated: BTreeMap<AliasId, BTreeMap<McpttId, Time>>,
    searches: BTreeMap<GroupId, Search>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Search {
    criteria: Vec<String>,
    found: BTreeSet<McpttId>,
    elsewhere: Elsewhere,
}

impl Aliases {
    fn activate(
        &mut self,
        cx: &mut Context,
        user: &McpttId,
        id: &AliasId,
        take_over: bool,
    ) -> AliasOutcome {
        let directory = &cx.config.directory;
        let Some(alias) = directory.alias(id).filter(|alias| alias.users.contains(user)) else {
            return AliasOutcome::Refused;
        };
        let holders = self.holders.get(id).map_or(&[][..], Vec::as_slice);
        if holders.contains(user) {
            return AliasOutcome::Activated;
        }
        let mut ousted = None;
        if alias.max_activations.is_some_and(|most| holders.len() >= most) {
            let may =
                directory.user(user.owner()).is_some_and(|p| p.may(Permission::TakeOverAlias));
            match holders.first().filter(|_| may && alias.allow_take_over) {
                None => return AliasOutcome::Refused,
                Some(_) if !take_over => return AliasOutcome::TakeOverPossible,
                Some(oldest) => ousted = Some(oldest.clone()),
            }
        }
        info!(%user, alias = %id, "functional alias activated");
        // The successor comes first, so that no call is left without anybody for a moment.
        self.holders.entry(id.clone()).or_default().push(user.clone());
        self.search_again(cx, user);
        ousted.iter().for_each(|oldest| self.deactivate(cx, oldest, id, AliasOutcome::TakenOver));
        AliasOutcome::Activated
    }

    fn deactivate(&mut self, cx: &mut Context, user: &McpttId, alias: &AliasId, why: AliasOutcome) {
        if let Some(holders) = self.holders.get_mut(alias) {
            holders.retain(|holder| holder != user);
        }
        cx.tell_user(user, ToUser::Alias(alias.clone(), why));
        self.search_again(cx, user);
    }

    fn reinstate(&mut self, cx: &mut Context, user: McpttId, alias: AliasId, since: Time) {
        let (holders, times) = (
            self.holders.entry(alias.clone()).or_default(),
            self.reinstated.entry(alias.clone()).or_default(),
        );
        times.insert(user.clone(), since);
        holders.retain(|holder| *holder != user);
        let at = holders
            .partition_point(|holder| times.get(holder).is_some_and(|earlier| *earlier <= since));
        holders.insert(at, user.clone());
        self.search_again(cx, &user);
        self.enforce(cx, &alias);
    }

    /// Takes an alias from those whom the directory does not allow it, and then from the oldest.
    fn enforce(&mut self, cx: &mut Context, id: &AliasId) {
        let (alias, holders) =
            (cx.config.directory.alias(id), self.holders.get(id).cloned().unwrap_or_default());
        let (allowed, others): (Vec<_>, _) = holders
            .into_iter()
            .partition(|user| alias.is_some_and(|alias| alias.users.contains(user)));
        let excess = alias
            .and_then(|alias| alias.max_activations)
            .map_or(0, |most| allowed.len().saturating_sub(most));
        others
            .iter()
            .chain(&allowed[..excess])
            .for_each(|user| self.deactivate(cx, user, id, AliasOutcome::TakenOver));
    }

    fn holders_of(&self, criterion: &str) -> &[McpttId] {
        criterion.parse().ok().and_then(|id| self.holders.get(&id)).map_or(&[], Vec::as_slice)
    }

    fn meets(&self, directory: &Directory, user: &McpttId, criteria: &[String]) -> bool {
        let tags = directory.user(user.owner()).map_or(&[][..], |profile| &profile.tags);
        criteria
            .iter()
            .all(|wanted| tags.contains(wanted) || self.holders_of(wanted).contains(user))
    }

    fn find(&mut self, cx: &mut Context, group: GroupId, text: String, asker: Option<&McpttId>) {
        let directory = &cx.config.directory;
        let criteria = text.split(',').map(str::trim).filter(|criterion| !criterion.is_empty());
        let criteria: Vec<String> = criteria.map(Into::into).collect();
        let candidates = criteria
            .iter()
            .take(1)
            .flat_map(|first| self.holders_of(first).iter().chain(directory.users_tagged(first)));
        let mut found = BTreeSet::new();
        let users = candidates
            .filter(|user| self.meets(directory, user, &criteria) && found.insert((*user).clone()));
        let users = users.cloned().collect();
        let mut elsewhere =
            self.searches.remove(&group).map(|search| search.elsewhere).unwrap_or_default();
        elsewhere.begin(cx, &group, text, users, asker);
        self.searches.insert(group, Search { criteria, found, elsewhere });
    }

    fn search_again(&mut self, cx: &mut Context, user: &McpttId) {
        let meets = |search: &Search| {
            !search.criteria.is_empty() && self.meets(&cx.config.directory, user, &search.criteria)
        };
        let changed =
            self.searches.iter().filter(|(_, search)| meets(search) != search.found.contains(user));
        for group in changed.map(|(group, _)| group.clone()).collect::<Vec<_>>() {
            let Some(Search { found, .. }) = self.searches.get_mut(&group) else { continue };
            let change = if found.remove(user) {
                UserList::Removed
            } else {
                found.insert(user.clone());
                UserList::Added
            };
            tell_group(cx, &group, change(vec![user.clone()]));
        }
    }
}

fn tell_group(cx: &mut Context, group: &GroupId, list: UserList) {
    let is_private = group.convened() == Some(Convened::Private);
    cx.emit(match cx.config.controller_of(group).filter(|_| !is_private) {
        Some(_) => Effect::Trunk(
            McpttId::from(group.clone()).trunk(),
            TrunkInput::Found(group.clone(), list),
        ),
        None => Effect::Group(group.clone(), GroupInput::UserList(list)),
    });
}

impl Core for Aliases {
    type Key = ();
    type Input = AliasInput;
    const KIND: &'static str = "aliases";

    fn key(&self) {}

    fn name(&self) -> &dyn Display {
        &Self::KIND
    }

    fn handle(&mut self, cx: &mut Context, input: AliasInput) {
        match input {
            AliasInput::Activate { user, alias, take_over } => {
                let outcome = self.activate(cx, &user, &alias, take_over);
                cx.tell_user(&user, ToUser::Alias(alias, outcome));
            }
            AliasInput::Deactivate(user, alias) => {
                self.deactivate(cx, &user, &alias, AliasOutcome::Deactivated)
            }
            AliasInput::Reinstate { user, alias, since } => self.reinstate(cx, user, alias, since),
            AliasInput::Find { group, criteria, asker } => {
                self.find(cx, group, criteria, asker.as_ref())
            }
            AliasInput::PartnerList(group, domain, list) => {
                if let Some(Search { found, elsewhere, .. }) = self.searches.get_mut(&group) {
                    elsewhere.update(cx, &group, domain, list, found);
                }
            }
            AliasInput::Forget(group) => self
                .searches
                .remove(&group)
                .into_iter()
                .for_each(|search| search.elsewhere.end(cx, &group)),
        }
    }

    fn tick(&mut self, _: &mut Context) {}

    fn failed(&mut self, cx: &mut Context, input: AliasInput) {
        match input {
            AliasInput::Activate { user, alias, .. } => {
                cx.tell_user(&user, ToUser::Alias(alias, AliasOutcome::Refused));
            }
            AliasInput::Deactivate(user, alias) => {
                self.holders.entry(alias.clone()).or_default().retain(|holder| *holder != user);
                cx.tell_user(&user, ToUser::Alias(alias, AliasOutcome::Deactivated));
            }
            AliasInput::Find { group, .. } | AliasInput::PartnerList(group, ..) => {
                tell_group(cx, &group, UserList::Found(Vec::new()))
            }
            AliasInput::Reinstate { user, alias, .. } => {
                cx.tell_user(&user, ToUser::Alias(alias, AliasOutcome::TakenOver))
            }
            AliasInput::Forget(_) => {}
        }
    }

    fn abandon(&mut self, cx: &mut Context) {
        for (alias, holders) in &self.holders {
            for user in holders {
                cx.tell_user(user, ToUser::Alias(alias.clone(), AliasOutcome::TakenOver));
            }
        }
    }

    fn undeliverable((): (), input: AliasInput) -> Option<Effect> {
        Some(Effect::Aliases(input))
    }

    fn reconfigure(&mut self, cx: &mut Context) {
        self.holders
            .keys()
            .cloned()
            .collect::<Vec<_>>()
            .iter()
            .for_each(|alias| self.enforce(cx, alias));
    }

    fn is_finished(&self) -> bool {
        false
    }

    fn weight(&self) -> usize {
        self.holders.len() + self.searches.len()
    }
}

impl Timed for Aliases {
    fn deadline(&self) -> Option<Time> {
        None
    }
}
