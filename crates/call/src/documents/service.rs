//! The MCPTT service configuration (TS 24.484 §8.4).

use mcptt_media::floor;

use super::node::Node;
use super::values::{
    BURST, TIMER, TIMER_OR_ZERO, count, duration, parse_resource_priority, text, time_limit,
};
use crate::Service;

pub(super) fn read(root: &Node, domain: &str) -> Option<Service> {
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
    let mut service = Service { floor: floor(&on_network), ..Service::default() };
    let emergency = on_network.section("emergency-call");
    emergency.set("group-time-limit", &mut service.emergency_time_limit, time_limit);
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
    Some(service)
}

fn floor(on_network: &Node) -> floor::Config {
    let mut floor = floor::Config::default();
    let sends = || count(1..=u8::MAX);
    on_network.set("num-levels-priority-hierarchy", &mut floor.priority_levels, count(1..=u8::MAX));
    on_network.section("transmit-time").set("time-limit", &mut floor.t2, duration(BURST));
    on_network.section("floor-control-queue").set("depth", &mut floor.queue_depth, count(0..=253));
    let timers = on_network.section("fc-timers-counters");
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
