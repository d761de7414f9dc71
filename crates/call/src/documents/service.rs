//! The MCPTT service configuration (TS 24.484 §8.4).

use mcptt_media::floor;

use super::Located;
use super::node::Node;
use super::values::{
    BURST, TIMER, TIMER_OR_ZERO, count, duration, identity, parse_resource_priority, text,
    time_limit,
};
use crate::directory::FunctionalAlias;
use crate::{Adhoc, McpttId, PreEstablished, PrivateCalls, Service};

#[derive(Debug)]
pub struct ServiceConfiguration {
    pub service: Service,
    pub aliases: Vec<Located<Alias>>,
}

#[derive(Debug)]
pub struct Alias {
    pub alias: FunctionalAlias,
    /// [`FunctionalAlias::users`] as written, with any that are there twice.
    pub users: Vec<Located<McpttId>>,
}

pub(super) fn read(root: &Node, domain: &str) -> Option<ServiceConfiguration> {
    let all = root.required("service-configuration-params");
    let is_ours = |params: &&Node| {
        params.attribute("domain", text).is_some_and(|its| its.eq_ignore_ascii_case(domain))
    };
    let ours: Vec<_> = all.iter().filter(is_ours).collect();
    let params = match (&all[..], &ours[..]) {
        ([], _) => return None,
        ([only], _) | (_, &[only]) => only,
        _ => {
            let fault = "has several <service-configuration-params>";
            root.error(fault, format!("give exactly one of them domain=\"{domain}\""));
            return None;
        }
    };
    let on_network = params.section("on-network");
    let timers = on_network.section("fc-timers-counters");
    let mut service = Service { floor: floor(&on_network, &timers), ..Service::default() };
    call_control(&timers, &mut service.pre_established);
    private(&on_network.section("private-call"), &mut service.private);
    adhoc(&on_network.section("adhoc-group-call"), &mut service.adhoc);
    let emergency = on_network.section("emergency-call");
    emergency.set("group-time-limit", &mut service.emergency_time_limit, time_limit);
    emergency.set("private-cancel-timeout", &mut service.private.emergency_time_limit, time_limit);
    on_network.set("max-simultaneous-authorizations", &mut service.max_devices, count(1..=1000));
    let priorities = &mut service.resource_priority;
    for (name, priority) in [
        ("normal-resource-priority", &mut priorities.normal),
        ("imminent-peril-resource-priority", &mut priorities.imminent_peril),
        ("emergency-resource-priority", &mut priorities.emergency),
    ] {
        if let Some(value) = resource_priority(&on_network.section(name)) {
            *priority = value;
        }
    }
    let aliases = on_network.section("functional-alias-list").each("functional-alias-entry");
    Some(ServiceConfiguration { service, aliases: aliases.iter().filter_map(alias).collect() })
}

fn private(node: &Node, private: &mut PrivateCalls) {
    node.set("hang-time", &mut private.hang_time, duration(TIMER));
    node.set("max-duration-with-floor-control", &mut private.max_duration, time_limit);
    let full_duplex = &mut private.max_duration_without_floor_control;
    node.set("max-duration-without-floor-control", full_duplex, time_limit);
}

fn adhoc(node: &Node, adhoc: &mut Adhoc) {
    // A service without the element has no such calls.
    adhoc.enabled = node.is_true("allow-adhoc-group-call-support");
    node.set("max-no-participants", &mut adhoc.max_participants, count(1..=1_000_000));
    node.set("hang-time", &mut adhoc.hang_time, duration(TIMER));
    node.set("max-duration-of-call", &mut adhoc.max_duration, time_limit);
}

fn call_control(timers: &Node, sessions: &mut PreEstablished) {
    timers.set("T55-connect", &mut sessions.t55, duration(TIMER));
    timers.set("T56-disconnect", &mut sessions.t56, duration(TIMER));
    timers.set("C55-connect", &mut sessions.c55, count(1..=u8::MAX));
    timers.set("C56-disconnect", &mut sessions.c56, count(1..=u8::MAX));
}

fn alias(entry: &Node) -> Option<Located<Alias>> {
    let id = entry.require("functional-alias", identity);
    let users: Vec<Located<McpttId>> = entry.section("mcptt-user-list").entries("entry", identity);
    let max_activations = entry.get("max-simultaneous-activations", count(1..=1_000_000));
    let allow_take_over = entry.is_true("allow-takeover");
    let Located { line, value: id } = id?;
    let set = users.iter().map(|user| user.value.clone()).collect();
    let alias = FunctionalAlias { id, users: set, max_activations, allow_take_over };
    Some(Located { line, value: Alias { alias, users } })
}

fn floor(on_network: &Node, timers: &Node) -> floor::Config {
    let mut floor = floor::Config::default();
    let sends = || count(1..=u8::MAX);
    on_network.set("num-levels-priority-hierarchy", &mut floor.priority_levels, count(1..=u8::MAX));
    on_network.section("transmit-time").set("time-limit", &mut floor.t2, duration(BURST));
    on_network.section("floor-control-queue").set("depth", &mut floor.queue_depth, count(0..=253));
    timers.set("T1-end-of-rtp-media", &mut floor.t1, duration(TIMER));
    timers.set("T3-stop-talking-grace", &mut floor.t3, duration(TIMER_OR_ZERO));
    timers.set("T8-floor-revoke", &mut floor.t8, duration(TIMER));
    timers.set("T11-end-of-RTP-dual", &mut floor.t11, duration(TIMER));
    timers.set("T12-stop-talking-dual", &mut floor.t12, duration(BURST));
    timers.set("T20-floor-granted", &mut floor.t20, duration(TIMER));
    timers.set("C7-floor-idle", &mut floor.c7, sends());
    timers.set("C20-floor-granted", &mut floor.c20, sends());
    // The element is mandatory, so zero is how a document says that Floor Idle is not repeated.
    match timers.get("T7-floor-idle", duration(TIMER_OR_ZERO)) {
        Some(t7) if t7.is_zero() => floor.c7 = 1,
        Some(t7) => floor.t7 = t7,
        None => {}
    }
    floor
}

fn resource_priority(node: &Node) -> Option<String> {
    if !node.is_present() {
        return None;
    }
    let namespace = node.require("resource-priority-namespace", text);
    let priority = node.require("resource-priority-priority", text);
    let value = parse_resource_priority(&format!("{}.{}", namespace?.value, priority?.value));
    if value.is_none() {
        let fix = "write a namespace such as mcpttp and a priority such as 15, neither with a dot";
        node.error("is not a Resource-Priority value", fix);
    }
    value
}
