//! What the scenarios of emergencies, imminent peril and alerts start from.

use mcptt_call::directory::{GroupKind, Permission};
use mcptt_testkit::{
    Dialog, Draft, Floor, Message, Network, Phone, Setup, Sim, expect_floor, expect_nothing,
};

use crate::crew::crew;

pub const KINDS: [GroupKind; 2] = [GroupKind::Prearranged, GroupKind::Chat];

/// One of a group's in-progress states, as it looks on the wire.
pub struct State {
    pub raise: fn(Draft) -> Draft,
    pub cancel: fn(Draft) -> Draft,
    pub level: u8,
    /// The indications of an INVITE or re-INVITE while it lasts.
    pub in_call: &'static str,
    /// Those of a MESSAGE that reports it, and of the 403 that refuses to end it.
    pub stands: &'static str,
    /// Those of the re-INVITE that ends it.
    pub call_ends: &'static str,
    /// Those of the MESSAGE that ends it.
    pub ends: &'static str,
    /// Those of the 403 that refuses to raise it.
    pub refused: &'static str,
}

pub const EMERGENCY: State = State {
    raise: Draft::in_emergency,
    cancel: Draft::ending_emergency,
    level: 15,
    in_call: "emergency=true alert=false",
    stands: "emergency=true",
    call_ends: "emergency=false",
    ends: "emergency=false",
    refused: "emergency=false alert=false",
};

pub const PERIL: State = State {
    raise: Draft::in_peril,
    cancel: Draft::ending_peril,
    level: 10,
    in_call: "imminentperil=true",
    stands: "imminentperil=true",
    call_ends: "emergency=false imminentperil=false",
    ends: "imminentperil=false",
    refused: "imminentperil=false",
};

pub const STATES: [&State; 2] = [&EMERGENCY, &PERIL];
pub const WITH_ALERT: &str = "emergency=true alert=true";

/// The crew's group. Carol is affiliated but in no call, and Dave has only logged in.
pub struct Scene {
    pub sim: Sim,
    pub kind: GroupKind,
    pub alice: Phone,
    pub bob: Phone,
    pub carol: Phone,
    pub dave: Phone,
}

/// Runs `scenario` on a prearranged group, and on a chat group.
pub fn in_both_kinds(setup: &Setup, scenario: impl Fn(&Scene)) {
    KINDS.into_iter().for_each(|kind| scenario(&Scene::new(setup, kind)));
}

/// As [`in_both_kinds`], for an emergency and for imminent peril.
pub fn in_both_states(setup: &Setup, scenario: impl Fn(&Scene, &State)) {
    for state in STATES {
        println!("with {}", state.stands);
        in_both_kinds(setup, |scene| scenario(scene, state));
    }
}

pub fn denying(user: &str, permission: Permission) -> Setup {
    crew().with_user(user, |profile| profile.permissions.deny(permission))
}

/// Bob may cancel anybody's emergency, imminent peril and alert.
pub fn with_dispatcher() -> Setup {
    use Permission::{CancelEmergencyAlert, CancelGroupEmergency, CancelImminentPeril};
    let powers = [CancelGroupEmergency, CancelImminentPeril, CancelEmergencyAlert];
    crew().with_user("bob", |bob| powers.into_iter().for_each(|power| bob.permissions.allow(power)))
}

pub fn emergency_with_alert(draft: Draft) -> Draft {
    draft.in_emergency().alerting()
}

/// §6.3.3.1.18.
#[track_caller]
pub fn expect_info(leg: &Dialog, indications: &str) {
    leg.accept("INFO").has("Info-Package", "g.3gpp.mcptt-info").indicates(indications);
}

/// §6.3.3.1.20.
#[track_caller]
pub fn expect_receipt(phone: &Phone, indications: &str) -> Message {
    let receipt = phone.expect_notice(indications);
    assert_eq!(receipt.info("alert-ind-rcvd"), Some("true"), "{receipt:?}");
    assert_eq!(receipt.info("mcptt-client-id"), Some(phone.client_id.as_str()));
    receipt
}

impl Scene {
    pub fn new(setup: &Setup, kind: GroupKind) -> Self {
        println!("in a {kind:?} group");
        Self::on(&setup.clone().with_group("fire", |fire| fire.kind = kind).simulate(), kind)
    }

    pub fn on(sim: &Sim, kind: GroupKind) -> Self {
        let [alice, bob, carol] = sim.members("fire", ["alice", "bob", "carol"]);
        let dave = sim.phone("dave");
        dave.log_in();
        Self { sim: sim.clone(), kind, alice, bob, carol, dave }
    }

    pub fn invite(&self, phone: &Phone) -> Draft {
        match self.kind {
            GroupKind::Chat => phone.chat_invite("fire"),
            _ => phone.invite("fire"),
        }
    }

    /// The warnings of the 200 to a join: 123 where it applies, and then `others`.
    pub fn join_warnings(&self, others: &[u16]) -> Vec<u16> {
        let exists = (self.kind == GroupKind::Prearranged).then_some(123);
        exists.iter().chain(others).copied().collect()
    }

    /// The legs of Alice and Bob in a call that must be a normal one, with the floor idle.
    #[track_caller]
    pub fn normal_call(&self) -> [Dialog; 2] {
        let first = self.invite(&self.alice).send();
        first.expect(200).has_no_warning();
        let second = self.seat_bob();
        if self.kind == GroupKind::Prearranged {
            self.carol.expect_call_with("").refuse(486);
        }
        expect_floor([&first, &second], Floor::Idle);
        self.expect_quiet();
        [first, second]
    }

    /// Bob answers a normal call, or enters the chat.
    #[track_caller]
    pub fn seat_bob(&self) -> Dialog {
        if self.kind == GroupKind::Chat {
            return self.bob.enter_chat("fire").0;
        }
        let leg = self.bob.expect_call_with("");
        leg.received().lacks("Resource-Priority");
        leg.answer();
        leg
    }

    /// A call that Alice has upgraded.
    #[track_caller]
    pub fn call_in(&self, state: &State) -> [Dialog; 2] {
        self.upgraded(state.raise, state.in_call)
    }

    /// A call that Alice has upgraded to an emergency, with an alert.
    #[track_caller]
    pub fn call_with_alert(&self) -> [Dialog; 2] {
        self.upgraded(emergency_with_alert, WITH_ALERT)
    }

    #[track_caller]
    fn upgraded(&self, raise: fn(Draft) -> Draft, told: &str) -> [Dialog; 2] {
        let legs = self.normal_call();
        raise(legs[0].re_invitation()).expect(200).has_no_warning();
        self.expect_raised(&legs[1], told);
        legs
    }

    /// `leg` is re-INVITEd, Carol declines her invitation, and nobody hears more.
    #[track_caller]
    pub fn expect_raised(&self, leg: &Dialog, indications: &str) -> [Message; 2] {
        let change = leg.expect_change(indications);
        let invitation = self.carol.expect_call_with(indications);
        invitation.refuse(486);
        self.expect_quiet();
        [change, invitation.received()]
    }

    /// `legs` are re-INVITEd at normal priority, Carol gets a MESSAGE, and nobody hears more.
    #[track_caller]
    pub fn expect_ended(&self, legs: &[&Dialog], state: &State) {
        for leg in legs {
            leg.expect_change(state.call_ends).has_level(4);
        }
        self.carol.expect_notice(state.ends);
        self.expect_quiet();
    }

    /// Each of `phones` gets a MESSAGE about `user`, and nobody hears more.
    #[track_caller]
    pub fn expect_notices(&self, phones: &[&Phone], indications: &str, user: &str) -> Vec<Message> {
        let mut notices = Vec::new();
        for phone in phones {
            notices.push(phone.expect_notice(indications).names(user).clone());
        }
        self.expect_quiet();
        notices
    }

    /// Alice raises an alert by MESSAGE.
    #[track_caller]
    pub fn alert(&self) {
        self.alice.message_to("fire").alerting().expect(200);
        expect_receipt(&self.alice, "alert=true");
        self.expect_notices(&[&self.bob, &self.carol], "alert=true", "alice");
    }

    /// Whose alerts are outstanding, which Dave learns by affiliating.
    pub fn outstanding_alerts(&self) -> Vec<String> {
        self.dave.affiliate(&["fire"]);
        let mut users = Vec::new();
        while let Some(dialog) = self.dave.incoming() {
            let request = dialog.received();
            if request.is_request("INVITE") {
                dialog.refuse(486);
            } else {
                dialog.response(200).send();
                let user = request.indicates("alert=true").info("mcptt-calling-user-id").unwrap();
                users.extend(user.split([':', '@']).nth(1).map(String::from));
            }
        }
        self.dave.affiliate(&[]);
        users
    }

    #[track_caller]
    pub fn hang_up(&self, [first, second]: [Dialog; 2]) {
        first.hang_up();
        second.expect_bye();
        self.sim.expect_no_calls();
    }

    #[track_caller]
    pub fn expect_quiet(&self) {
        expect_nothing([&self.alice, &self.bob, &self.carol, &self.dave]);
    }
}
