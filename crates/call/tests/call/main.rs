//! Call control as clients see it: scripted phones against the whole server on a simulated clock.

mod affiliation;
mod any_traffic;
mod bad_input;
mod being_called;
mod calling;
mod changing_flows;
mod client_deviations;
mod ending;
mod failures;
mod group_checks;
mod in_call;
mod joining;
mod media_paths;
mod races;
mod registration;
mod service_authorisation;
mod setting_up;
mod talking;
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
