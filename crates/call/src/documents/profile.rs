//! An MCPTT user profile (TS 24.484 §8.3).

use super::Located;
use super::node::Node;
use super::rules::Audience;
use super::values::{boolean, choice, count, identity, text};
use crate::directory::{DedicatedGroups, Permission, Permissions, UserProfile};
use crate::{GroupId, McpttId};

/// No element stands for these: the group's own rules decide.
const LEFT_TO_THE_GROUP: [Permission; 3] =
    [Permission::PrearrangedGroupCall, Permission::ChatGroupCall, Permission::ConferenceState];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Dedicated,
    Any,
}

const TARGETS: &[(&str, Target)] = &[
    ("DedicatedGroup", Target::Dedicated),
    ("UseCurrentlySelectedGroup", Target::Any),
    ("UsePreConfigured", Target::Any),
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
    let initiation = |call| dedicated(&calls.section(call).section("MCPTTGroupInitiation"));
    let targets = [
        initiation("EmergencyCall"),
        initiation("ImminentPerilCall"),
        dedicated(&calls.section("EmergencyAlert")),
    ];
    let [emergency, imminent_peril, alert] = targets.clone().map(|target| Some(target?.value));
    user.dedicated = DedicatedGroups { emergency, imminent_peril, alert, private_recipient: None };

    on_network.set("MaxAffiliationsN2", &mut user.max_affiliations, count(0..=100_000));
    user.max_devices = on_network.get("user-max-simultaneous-authorizations", count(1..=1000));
    let implicit = on_network.section("ImplicitAffiliations").each("entry");
    let implicit = implicit.iter().filter_map(|entry| entry.require("uri-entry", identity));
    let affiliation_lines;
    (affiliation_lines, user.implicit_affiliations) =
        implicit.map(|Located { line, value }| (line, value)).unzip();

    Some(Profile {
        user,
        enabled: root.get("Status", boolean).unwrap_or(true),
        index: root.attribute("user-profile-index", count(0..=u8::MAX)),
        preselected: root.flag("Pre-selected-indication"),
        affiliation_lines,
        dedicated: targets.into_iter().flatten().collect(),
    })
}

/// TS 24.379 §6.3.3.1.13: the entry's URI binds the user only if it is a `DedicatedGroup`.
fn dedicated(parent: &Node) -> Option<Located<GroupId>> {
    let entry = parent.section("entry");
    entry.attribute("entry-info", choice(TARGETS)).filter(|&info| info == Target::Dedicated)?;
    entry.require("uri-entry", identity)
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
