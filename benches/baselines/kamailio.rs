//! Kamailio as a stateful, record-routing proxy with dialog tracking, between two SIPps.

use std::fs;
use std::thread::sleep;
use std::time::Duration;

use crate::Result;
use crate::machine::{Cores, DRIVER, Program, SUBJECT, free_port};

const FILES: [(&str, &str); 3] = [
    ("kamailio.cfg", include_str!("kamailio.cfg")),
    ("caller.xml", include_str!("caller.xml")),
    ("callee.xml", include_str!("callee.xml")),
];
/// It frees a transaction 5 s after its end.
const SETTLING: Duration = Duration::from_secs(6);

/// In microseconds. A proxied call is two legs.
pub fn cpu_per_leg(cores: Cores, legs_a_second: u32, seconds: u32, held_ms: u32) -> Result<f64> {
    let home = tempfile::tempdir()?;
    FILES.iter().try_for_each(|(name, text)| fs::write(home.path().join(name), text))?;
    let (proxy, callee) = (free_port(SUBJECT)?, free_port(DRIVER)?);
    let line =
        format!("kamailio -f kamailio.cfg -DD -E -Y . -w . -m 1024 -x tlsf -n 1 -l udp:{proxy}");
    let kamailio = Program::start(cores.subject, home.path(), &line)?.listening_on(proxy)?;

    let rate = legs_a_second / 2;
    let calls = rate * seconds;
    let sipp = |flags: String| {
        let line = format!(
            "sipp -nostdin -i {DRIVER} -mi {DRIVER} -ci {DRIVER} -buff_size 4194304 -m {calls} \
             -timeout {}s -timeout_error {flags}",
            seconds + 30
        );
        Program::start(cores.driver, home.path(), &line)
    };
    let _callee = sipp(format!("-sf callee.xml -p {}", callee.port()))?.listening_on(callee)?;
    let (before, port) = (kamailio.cpu()?, free_port(DRIVER)?.port());
    // SIPp exits with 0 only if every call has succeeded.
    sipp(format!(
        "-sf caller.xml -p {port} -key callee {callee} -r {rate} -l {calls} -d {held_ms} {proxy}"
    ))?
    .succeeds()?;
    sleep(SETTLING);
    Ok((kamailio.cpu()? - before).as_secs_f64() * 1e6 / f64::from(2 * calls))
}
