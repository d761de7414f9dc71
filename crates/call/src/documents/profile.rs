//! An MCPTT user profile (TS 24.484 §8.3).

use std::str::FromStr;

use super::Located;
use super::node::Node;
use super::rules::Audience;
use super::values::{boolean, choice, count, identity, text};
use crate::directory::{DedicatedGroups, Permission, Permissions, UserProfile};
use crate::{GroupId, McpttId, NotAnIdentity};

/// No element stands for these: the group's own rules decide.
const LEFT_TO_THE_GROUP: [Permission; 3] =
    [Permission::PrearrangedGroupCall, Permission::ChatGroupCall, Permission::ConferenceState];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Dedicated,
    Preconfigured,
    Any,
}

const TARGETS: &[(&str, Target)] = &[
    ("DedicatedGroup", Target::Dedicated),
    ("UseCurrentlySelectedGroup", Target::Any),
    ("UsePreConfigured", Target::Preconfigured),
    ("LocallyDetermined", Target::Any),
];

#[derive(Debug)]
pub struct Profile {
    pub user: UserProfile,
    /// `Status`.
    pub enabled: bool,
    /// `user-profile-index`, which tells a user's several profiles apart.
    pub index: Option<u8>,
    /// `Pre-selected-indication`: the one of several that is in force.
    pub preselected: bool,
    /// The line of each implicit affiliation, in their order.
    pub affiliation_lines: Vec<usize>,
    /// Each group in [`UserProfile::dedicated`].
    pub dedicated: Vec<Located<GroupId>>,
    pub private_recipient: Option<Located<McpttId>>,
    /// Each user in [`UserProfile::private_call_list`].
    pub callees: Vec<Located<McpttId>>,
    /// Each user in [`UserProfile::incoming_private_call_list`].
    pub callers: Vec<Located<McpttId>>,
}

pub(super) fn read(root: &Node) -> Option<Profile> {
    let (common, on_network) = (root.section("Common"), root.section("OnNetwork"));
    let own_entry = common.section("MCPTTUserID");
    let id: McpttId = if own_entry.is_present() {
        own_entry.require("uri-entry", identity)?.value
    } else {
        root.require_attribute("XUI-URI", identity)?
    };
    let mut user = UserProfile::new(id);
    user.permissions = permissions(root, &user.id);
    user.organisation = common.get("MissionCriticalOrganization", text).filter(|o| !o.is_empty());

    let calls = common.section("MCPTT-group-call");
    calls.set("MaxSimultaneousCallsN6", &mut user.max_calls, count(1..=10_000));
    let dedicated = |parent: &Node| target(parent, Target::Dedicated);
    let initiation = |call| dedicated(&calls.section(call).section("MCPTTGroupInitiation"));
    let targets = [
        initiation("EmergencyCall"),
        initiation("ImminentPerilCall"),
        dedicated(&calls.section("EmergencyAlert")),
    ];
    let [emergency, imminent_peril, alert] = targets.clone().map(|target| Some(target?.value));
    user.dedicated =
        DedicatedGroups { emergency, imminent_peril, alert, ..DedicatedGroups::default() };

    let private = common.section("PrivateCall");
    let recipient = private.section("EmergencyCall").section("MCPTTPrivateRecipient");
    let private_recipient = target(&recipient, Target::Preconfigured);
    user.dedicated.private_recipient = private_recipient.clone().map(|target| target.value);
    let alerted = target(&on_network.section("PrivateEmergencyAlert"), Target::Preconfigured);
    user.dedicated.private_alert_recipient = alerted.map(|target| target.value);
    let callees = call_list(&private.section("PrivateCallList"));
    let callers = [&on_network, &private].map(|at| at.section("IncomingPrivateCallList"));
    let callers: Vec<_> = callers.iter().flat_map(call_list).collect();
    user.private_call_list = callees.iter().map(|entry| entry.value.clone()).collect();
    user.incoming_private_call_list = callers.iter().map(|entry| entry.value.clone()).collect();
    check_private_calls(root, &user);

    on_network.set("MaxAffiliationsN2", &mut user.max_affiliations, count(0..=100_000));
    user.max_devices = on_network.get("user-max-simultaneous-authorizations", count(1..=1000));
    let implicit = on_network.section("ImplicitAffiliations").entries("entry", identity);
    let affiliation_lines;
    (affiliation_lines, user.implicit_affiliations) =
        implicit.into_iter().map(|Located { line, value }| (line, value)).unzip();

    Some(Profile {
        user,
        enabled: root.get("Status", boolean).unwrap_or(true),
        index: root.attribute("user-profile-index", count(0..=u8::MAX)),
        preselected: root.flag("Pre-selected-indication"),
        affiliation_lines,
        dedicated: targets.into_iter().flatten().collect(),
        private_recipient,
        callees,
        callers,
    })
}

/// TS 24.379 §6.3.3.1.13: the entry's URI binds the user only if its `entry-info` is `binding`.
fn target<T: FromStr<Err = NotAnIdentity>>(parent: &Node, binding: Target) -> Option<Located<T>> {
    let entry = parent.section("entry");
    entry.attribute("entry-info", choice(TARGETS)).filter(|&info| info == binding)?;
    entry.require("uri-entry", identity)
}

/// The schema has `PrivateCallURI`, where the procedures of TS 24.379 say `entry`.
fn call_list(list: &Node) -> Vec<Located<McpttId>> {
    ["PrivateCallURI", "entry"].into_iter().flat_map(|name| list.entries(name, identity)).collect()
}

/// Each direction takes two permissions, or one and a list, and the second is easily forgotten.
fn check_private_calls(root: &Node, user: &UserProfile) {
    use Permission::*;
    let (callees, callers) = (&user.private_call_list, &user.incoming_private_call_list);
    for (basic, anybody, list, name) in [
        (PrivateCall, PrivateCallToAnyUser, callees, "PrivateCallList"),
        (
            PrivateCallParticipation,
            ReceivePrivateCallFromAnyUser,
            callers,
            "IncomingPrivateCallList",
        ),
    ] {
        if user.may(basic) && !user.may(anybody) && list.is_empty() {
            root.warn(
                format!("<allow-{}> is true, but with nobody", basic.name()),
                format!("name users in <{name}>, or make <allow-{}> true", anybody.name()),
            );
        }
    }
}

fn permissions(root: &Node, user: &McpttId) -> Permissions {
    let mut permissions = Permissions::default();
    LEFT_TO_THE_GROUP.into_iter().for_each(|permission| permissions.allow(permission));
    let owner = root.attribute("XUI-URI", text).and_then(|owner| owner.parse().ok());
    for rule in root.section("ruleset").each("rule") {
        let Some(audience) = Audience::read(&rule, |_, _| ()) else { continue };
        if !owner.iter().chain([user]).any(|id| audience.includes(id)) {
            let fix = "correct the <identity>, or remove the conditions";
            rule.warn("the rule is not for this user, so it grants nothing", fix);
            continue;
        }
        let actions = rule.section("actions");
        for &permission in Permission::ALL {
            if actions.is_true(&format!("allow-{}", permission.name())) {
                permissions.allow(permission);
            }
        }
    }
    permissions
}
