//! `[service]` and `[log]`.

use std::time::Duration;

use config::ValueKind;
use mcptt_call::documents::values::parse_resource_priority;
use mcptt_call::{ResourcePriorities, Service};
use mcptt_media::floor;
use tracing::level_filters::LevelFilter;

use super::calls;
use super::directory::AdhocNames;
use super::problem::{Place, Placed};
use super::table::Table;
use super::values::{
    BURST, Invalid, TIMER, TIMER_OR_ZERO, boolean, choice, duration, number, parsed, time_limit,
};
use crate::logging::{self, Format};

const MINUTE: Duration = Duration::from_secs(60);

/// The keys that are set override the service configuration document, if there is one.
pub fn service(table: &mut Table<'_>, document: Option<Placed<Service>>) -> (Service, AdhocNames) {
    let (place, mut service) = match document {
        Some(Placed { place, value }) => (Some(place), value),
        None => (None, Service::default()),
    };
    table.table("floor", |table| floor(table, &mut service.floor));
    table.set("speech_buffer", &mut service.speech_buffer, duration(Duration::ZERO..=MINUTE));
    table.set("no_answer_timeout", &mut service.no_answer_timeout, duration(TIMER));
    table.set("partner_timeout", &mut service.partner_timeout, duration(TIMER));
    table.set("require_accept_contact", &mut service.require_accept_contact, boolean);
    table.set("max_devices", &mut service.max_devices, number(1..=1000));
    table.set("emergency_time_limit", &mut service.emergency_time_limit, time_limit);
    let place = place.filter(|_| !table.has("resource_priority"));
    table.table("resource_priority", |t| priorities(t, &mut service.resource_priority, place));
    table.set("priority_exceeds_limits", &mut service.priority_exceeds_limits, boolean);
    table.set("strict_indications", &mut service.strict_indications, boolean);
    table.set("displace_lower_priority", &mut service.displace_lower_priority, boolean);
    table.set("release_when_initiator_leaves", &mut service.release_when_initiator_leaves, boolean);
    table.table("private", |table| calls::private(table, &mut service.private));
    let names = table.table("adhoc", |table| calls::adhoc(table, &mut service.adhoc));
    table.table("pre_established", |t| calls::pre_established(t, &mut service.pre_established));
    (service, names)
}

fn floor(table: &mut Table<'_>, floor: &mut floor::Config) {
    table.set("end_of_media", &mut floor.t1, duration(TIMER));
    table.set("talk_limit", &mut floor.t2, duration(BURST));
    table.set("grace", &mut floor.t3, duration(TIMER_OR_ZERO));
    table.set("idle_interval", &mut floor.t7, duration(TIMER));
    table.set("idle_sends", &mut floor.c7, number(1..=u8::MAX));
    table.set("revoke_interval", &mut floor.t8, duration(TIMER));
    table.set("revoke_sends", &mut floor.c8, number(1..=u8::MAX));
    table.set("dual_end_of_media", &mut floor.t11, duration(TIMER));
    table.set("dual_talk_limit", &mut floor.t12, duration(BURST));
    table.set("granted_interval", &mut floor.t20, duration(TIMER));
    table.set("granted_sends", &mut floor.c20, number(1..=u8::MAX));
    table.set("queue_depth", &mut floor.queue_depth, number(0..=253));
    table.set("priority_levels", &mut floor.priority_levels, number(1..=u8::MAX));
    table.set("preemptive_priority", &mut floor.preemptive_priority, number(1..=u8::MAX));
}

/// `document` is where the values came from, unless the table sets any.
fn priorities(table: &mut Table<'_>, values: &mut ResourcePriorities, document: Option<Place>) {
    table.set("normal", &mut values.normal, priority);
    table.set("imminent_peril", &mut values.imminent_peril, priority);
    table.set("emergency", &mut values.emergency, priority);
    let rising = [&values.normal, &values.imminent_peril, &values.emergency];
    let levels = rising.map(|value| value.rsplit('.').next()?.parse::<u32>().ok());
    // TS 24.484 §8.4.2.7. Other namespaces than MCPTT's count downwards, or in words.
    if rising.iter().all(|value| value.starts_with("mcptt")) && !levels.is_sorted() {
        table.report.warn(
            document.as_ref().unwrap_or(&table.place),
            "gives a more urgent call a lower Resource-Priority",
            "order them normal, imminent peril, emergency, with 15 the highest",
        );
    }
}

fn priority(value: &ValueKind) -> Result<String, Invalid> {
    parsed(value, "a namespace and a priority", r#""mcpttp.15""#, parse_resource_priority)
}

pub fn log(table: &mut Table<'_>) -> logging::Options {
    const LEVELS: &[(&str, LevelFilter)] = &[
        ("off", LevelFilter::OFF),
        ("error", LevelFilter::ERROR),
        ("warn", LevelFilter::WARN),
        ("info", LevelFilter::INFO),
        ("debug", LevelFilter::DEBUG),
        ("trace", LevelFilter::TRACE),
    ];
    let mut log = logging::Options::default();
    table.set("format", &mut log.format, choice(&[("text", Format::Text), ("json", Format::Json)]));
    table.set("level", &mut log.level, choice(LEVELS));
    log
}
