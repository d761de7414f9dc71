//! Call control as clients see it: scripted phones against the whole server on a simulated clock.

mod affiliation;
mod alerts;
mod any_traffic;
mod bad_input;
mod being_called;
mod broadcasts;
mod calling;
mod changing_flows;
mod chat_groups;
mod client_deviations;
mod conference_events;
mod crew;
mod emergency_cancel;
mod emergency_floor;
mod emergency_joining;
mod emergency_races;
mod emergency_rights;
mod emergency_set_up;
mod emergency_timers;
mod emergency_upgrade;
mod ending;
mod failed_logins;
mod failures;
mod floor_modes;
mod group_checks;
mod group_documents;
mod group_races;
mod in_call;
mod incident;
mod indication_mixes;
mod joining;
mod large_conferences;
mod late_entry;
mod media_paths;
mod operating;
mod overload;
mod participant_limit;
mod races;
mod registration;
mod rejoining;
mod release_policy;
mod required_members;
mod resource_priority;
mod round_trips;
mod service_authorisation;
mod setting_up;
mod talking;
mod users_text;
mod who_is_who;
mod xml_bodies;

use mcptt_testkit::Setup;

/// The feature tags of every Contact that the server writes.
const TAGS: &str = "+g.3gpp.mcptt;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";
const NO_GROUPS: [&str; 0] = [];

/// Dave is the one who is not a firefighter.
fn town() -> Setup {
    Setup::new()
        .group("fire", &["alice", "bob", "carol"])
        .group("police", &["alice", "bob", "dave"])
        .group("medics", &["alice", "bob"])
}
