//! Private calls and functional aliases as clients see them, on a simulated clock.

mod activation;
mod alias_calls;
mod ambient_listening;
mod commencement;
mod devices;
mod emergencies;
mod ending;
mod failures;
mod first_to_answer;
mod races;
mod refusals;
mod shown_aliases;
mod speech;
mod take_over;

use mcptt_call::Group;
use mcptt_call::directory::Permission;
use mcptt_testkit::{Device, Dialog, Network, Phone, Setup, Sim};

const USERS: [&str; 4] = ["alice", "bob", "carol", "dave"];
const NO_ALIASES: [&str; 0] = [];

/// Dave may hold no alias. Any number may be `medic`, but only one `chief`.
fn station() -> Setup {
    (USERS.into_iter().fold(Setup::new(), Setup::user))
        .functional_alias("medic", &USERS[..3], |_| {})
        .functional_alias("chief", &USERS[..3], |chief| {
            (chief.max_activations, chief.allow_take_over) = (Some(1), true);
        })
}

fn allowing(setup: Setup, user: &str, permission: Permission) -> Setup {
    setup.with_user(user, |profile| profile.permissions.allow(permission))
}

fn denying(setup: Setup, user: &str, permission: Permission) -> Setup {
    setup.with_user(user, |profile| profile.permissions.deny(permission))
}

fn log_in(sim: &Sim, user: &str, device: Device) -> Phone {
    let phone = sim.phone_with(user, device);
    phone.log_in();
    phone
}

/// Phones that answer manually. A user who is named twice has two devices.
fn phones<const N: usize>(sim: &Sim, users: [&str; N]) -> [Phone; N] {
    users.map(|user| log_in(sim, user, Device::manual()))
}

fn start<const N: usize>(setup: &Setup, users: [&str; N]) -> (Sim, [Phone; N]) {
    let sim = setup.simulate();
    let phones = phones(&sim, users);
    (sim, phones)
}

#[track_caller]
fn ringing(phone: &Phone) -> Dialog {
    let leg = phone.expect_call();
    leg.ring();
    leg
}

/// Not even the group that was made for the call is left.
#[track_caller]
fn expect_nothing_left(sim: &Sim) {
    sim.expect_no_calls();
    assert_eq!(sim.running::<Group>(), 0, "groups");
}

fn in_many_orders(setup: &Setup, race: impl Fn(&Sim, usize)) {
    setup.in_many_orders(20, race);
}
