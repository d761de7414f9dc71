//! Runs the server beside Kamailio, rtpengine and a bare `sendto` loop, and prints the table of
//! `docs/performance.md`. Everything stays on loopback.

mod kamailio;
mod machine;
mod packets;
mod server;

use std::process::ExitCode;

use self::machine::Cores;
use self::server::load;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn(Cores) -> Result<()>;

const PARTS: [(&str, Part); 6] = [
    ("legs", legs),
    ("packets", packets),
    ("capacity", capacity),
    ("large", large),
    ("users", users),
    ("churn", churn),
];
const SECONDS: u32 = 10;
/// Past the end of every SIP transaction, so that their cost is counted.
const SETTLE: &str = "--settle 35s";

fn main() -> ExitCode {
    // Cargo passes `--bench`, but not for `cargo test --all-targets`.
    let (flags, named): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| word.starts_with('-'));
    let outcome = if flags.iter().any(|flag| flag == "--bench") { run(&named) } else { Ok(()) };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(1, |()| 0).into()
}

fn run(named: &[String]) -> Result<()> {
    let known = PARTS.map(|(name, _)| name);
    if let Some(unknown) = named.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("{unknown} is none of {}", known.join(", ")).into());
    }
    let is_wanted = |name: &str| match named {
        [] => name != "churn",
        _ => named.iter().any(|wanted| wanted == name),
    };
    let cores = Cores::take()?;
    println!("| Measure | Result | Beside | Ratio | Goal |\n|---|---|---|---|---|");
    PARTS.iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, part)| part(cores))
}

fn verdict(value: f64, most: f64) -> &'static str {
    if value <= most { "met" } else { "missed" }
}

fn compare(measure: &str, unit: &str, ours: f64, (peer, theirs): (&str, f64), most: f64) {
    let ratio = ours / theirs;
    println!(
        "| {measure} | {ours:.1} {unit} | {peer}: {theirs:.1} {unit} | {ratio:.2} | at most {most:.1}: {} |",
        verdict(ratio, most)
    );
}

fn bound(measure: &str, unit: &str, ours: f64, most: f64) {
    println!("| {measure} | {ours:.1} {unit} | | | under {most} {unit}: {} |", verdict(ours, most));
}

/// Calls are held for a second, since one that ends at once is never checkpointed.
/// Both take 2,000 legs a second.
fn legs(cores: Cores) -> Result<()> {
    let theirs = kamailio::cpu_per_leg(cores, 2000, SECONDS, 1000)?;
    let report = load(&format!(
        "--groups 1000 --members 10 --rate 200 --talk 0s --call-length 1s --duration {SECONDS}s {SETTLE}"
    ))?;
    compare("CPU per leg", "µs", report.get("server.cpu_us_per_leg")?, ("Kamailio", theirs), 1.0);
    Ok(())
}

/// 89 talkers with nine listeners each make the peers' 40,000 packets a second.
fn packets(cores: Cores) -> Result<()> {
    let engine = packets::rtpengine(cores, SECONDS)?;
    let bare = packets::bare_loop(cores, SECONDS)?;
    let report = load(&format!("--groups 89 --members 10 --talk 25s --duration {SECONDS}s"))?;
    let ours = report.get("server.cpu_us_per_packet")?;
    compare("CPU per delivered packet", "µs", ours, ("rtpengine", engine), 0.6);
    compare("CPU per delivered packet", "µs", ours, ("`sendto` loop", bare), 1.3);
    Ok(())
}

fn capacity(_: Cores) -> Result<()> {
    let search = load("--groups 200 --members 10 --duration 5s --find-capacity")?;
    let (calls, limit) = (search.get("capacity.found")?, search.field("capacity.limited_by"));
    let limit = limit.as_str().unwrap_or_default();
    println!("| Capacity | {calls} talking calls of 10, limited by the {limit} | | | |");
    let half = (calls / 2.0).ceil();
    let report = load(&format!("--groups {half} --members 10 --duration {SECONDS}s"))?;
    let measure = format!("Floor request to grant, p99, with {half} calls");
    bound(&measure, "ms", report.get("floor_grant_ms.p99")?, 10.0);
    Ok(())
}

fn large(_: Cores) -> Result<()> {
    let flags = format!("--talk 0s --call-length 1s --duration {SECONDS}s");
    let large = load(&format!("--groups 1 --members 1000 {flags}"))?;
    let small = load(&format!("--groups 10 --members 100 --ramp 1s {flags}"))?;
    bound("Group of 1,000: slowest set-up", "ms", large.get("setup_ms.max")?, 300.0);
    let (ours, theirs) = (large.get("server.cpu_us_per_leg")?, small.get("server.cpu_us_per_leg")?);
    compare("Group of 1,000: CPU per leg", "µs", ours, ("groups of 100", theirs), 1.5);
    Ok(())
}

fn users(_: Cores) -> Result<()> {
    let measure = |groups: u32| -> Result<_> {
        // The same 100 calls a second at either size, each held past its last Floor Idle.
        let (calls, ramp) = (groups / 2, groups * 5);
        let report = load(&format!(
            "--groups {groups} --members 10 --calls {calls} --ramp {ramp}ms --talk 0s --duration 12s {SETTLE}"
        ))?;
        let peak = report.get("server.peak_memory_mb")?;
        let cpu = report.get("server.cpu_us_per_leg")?;
        Ok((peak, cpu, peak * 1024.0 / f64::from(calls)))
    };
    let ((peak, cpu, memory), (_, cpu_of_tenth, memory_of_tenth)) =
        (measure(10_000)?, measure(1000)?);
    bound("100,000 users, 5,000 calls: peak memory", "MB", peak, 1024.0);
    compare("The same: CPU per leg", "µs", cpu, ("a tenth", cpu_of_tenth), 1.2);
    compare(
        "The same: memory per call and 20 users",
        "kB",
        memory,
        ("a tenth", memory_of_tenth),
        1.2,
    );
    Ok(())
}

fn churn(_: Cores) -> Result<()> {
    let report = load(
        "--groups 50 --members 10 --rate 3 --call-length 2s --talk 500ms --pause 1s --duration 30m \
         --server-set admin.listen=127.0.0.1:0 --server-set admin.trace_messages=0",
    )?;
    for (name, unit, level) in [
        ("memory", "MB", "server_memory_mb"),
        ("actors", "actors", "server_actors"),
        ("open files", "files", "server_open_files"),
    ] {
        let [first, _, last] = report.thirds(level)[..] else { return Err("no timeline".into()) };
        let measure = format!("Churn: most {name} in the last 10 minutes");
        compare(&measure, unit, last, ("the first 10", first), 1.2);
    }
    Ok(())
}
