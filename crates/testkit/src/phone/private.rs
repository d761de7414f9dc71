//! Private, first-to-answer and ambient listening calls, as a client makes them (TS 24.379 §11.1).

use crate::media_type::{RESOURCE_LISTS, SDP};
use crate::{Dialog, Draft, Floor, Phone, xml};

impl Phone {
    /// With floor control, and the commencement mode left to the called user's settings.
    pub fn private_invite(&self, callee: &str) -> Draft {
        self.invite_users("private", &[callee])
    }

    pub fn first_to_answer_invite(&self, callees: &[&str]) -> Draft {
        self.invite_users("first-to-answer", callees)
    }

    /// `kind` is `remote-init` or `local-init`.
    pub fn ambient_invite(&self, callee: &str, kind: &str) -> Draft {
        (self.invite_users("ambient-listening", &[callee]))
            .header("Priv-Answer-Mode", "Auto")
            .info("anyExt", &format!("<ambient-listening-type>{kind}</ambient-listening-type>"))
            .requesting_the_floor()
    }

    fn invite_users(&self, session_type: &str, users: &[&str]) -> Draft {
        (self.invite("nobody").without("mcptt-request-uri").info("session-type", session_type))
            .part(RESOURCE_LISTS, xml::resource_list(users))
    }

    /// Sets up a private call, and leaves it with the floor idle.
    #[track_caller]
    pub fn private_call_with(&self, callee: &Self) -> [Dialog; 2] {
        self.private_invite(&callee.name).answered_by(callee)
    }

    /// Sets up a private call without floor control.
    #[track_caller]
    pub fn duplex_call_with(&self, callee: &Self) -> [Dialog; 2] {
        let call = self.private_invite(&callee.name).full_duplex().send();
        let leg = callee.expect_call();
        leg.response(200).with_sdp().full_duplex().send().expect_request("ACK");
        call.expect_final(200);
        [call, leg]
    }
}

impl Draft {
    /// Sends an INVITE that `callee` answers. Gives both legs, with the floor idle.
    #[track_caller]
    pub fn answered_by(self, callee: &Phone) -> [Dialog; 2] {
        let call = self.send();
        let leg = callee.expect_call();
        leg.answer();
        call.expect_final(200);
        for side in [&call, &leg] {
            side.open_nat();
            side.expect_floor(Floor::Idle);
        }
        [call, leg]
    }

    /// Leaves the floor channel out of the SDP.
    pub fn full_duplex(self) -> Self {
        let sdp = self.text_of(SDP);
        self.part(SDP, sdp.split("m=application").next().unwrap_or_default())
    }

    /// Adds a MIKEY message, given in base64, to the speech stream (RFC 4567 §3.1).
    pub fn with_mikey(self, message: &str) -> Self {
        self.replace("a=ptime", &format!("a=key-mgmt:mikey {message}\r\na=ptime"))
    }
}

impl Dialog {
    /// TS 24.379 §6.2.3.2.
    #[track_caller]
    pub fn decline_call(&self) {
        let warning = "399 radio \"110 user declined the call invitation\"";
        self.response(480).header("Warning", warning).send().expect_request("ACK");
    }

    /// Both speak at the same time, and each hears the other.
    #[track_caller]
    pub fn converse_with(&self, other: &Self) {
        for (mine, theirs) in [("hello", "hi"), ("go on", "you first")] {
            self.speak(mine);
            other.speak(theirs);
            other.expect_speech(mine);
            self.expect_speech(theirs);
        }
    }

    /// Sends what passes for SRTP, and expects it at `other` to the byte. Its payload is no AMR-WB,
    /// its marker is clear, and its tag would be an impossible padding count.
    #[track_caller]
    pub fn send_srtp_to(&self, other: &Self) {
        for sequence in 1..=3 {
            let header = [0xa0, 97, 0, sequence, 0, 0, sequence, 64, 0xca, 0xfe, 0xf0, 0x0d];
            let packet: Vec<u8> = header.into_iter().chain(200..=255).collect();
            self.send_audio_bytes(&packet);
            other.expect_audio_bytes(&packet);
        }
    }
}
