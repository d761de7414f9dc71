//! `[service]` and `[log]`.

use std::time::Duration;

use mcptt_call::Service;
use mcptt_media::floor;
use tracing::level_filters::LevelFilter;

use super::inert::{self, Section};
use super::table::Table;
use super::values::{TIMER, boolean, choice, duration, number};
use crate::logging::{self, Format};

/// Floor Granted carries T2 in 16 bits of seconds (TS 24.380 §8.2.3.3).
const LONGEST_BURST: Duration = Duration::from_secs(u16::MAX as u64);
const MINUTE: Duration = Duration::from_secs(60);

pub fn service(table: &mut Table<'_>) -> Service {
    let mut service = Service { floor: table.table("floor", floor), ..Service::default() };
    table.set("speech_buffer", &mut service.speech_buffer, duration(Duration::ZERO..=MINUTE));
    table.set("no_answer_timeout", &mut service.no_answer_timeout, duration(TIMER));
    table.set("require_accept_contact", &mut service.require_accept_contact, boolean);
    table.set("max_devices", &mut service.max_devices, number(1..=1000));
    inert::read(table, Section::Service);
    service
}

fn floor(table: &mut Table<'_>) -> floor::Config {
    let mut floor = floor::Config::default();
    table.set("end_of_media", &mut floor.t1, duration(TIMER));
    table.set("talk_limit", &mut floor.t2, duration(*TIMER.start()..=LONGEST_BURST));
    table.set("grace", &mut floor.t3, duration(Duration::ZERO..=*TIMER.end()));
    table.set("idle_interval", &mut floor.t7, duration(TIMER));
    table.set("idle_sends", &mut floor.c7, number(1..=u8::MAX));
    table.set("revoke_interval", &mut floor.t8, duration(TIMER));
    table.set("revoke_sends", &mut floor.c8, number(1..=u8::MAX));
    table.set("granted_interval", &mut floor.t20, duration(TIMER));
    table.set("granted_sends", &mut floor.c20, number(1..=u8::MAX));
    table.set("queue_depth", &mut floor.queue_depth, number(0..=253));
    table.set("priority_levels", &mut floor.priority_levels, number(1..=u8::MAX));
    table.set("preemptive_priority", &mut floor.preemptive_priority, number(1..=u8::MAX));
    floor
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
