//! One `list-service` of a group document (TS 24.481 §7.2).

use mcptt_media::floor::Mode;

use super::node::Node;
use super::rules::Rules;
use super::values::{
    DEFAULT_TALKERS, TIMER, boolean, count, duration, identity, priority, text, time_limit,
};
use crate::directory::{GroupDocument, GroupKind, Member, RequiredAction};
use crate::feature_tags::ICSI;
use crate::{GroupId, McpttId};

const TNG1: &str = "on-network-timeout-for-acknowledgement-of-required-members";
const TNG1_ACTION: &str =
    "on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members";
const COUNT: std::ops::RangeInclusive<usize> = 0..=1_000_000;

#[derive(Debug)]
pub struct Group {
    pub document: GroupDocument,
    /// The line of each member, in the list's order.
    pub member_lines: Vec<usize>,
    pub constituent_lines: Vec<usize>,
    pub min_to_start_line: Option<usize>,
}

pub(super) fn read(list: &Node) -> Option<Group> {
    let id: GroupId = list.require_attribute("uri", identity)?;
    let mut group = GroupDocument::new(id);
    let invites = list.is_true("on-network-invite-members");
    group.kind = if invites { GroupKind::Prearranged } else { GroupKind::Chat };
    group.disabled = list.flag("on-network-disabled");
    group.preconfigured_only = list.is_true("preconfigured-group-use-only");
    group.floor_mode = floor_mode(list);
    let min_to_start = list.located("on-network-minimum-number-to-start", count(COUNT));
    group.min_to_start = min_to_start.as_ref().map_or(group.min_to_start, |min| min.value);
    let min_affiliated = "on-network-minimum-number-of-affiliated-members";
    list.set(min_affiliated, &mut group.min_affiliated, count(COUNT));
    group.max_participants =
        list.get("on-network-max-participant-count", count(COUNT)).filter(|&most| most > 0);
    timers(list, &mut group);
    unsupported(list);
    let member_lines = members(list, &mut group);
    let constituent_lines = constituents(list, &mut group);
    let min_to_start_line = min_to_start.map(|min| min.line);
    Some(Group { document: group, member_lines, constituent_lines, min_to_start_line })
}

/// Fills in the constituents, and gives the line of each.
fn constituents(list: &Node, group: &mut GroupDocument) -> Vec<usize> {
    let temporary = list.section("on-network-temporary");
    let named = temporary.section("constituent-MCPTT-group-IDs").each("constituent-MCPTT-group-ID");
    if temporary.is_present() && named.is_empty() {
        temporary.error(
            "<on-network-temporary> names no constituent",
            "add <constituent-MCPTT-group-IDs> with a <constituent-MCPTT-group-ID> for each",
        );
    }
    let lines;
    (lines, group.constituents) =
        named.iter().filter_map(|id| Some((id.line(), id.value(identity)?))).unzip();
    lines
}

fn timers(list: &Node, group: &mut GroupDocument) {
    list.set("on-network-hang-timer", &mut group.hang_time, duration(TIMER));
    list.set("on-network-maximum-duration", &mut group.max_duration, time_limit);
    for (state, limit) in [
        ("emergency", &mut group.emergency_time_limit),
        ("imminent-peril", &mut group.imminent_peril_time_limit),
    ] {
        let name = format!("on-network-in-progress-{state}-state-cancellation-timeout");
        list.set(&name, limit, time_limit);
    }
    list.set(TNG1, &mut group.required_timeout, duration(TIMER));
    // Every value but `proceed` means abandon.
    let action = list.get(TNG1_ACTION, text).map(|action| action.to_ascii_lowercase());
    if let Some(action) = action.filter(|action| action != "proceed") {
        group.on_required_timeout = RequiredAction::Abandon;
        if action != "abandon" {
            let fault = "an action other than proceed means abandon";
            list.section(TNG1_ACTION).warn(fault, "write proceed or abandon");
        }
    }
}

fn floor_mode(list: &Node) -> Mode {
    let talkers = list.get("max-number-simultaneous-talkers", count(1..=u8::MAX));
    match (list.is_true("multi-talker-control"), list.is_true("mcptt-on-network-audio-cut-in")) {
        (false, false) => Mode::Single,
        (true, false) => Mode::MultiTalker(talkers.unwrap_or(DEFAULT_TALKERS)),
        (false, true) => Mode::AudioCutIn,
        (true, true) => {
            let fault = "<multi-talker-control> and <mcptt-on-network-audio-cut-in> are both true";
            list.section("multi-talker-control").error(fault, "make one of them false");
            Mode::Single
        }
    }
}

fn unsupported(list: &Node) {
    let no_effect = |name| {
        let fault = format!("<{name}> has no effect in this version");
        list.section(name).warn(fault, "do not rely on it, or remove it");
    };
    if list.section("on-network-regrouped").is_present() {
        no_effect("on-network-regrouped");
    }
    for protection in ["protect-media", "protect-floor-control-signalling"] {
        if list.get(protection, boolean) == Some(true) {
            no_effect(protection);
        }
    }
}

/// Fills in the list, and gives each member's line.
fn members(list: &Node, group: &mut GroupDocument) -> Vec<usize> {
    let (rules, is_mcptt) = (Rules::read(list), supports_mcptt(list));
    let entries = list.section("list");
    for name in ["external", "entry-ref", "list"] {
        for reference in entries.each(name) {
            let fault = format!("the members of <{name}> inside the list are not read");
            reference.warn(fault, "write an <entry> for each");
        }
    }
    let mut lines = Vec::new();
    for entry in entries.each("entry") {
        let Some(id) = entry.require_attribute("uri", identity) else { continue };
        let mut member = member(&entry, id, &rules);
        member.may_initiate &= is_mcptt;
        member.may_join &= is_mcptt;
        let id = member.id.clone();
        match group.members.add(member) {
            Ok(()) => lines.push(entry.line()),
            Err(conflict) => entry.error(format!("{id} {conflict}"), "remove one of the two"),
        }
    }
    rules.check_names(&group.members);
    if is_mcptt && !lines.is_empty() && !group.members.iter().any(|member| member.may_initiate) {
        list.warn(
            "no rule lets a member start a call",
            "add a rule whose actions have <allow-initiate-conference> and <join-handling> true",
        );
    }
    lines
}

fn member(entry: &Node, id: McpttId, rules: &Rules) -> Member {
    let mut member = Member::new(id);
    entry.set("user-priority", &mut member.priority, priority);
    member.receive_only = entry.flag("on-network-recvonly");
    member.required = entry.flag("on-network-required");
    member.affiliation_required = entry.flag("on-network-affiliation-to-group-required");
    member.multi_talker = entry.flag("multi-talker-allowed");
    rules.apply(&mut member);
    member
}

/// TS 24.379 §6.3.5.3 and §6.3.5.4. As in Release 16, a group that lists no services has them all.
fn supports_mcptt(list: &Node) -> bool {
    let services = list.section("supported-services");
    let has_speech = |service: &Node| {
        service.attribute("enabler", text).is_some_and(|id| id.eq_ignore_ascii_case(ICSI))
            && service.section("group-media").section("mcptt-speech").is_present()
    };
    let supported = !services.is_present()
        || services.section("all-services-except").is_present()
        || services.each("service").iter().any(has_speech);
    if !supported {
        services.warn(
            "MCPTT speech is not among the supported services, so nobody can start or join a call",
            format!("add a <service enabler=\"{ICSI}\"> with <mcptt-speech> in its <group-media>"),
        );
    }
    supported
}
