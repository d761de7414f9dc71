//! The whole system under a seed: radios that do random things, a network that loses, repeats, delays
//! and reorders, actors that crash and processes that are killed. See docs/testing.md.

mod air;
mod dice;
mod faults;
mod person;
mod requests;
mod run;
mod speech;
mod town;

use std::collections::BTreeMap;
use std::panic::{catch_unwind, set_hook, take_hook};

use crate::run::Run;

/// How often each thing has happened.
type Tally = BTreeMap<&'static str, usize>;

const QUICK: u64 = 10;

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[test]
fn the_invariants_hold() {
    // The crashes that are injected would bury the one that matters.
    let report = take_hook();
    set_hook(Box::new(move |panic| {
        if panic.payload_as_str() != Some("injected fault") {
            report(panic);
        }
    }));
    let (first, count) = (setting("MCPTT_SIM_SEED"), setting("MCPTT_SIM_RUNS"));
    let count = count.unwrap_or(if first.is_some() { 1 } else { QUICK });
    let (mut total, mut failed) = (Tally::new(), Vec::new());
    for seed in (0..count).map(|run| first.unwrap_or(0).wrapping_add(run)) {
        match catch_unwind(|| Run::new(seed, count == 1).play()) {
            Ok(tally) => {
                tally.into_iter().for_each(|(what, n)| *total.entry(what).or_default() += n)
            }
            Err(_) => {
                println!("replay that with MCPTT_SIM_SEED={seed}");
                failed.push(seed);
            }
        }
    }
    println!("{count} runs: {total:?}");
    assert!(failed.is_empty(), "these seeds have failed: {failed:?}");
    // Invariants hold all too easily where nothing happens.
    for what in person::KINDS.into_iter().chain(["packets heard", "kills in a call", "crashes"]) {
        assert!(count < QUICK || total.contains_key(what), "there were no {what}");
    }
}

#[test]
fn a_seed_gives_the_same_run_again() {
    assert_eq!(Run::new(u64::MAX, false).play(), Run::new(u64::MAX, false).play());
}
