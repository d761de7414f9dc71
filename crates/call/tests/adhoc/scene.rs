//! What the scenarios start from.

use mcptt_call::directory::{FunctionalAlias, Permission};
use mcptt_call::{Adhoc, Group};
use mcptt_testkit::media_type::PIDF;
use mcptt_testkit::{
    Device, Dialog, FOREVER, Message, Network, Phone, Setup, Sim, expect_nothing, secs, uri,
};

pub const CHIEF: &str = "sip:chief@mcptt.example.org";
const USERS: [(&str, &[&str]); 5] = [
    ("alice", &[]),
    ("bob", &["medic", "north"]),
    ("carol", &["medic", "south"]),
    ("dave", &["police", "north"]),
    ("erin", &[]),
];

/// Five users and no group. Anybody may take the alias [`CHIEF`], and Alice may modify calls.
pub fn town() -> Setup {
    let add = |setup: Setup, (name, tags): &(&str, &[&str])| {
        setup.user(name).with_user(name, |user| user.tags.extend(tags.iter().map(|&t| t.into())))
    };
    let chief = FunctionalAlias {
        id: CHIEF.parse().unwrap(),
        users: USERS.iter().map(|(name, _)| uri(name).parse().unwrap()).collect(),
        max_activations: None,
        allow_take_over: false,
    };
    (USERS.iter().fold(Setup::new(), add))
        .with_config(|config| config.directory.add_alias(chief).unwrap())
        .with_adhoc(|adhoc| adhoc.hang_time = secs(3600))
        .allowing("alice", Permission::ModifyAdhocParticipants)
}

pub trait Variations {
    fn with_adhoc(self, change: impl FnOnce(&mut Adhoc)) -> Self;
    fn limited_to(self, most: usize) -> Self;
    fn allowing(self, user: &str, permission: Permission) -> Self;
    fn denying(self, user: &str, permission: Permission) -> Self;
}

impl Variations for Setup {
    fn with_adhoc(self, change: impl FnOnce(&mut Adhoc)) -> Self {
        self.with_service(|service| change(&mut service.adhoc))
    }

    fn limited_to(self, most: usize) -> Self {
        self.with_adhoc(|adhoc| adhoc.max_participants = most)
    }

    fn allowing(self, user: &str, permission: Permission) -> Self {
        self.with_user(user, |user| user.permissions.allow(permission))
    }

    fn denying(self, user: &str, permission: Permission) -> Self {
        self.with_user(user, |user| user.permissions.deny(permission))
    }
}

/// Everybody has logged in, and is affiliated to nothing.
pub struct Scene {
    pub sim: Sim,
    pub alice: Phone,
    pub bob: Phone,
    pub carol: Phone,
    pub dave: Phone,
    pub erin: Phone,
}

impl Scene {
    pub fn new(setup: &Setup) -> Self {
        Self::with(setup, Device::default())
    }

    pub fn manual(setup: &Setup) -> Self {
        Self::with(setup, Device::manual())
    }

    fn with(setup: &Setup, device: Device) -> Self {
        let sim = setup.simulate();
        let [alice, bob, carol, dave, erin] =
            USERS.map(|(name, _)| logged_in(&sim, name, device.clone()));
        Self { sim, alice, bob, carol, dave, erin }
    }

    pub fn phones(&self) -> [&Phone; 5] {
        [&self.alice, &self.bob, &self.carol, &self.dave, &self.erin]
    }

    /// Alice calls Bob and Carol by name. Gives the legs and her 200.
    #[track_caller]
    pub fn listed_call(&self) -> ([Dialog; 3], Message) {
        let invite = self.alice.adhoc_invite().for_users(&["bob", "carol"]);
        let (alice, [bob, carol], answer) = invite.convene([&self.bob, &self.carol]);
        ([alice, bob, carol], answer)
    }

    /// Alice calls the medics, who are Bob and Carol.
    #[track_caller]
    pub fn medics_call(&self) -> [Dialog; 3] {
        let invite = self.alice.adhoc_invite().for_criteria("medic");
        let (alice, [bob, carol], _) = invite.convene([&self.bob, &self.carol]);
        [alice, bob, carol]
    }

    /// Alice calls the chiefs, who are Bob and Carol.
    #[track_caller]
    pub fn chiefs_call(&self) -> [Dialog; 3] {
        take_office(&self.bob);
        take_office(&self.carol);
        let invite = self.alice.adhoc_invite().for_criteria(CHIEF);
        let (alice, [bob, carol], _) = invite.convene([&self.bob, &self.carol]);
        [alice, bob, carol]
    }

    /// Alice alerts the medics. Gives the group.
    #[track_caller]
    pub fn alert(&self) -> String {
        let group = self.alice.adhoc_alert(true).for_criteria("medic").raise_adhoc_alert();
        for phone in [&self.bob, &self.carol] {
            phone.expect_adhoc_alert(true, "alice", &group);
        }
        group
    }

    /// Alice cancels her alert, and just these are told.
    #[track_caller]
    pub fn cancel_alert(&self, group: &str, told: &[&Phone]) {
        self.alice.adhoc_alert(false).expect(200);
        self.alice.expect_notice("alert=false");
        for phone in told {
            phone.expect_adhoc_alert(false, "alice", group);
        }
        self.expect_quiet();
    }

    #[track_caller]
    pub fn expect_quiet(&self) {
        expect_nothing(self.phones());
    }

    /// No message is unread, and there is no call, port, group or search.
    #[track_caller]
    pub fn expect_nothing_left(&self) {
        self.expect_quiet();
        self.sim.expect_no_calls();
        assert_eq!((self.sim.running::<Group>(), self.sim.searches()), (0, 0), "groups, searches");
    }

    /// The first releases the call, and nothing is left.
    #[track_caller]
    pub fn end(&self, legs: &[&Dialog]) {
        release(legs);
        self.expect_nothing_left();
    }
}

/// The first ends the call for all the others.
#[track_caller]
pub fn release(legs: &[&Dialog]) {
    legs[0].dissolution().expect(200);
    for leg in &legs[1..] {
        leg.expect_bye();
    }
}

pub fn logged_in(sim: &Sim, user: &str, device: Device) -> Phone {
    let phone = sim.phone_with(user, device);
    phone.log_in();
    phone
}

/// Takes the phone's invitation, and lets it ring so that it can be cancelled.
#[track_caller]
pub fn ringing(phone: &Phone) -> Dialog {
    let leg = phone.expect_call();
    leg.ring();
    leg
}

/// Activates [`CHIEF`].
#[track_caller]
pub fn take_office(phone: &Phone) {
    publish_office(phone, true).expect(200);
}

#[track_caller]
pub fn leave_office(phone: &Phone) {
    publish_office(phone, false).expect(200);
}

pub fn publish_office(phone: &Phone, held: bool) -> Dialog {
    let entry = format!("<fa:functionalAlias functionalAliasID=\"{CHIEF}\"/>");
    let document = format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" entity=\"{}\" \
         xmlns:fa=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\"><tuple id=\"{}\"><status>{}</status></tuple>\
         <fa:p-id-fa>1</fa:p-id-fa></presence>",
        uri(&phone.name),
        phone.client_id,
        if held { &entry } else { "" },
    );
    phone.publish_affiliations(&[]).header("Expires", FOREVER).part(PIDF, document).send()
}
