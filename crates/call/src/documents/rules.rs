//! A group's ruleset (RFC 4745): a member has each action that any rule that applies grants.

use std::collections::BTreeSet;

use super::node::Node;
use super::values::{identity, text};
use crate::McpttId;
use crate::directory::{Member, Members};

type Field = fn(&mut Member) -> &mut bool;

const ACTIONS: [(&str, Field); 6] = [
    ("allow-initiate-conference", |member| &mut member.may_initiate),
    ("join-handling", |member| &mut member.may_join),
    ("allow-MCPTT-emergency-call", |member| &mut member.may_call_emergency),
    ("allow-imminent-peril-call", |member| &mut member.may_call_imminent_peril),
    ("allow-MCPTT-emergency-alert", |member| &mut member.may_alert),
    ("on-network-allow-conference-state", |member| &mut member.may_watch_conference),
];

pub(super) struct Rules<'a> {
    rules: Vec<Rule>,
    /// Each `one` of a condition.
    named: Vec<(Node<'a>, McpttId)>,
}

struct Rule {
    audience: Audience,
    grants: Vec<Field>,
}

/// Whom a rule's conditions let through: those who match every `identity`.
pub(super) struct Audience(Vec<Identity>);

struct Identity {
    ones: BTreeSet<McpttId>,
    many: Vec<Many>,
}

struct Many {
    domain: Option<String>,
    except_ids: BTreeSet<McpttId>,
    except_domains: Vec<String>,
}

impl<'a> Rules<'a> {
    pub fn read(list: &Node<'a>) -> Self {
        let (mut rules, mut named) = (Vec::new(), Vec::new());
        for rule in list.section("ruleset").each("rule") {
            let actions = rule.section("actions");
            let granted = ACTIONS.into_iter().filter(|(name, _)| actions.is_true(name));
            let grants = granted.map(|(_, field)| field).collect();
            let audience = Audience::read(&rule, |one, id| named.push((one, id.clone())));
            rules.extend(audience.map(|audience| Rule { audience, grants }));
        }
        Self { rules, named }
    }

    pub fn apply(&self, member: &mut Member) {
        ACTIONS.iter().for_each(|(_, field)| *field(member) = false);
        for rule in &self.rules {
            if rule.audience.includes(&member.id) {
                rule.grants.iter().for_each(|field| *field(member) = true);
            }
        }
    }

    pub fn check_names(&self, members: &Members) {
        for (one, id) in self.named.iter().filter(|(_, id)| members.get(id).is_none()) {
            let fault = format!("{id} is not a member, so the rule grants them nothing");
            one.warn(fault, "correct the ID, or add an <entry> to the list");
        }
    }
}

impl Audience {
    /// `None` if the rule applies to nobody. `named` is told of each user whom it names.
    pub fn read<'a>(rule: &Node<'a>, mut named: impl FnMut(Node<'a>, &McpttId)) -> Option<Self> {
        let conditions = rule.section("conditions");
        // Only members are ever asked about.
        conditions.each("is-list-member");
        let read = |condition: &Node<'a>| {
            let ones = condition.each("one").into_iter().filter_map(|one| {
                one.require_attribute("id", identity).inspect(|id| named(one, id))
            });
            let ones = ones.collect();
            Identity { ones, many: condition.each("many").iter().map(Many::read).collect() }
        };
        let audience = Self(conditions.each("identity").iter().map(read).collect());
        // RFC 4745 §7: a condition that is not understood is false.
        let Some(unknown) = conditions.unread().pop() else { return Some(audience) };
        conditions.warn(
            format!("the condition <{}> is not supported, so its rule is ignored", unknown.name()),
            "use only <is-list-member> and <identity>",
        );
        None
    }

    pub fn includes(&self, id: &McpttId) -> bool {
        self.0.iter().all(|identity| {
            identity.ones.contains(id) || identity.many.iter().any(|many| many.includes(id))
        })
    }
}

impl Many {
    fn read(many: &Node) -> Self {
        let exceptions = many.each("except");
        Self {
            domain: many.attribute("domain", text),
            except_ids: exceptions.iter().filter_map(|e| e.attribute("id", identity)).collect(),
            except_domains: exceptions.iter().filter_map(|e| e.attribute("domain", text)).collect(),
        }
    }

    fn includes(&self, id: &McpttId) -> bool {
        let host = id.as_str().rsplit_once('@').map_or("", |(_, host)| host);
        let is_home = |domain: &String| domain.eq_ignore_ascii_case(host);
        self.domain.as_ref().is_none_or(is_home)
            && !self.except_ids.contains(id)
            && !self.except_domains.iter().any(is_home)
    }
}
