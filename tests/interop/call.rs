//! Alice calls the group; Bob answers automatically, and Carol by hand.

use crate::server::Server;
use crate::sipp::{Report, Role, Sipp};

pub fn alice(server: &Server, plays: &'static [&'static str]) -> Sipp {
    Sipp::start(server, Role { user: "alice", answer_mode: "manual", plays, when_invited: None })
}

/// A member who is affiliated, and waits to be invited.
pub struct Callee {
    pub sipp: Sipp,
    ready: Report,
}

impl Callee {
    pub fn start(
        server: &Server,
        user: &'static str,
        answer_mode: &'static str,
        when_invited: &'static str,
    ) -> Self {
        let (plays, when_invited) = (&["log_in", "affiliate", "stand_by"], Some(when_invited));
        let mut sipp = Sipp::start(server, Role { user, answer_mode, plays, when_invited });
        Self { ready: sipp.reports("ready"), sipp }
    }

    pub fn switch_off(&mut self) {
        self.sipp.cue(&self.ready);
        self.sipp.assert_succeeds();
    }
}

pub struct Call {
    alice: Sipp,
    bob: Callee,
    carol: Callee,
    /// Each radio's speech and floor ports at the server, and then the SSRC assigned to Alice.
    pub joined: [Report; 3],
}

impl Call {
    pub fn set_up(server: &Server) -> Self {
        let mut bob = Callee::start(server, "bob", "automatic", "callee_is_released");
        let mut carol = Callee::start(server, "carol", "manual", "callee_hangs_up");
        let mut alice = alice(server, &["log_in", "affiliate", "invite", "caller_hangs_up"]);
        let (caller, automatic) = (alice.reports("joined"), bob.sipp.reports("joined"));
        let ringing = carol.sipp.reports("ringing");
        carol.sipp.cue(&ringing);
        let manual = carol.sipp.reports("joined");
        Self { alice, bob, carol, joined: [caller, automatic, manual] }
    }

    pub fn radios(&self) -> [&Sipp; 3] {
        [&self.alice, &self.bob.sipp, &self.carol.sipp]
    }

    /// The call outlives its caller, and ends when only Bob is left.
    pub fn hang_up(&mut self) {
        self.alice.cue(&self.joined[0]);
        self.alice.assert_succeeds();
        assert!(!self.bob.sipp.trace().contains("BYE sip:"), "Bob was released too soon");
        self.carol.sipp.cue(&self.joined[2]);
        self.carol.sipp.reports("left");
        self.bob.sipp.reports("released");
        self.carol.switch_off();
        self.bob.switch_off();
    }
}
