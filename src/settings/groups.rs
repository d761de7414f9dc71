//! One entry of `[[groups]]`.

use mcptt_call::directory::{GroupDocument, GroupKind, Member, RequiredAction};
use mcptt_call::documents::values::DEFAULT_TALKERS;
use mcptt_call::{GroupId, McpttId};
use mcptt_media::floor::Mode;

use super::directory::GroupEntry;
use super::problem::{Placed, unplaced};
use super::table::Table;
use super::values::{TIMER, boolean, choice, duration, identity, number, time_limit};

pub const KINDS: &[(&str, GroupKind)] =
    &[("prearranged", GroupKind::Prearranged), ("chat", GroupKind::Chat)];
pub const ACTIONS: &[(&str, RequiredAction)] =
    &[("proceed", RequiredAction::Proceed), ("abandon", RequiredAction::Abandon)];
pub const FLOORS: &[(&str, Mode)] = &[
    ("single", Mode::Single),
    ("dual", Mode::Dual),
    ("multi-talker", Mode::MultiTalker(DEFAULT_TALKERS)),
    ("audio-cut-in", Mode::AudioCutIn),
];

/// What a group's rules let a member do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Right {
    Initiate,
    Join,
    EmergencyCall,
    ImminentPerilCall,
    EmergencyAlert,
    ConferenceState,
    MultiTalker,
}

pub const RIGHTS: &[(&str, Right)] = &[
    ("initiate", Right::Initiate),
    ("join", Right::Join),
    ("emergency-call", Right::EmergencyCall),
    ("imminent-peril-call", Right::ImminentPerilCall),
    ("emergency-alert", Right::EmergencyAlert),
    ("conference-state", Right::ConferenceState),
    ("multi-talker", Right::MultiTalker),
];

impl Right {
    pub fn of(self, member: &mut Member) -> &mut bool {
        match self {
            Self::Initiate => &mut member.may_initiate,
            Self::Join => &mut member.may_join,
            Self::EmergencyCall => &mut member.may_call_emergency,
            Self::ImminentPerilCall => &mut member.may_call_imminent_peril,
            Self::EmergencyAlert => &mut member.may_alert,
            Self::ConferenceState => &mut member.may_watch_conference,
            Self::MultiTalker => &mut member.multi_talker,
        }
    }
}

pub fn group(table: &mut Table<'_>) -> Option<GroupEntry> {
    let id: Option<GroupId> = table.require("id", identity, "sip:fire-north@mcptt.example.org");
    let mut group = GroupDocument::new(id.clone().unwrap_or_else(super::nobody));
    let min_to_start = table.has("min_to_start").then(|| table.place_of("min_to_start"));
    table.set("kind", &mut group.kind, choice(KINDS));
    table.set("disabled", &mut group.disabled, boolean);
    table.set("preconfigured_only", &mut group.preconfigured_only, boolean);
    table.set("min_to_start", &mut group.min_to_start, number(0..=1_000_000));
    table.set("min_affiliated", &mut group.min_affiliated, number(0..=1_000_000));
    group.max_participants = table.get("max_participants", number(1..=1_000_000));
    table.set("required_timeout", &mut group.required_timeout, duration(TIMER));
    table.set("on_required_timeout", &mut group.on_required_timeout, choice(ACTIONS));
    table.set("hang_time", &mut group.hang_time, duration(TIMER));
    table.set("max_duration", &mut group.max_duration, time_limit);
    table.set("emergency_time_limit", &mut group.emergency_time_limit, time_limit);
    table.set("imminent_peril_time_limit", &mut group.imminent_peril_time_limit, time_limit);
    floor_mode(table, &mut group.floor_mode);
    let denied = table.list("deny", choice(RIGHTS));
    let members = table.tables("members", Some("id"), |table| member(table, &denied));
    let constituents = table.filled_list("constituents", identity).unwrap_or_default();
    group.constituents = unplaced(&constituents);
    let place = table.place.clone();
    id.map(|_| GroupEntry { place, document: group, members, constituents, min_to_start })
}

fn floor_mode(table: &mut Table<'_>, mode: &mut Mode) {
    table.set("floor", mode, choice(FLOORS));
    match (table.get("max_talkers", number(1..=u8::MAX)), mode) {
        (Some(most), Mode::MultiTalker(talkers)) => *talkers = most,
        (Some(_), _) => {
            let fix = "set floor = \"multi-talker\", or remove it";
            table.error("max_talkers", "is only for a multi-talker group", fix);
        }
        (None, _) => {}
    }
}

fn member(table: &mut Table<'_>, denied_to_all: &[Placed<Right>]) -> Option<Placed<Member>> {
    let id: Option<McpttId> = table.require("id", identity, "sip:alice@mcptt.example.org");
    let mut member = Member::new(id.clone().unwrap_or_else(super::nobody));
    table.set("priority", &mut member.priority, number(0..=u8::MAX));
    table.set("receive_only", &mut member.receive_only, boolean);
    table.set("required", &mut member.required, boolean);
    table.set("affiliation_required", &mut member.affiliation_required, boolean);
    denied_to_all.iter().for_each(|right| *right.value.of(&mut member) = false);
    rights(table, &mut member);
    id.map(|_| Placed { place: table.place.clone(), value: member })
}

fn rights(table: &mut Table<'_>, member: &mut Member) {
    let mut allowed = table.list("allow", choice(RIGHTS));
    let mut denied = table.list("deny", choice(RIGHTS));
    for (key, value) in [("may_initiate", Right::Initiate), ("may_join", Right::Join)] {
        if let Some(may) = table.get(key, boolean) {
            let list = if may { &mut allowed } else { &mut denied };
            list.push(Placed { place: table.place_of(key), value });
        }
    }
    allowed.iter().for_each(|right| *right.value.of(member) = true);
    for Placed { place, value: right } in denied {
        if allowed.iter().any(|allowed| allowed.value == right) {
            table.report.error(&place, "is both allowed and denied", "remove one of the two");
        }
        *right.of(member) = false;
    }
}
