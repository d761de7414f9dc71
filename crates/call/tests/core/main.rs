//! The server behind a SIP core, or behind a proxy, on the simulated network.

mod identities;
mod path;
mod registering;
mod routing;
mod tokens;

use mcptt_testkit::token::Signer;
use mcptt_testkit::{Device, Draft, Network, Phone, Setup, Sim};

const SCSCF: &str = "<sip:scscf.ims.example.org>";

fn public(name: &str) -> String {
    format!("sip:{name}@ims.example.org")
}

/// Each user's public identity differs from their MCPTT ID.
fn fire() -> Setup {
    let names = ["alice", "bob", "carol"];
    names.iter().fold(Setup::new().group("fire", &names).trusting_the_core(), |setup, name| {
        setup.with_user(name, |user| user.public_id = public(name).parse().unwrap())
    })
}

/// All state must survive a checkpoint.
fn start(setup: Setup) -> Sim {
    let sim = setup.simulate();
    sim.restore_after_every_step();
    sim
}

fn with_tokens(setup: Setup) -> (Sim, Signer) {
    let signer = Signer::new("k");
    (start(setup.with_issuer(&[&signer.public_pem()])), signer)
}

/// The device of `user`, which the core knows by the public identity of this name.
fn subscriber(sim: &Sim, user: &str, identity: &str) -> Phone {
    let mut phone = sim.phone_with(user, Device::behind_core());
    phone.public_id = public(identity);
    phone
}

/// The client's own REGISTER, with mcptt-info.
fn asking(phone: &Phone) -> Draft {
    phone.register().info("mcptt-client-id", &phone.client_id)
}

/// The core's REGISTER about `phone`, with no body.
fn third_party(phone: &Phone, seconds: u32) -> Draft {
    (phone.request("REGISTER").without("P-Asserted-Identity"))
        .header("From", format_args!("{SCSCF};tag=core"))
        .header("To", format_args!("<{}>", phone.public_id))
        .header("Contact", SCSCF)
        .header("Expires", seconds)
}

fn reporting(phone: &Phone, seconds: u32, register: Draft) -> Draft {
    third_party(phone, seconds).body("message/sip", register.bytes())
}

/// Authorised by REGISTER for ten minutes, with settings, and affiliated.
fn join(phone: &Phone, signer: Option<&Signer>) {
    let register = match signer {
        Some(signer) => asking(phone).info("mcptt-access-token", &signer.token(&phone.name)),
        None => asking(phone),
    };
    reporting(phone, 600, register).expect(200);
    phone.publish_settings().expect(200);
    phone.affiliate(&["fire"]);
}

fn members<const N: usize>(sim: &Sim, users: [&str; N]) -> [Phone; N] {
    let phones = users.map(|user| subscriber(sim, user, user));
    phones.iter().for_each(|phone| join(phone, None));
    phones
}

#[track_caller]
fn expect_unknown(phone: &Phone) {
    phone.call("fire").expect(404).warns(141);
}
