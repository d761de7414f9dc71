//! The police's server, played by hand, so that our two sides of the link cannot share a mistake.

use mcptt_testkit::media_type::{INFO, PIDF};
use mcptt_testkit::{
    Device, Dialog, Draft, FOREVER, Message, Network, Phone, Setup, Sim, uri, xml,
};

use crate::{INCIDENT, PAT, PATROL, POLICE, POLICE_IP};

pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";
pub const CONTROLLING: &str = "controlling@police.example.net";
/// The police's MCPTT session identity, which looks nothing like ours.
pub const SESSION: &str = "sip:call-4711@127.0.0.3:5060;gr=f00d";
pub const PATS_RADIO: &str = "urn:uuid:00000000-0000-4000-8000-00000000cafe";
pub const KEYS: &str = "<MKFC-GKTPs><GKTP>c2VjcmV0</GKTP></MKFC-GKTPs>";
pub const CONFERENCE: &str = "application/conference-info+xml";

pub fn start(setup: Setup) -> (Sim, Police) {
    let sim = Sim::of([setup.partnered_with(POLICE, POLICE_IP)]);
    let police = Police(sim.peer(CONTROLLING, POLICE_IP));
    (sim, police)
}

pub fn focus() -> String {
    format!("<{SESSION}>;+g.3gpp.mcptt;isfocus")
}

pub fn warning(text: &str) -> String {
    format!("399 police.example.net \"{text}\"")
}

/// §9.3.1, in the form for one group.
pub fn presence(group: &str, user: &str, clients: &[&str]) -> String {
    let entry = |id| format!("<m:affiliation client=\"{id}\" expires=\"2099-01-01T00:00:00Z\"/>");
    format!(
        "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" xmlns:m=\"urn:3gpp:ns:mcpttPresInfo:1.0\" \
         entity=\"{}\"><tuple id=\"{}\"><status>{}</status></tuple><m:p-id>p-17</m:p-id></presence>",
        uri(group),
        uri(user),
        clients.iter().map(entry).collect::<String>(),
    )
}

/// RFC 4575.
pub fn participants(group: &str, version: u32, users: &[&str]) -> String {
    let entry = |user: &&str| {
        let (id, status) = (uri(user), "<status>connected</status>");
        format!("<user entity=\"{id}\"><endpoint entity=\"{id}\">{status}</endpoint></user>")
    };
    format!(
        "<conference-info xmlns=\"urn:ietf:params:xml:ns:conference-info\" entity=\"{}\" \
         state=\"full\" version=\"{version}\"><users>{}</users></conference-info>",
        uri(group),
        users.iter().map(entry).collect::<String>(),
    )
}

/// The 200 of a focus, to the INVITE that has opened `leg`.
pub fn acceptance(leg: &Dialog) -> Draft {
    leg.response(200).header("Contact", focus()).with_sdp()
}

pub fn with_keys(draft: Draft) -> Draft {
    draft.replace("</mcptt-Params>", &format!("{KEYS}</mcptt-Params>"))
}

/// Grants the subscription that has opened `dialog`.
pub fn grant(dialog: &Dialog) {
    dialog.response(200).header("Expires", FOREVER).header("Contact", focus()).send();
}

#[track_caller]
pub fn notify(dialog: &Dialog, event: &str, media_type: &str, body: &str) {
    (dialog.request("NOTIFY").header("Event", event).header("Contact", focus()))
        .header("Subscription-State", "active;expires=4294967295")
        .part(media_type, body)
        .expect(200);
}

/// Asserts what every initial request between functions has.
#[track_caller]
pub fn is_for<'a>(request: &'a Message, function: &str, target: &str) -> &'a Message {
    assert_eq!(request.request_uri(), uri(function), "in{request:?}");
    assert_eq!(request.info("mcptt-request-uri"), Some(&*uri(target)), "in{request:?}");
    request.has("P-Asserted-Service", ICSI)
}

pub struct Police(pub Phone);

impl std::ops::Deref for Police {
    type Target = Phone;

    fn deref(&self) -> &Phone {
        &self.0
    }
}

impl Police {
    /// An initial request to one of our functions, about `target`.
    pub fn asking(&self, method: &str, from: &str, function: &str, target: &str) -> Draft {
        let icsi = "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\"";
        (self.shared_with(from).request(method).uri(function))
            .header("To", format_args!("<{}>", uri(target)))
            .header("P-Asserted-Service", ICSI)
            .also("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit")
            .also("Accept-Contact", format_args!("*;{icsi};require;explicit"))
            .info("mcptt-request-uri", &uri(target))
    }

    /// From its participating function, to our controlling function.
    pub fn for_user(&self, method: &str, user: &str, group: &str) -> Draft {
        (self.asking(method, user, "controlling", group))
            .info("mcptt-calling-user-id", &uri(user))
            .info("mcptt-client-id", PATS_RADIO)
    }

    pub fn calling(&self, user: &str, group: &str) -> Draft {
        self.for_user("INVITE", user, group).info("session-type", "prearranged").with_sdp()
    }

    pub fn publishing(&self, user: &str, group: &str, clients: &[&str]) -> Draft {
        (self.for_user("PUBLISH", user, group).header("Event", "presence"))
            .header("Expires", if clients.is_empty() { 0 } else { FOREVER })
            .part(PIDF, presence(group, user, clients))
    }

    #[track_caller]
    pub fn affiliate_pat(&self) {
        self.publishing(PAT, "fire", &[PATS_RADIO]).expect(200);
    }

    /// From its controlling function, about Pat and the patrol.
    pub fn telling(&self, method: &str, user: &str) -> Draft {
        (self.asking(method, PATROL, "participating", user))
            .header("P-Asserted-Identity", format_args!("<{}>", uri(CONTROLLING)))
            .info("mcptt-calling-user-id", &uri(PAT))
            .info("mcptt-calling-group-id", &uri(PATROL))
    }

    pub fn inviting(&self, user: &str) -> Draft {
        (self.telling("INVITE", user).header("Contact", focus()))
            .info("session-type", "prearranged")
            .with_sdp()
    }

    /// From the controlling function of its temporary group, to one of our constituents.
    pub fn for_constituent(&self, method: &str, group: &str) -> Draft {
        (self.asking(method, INCIDENT, "non-controlling", group))
            .header("P-Asserted-Identity", format_args!("<{}>", uri(CONTROLLING)))
            .info("mcptt-calling-user-id", &uri(PAT))
            .info("mcptt-calling-group-id", &uri(INCIDENT))
    }

    pub fn regrouping(&self, group: &str) -> Draft {
        (self.for_constituent("INVITE", group).header("Contact", focus()))
            .header("Recv-Info", "g.3gpp.mcptt-floor-request")
            .info("session-type", "prearranged")
            .with_sdp()
    }

    /// One of our users, affiliated to the patrol. Gives our server's subscription too.
    #[track_caller]
    pub fn enrol(&self, sim: &Sim, user: &str, device: Device) -> (Phone, Dialog) {
        let phone = sim.phone_with(user, device);
        phone.log_in();
        phone.publish_affiliations(&[PATROL]).expect(200);
        self.expect_request("PUBLISH").response(200).header("Expires", FOREVER).send();
        let subscription = self.expect_request("SUBSCRIBE");
        grant(&subscription);
        notify(&subscription, "presence", PIDF, &presence(PATROL, user, &[&phone.client_id]));
        (phone, subscription)
    }

    /// The phone calls the patrol, and is answered. Gives its leg, ours and its 200.
    #[track_caller]
    pub fn take_call(&self, phone: &Phone) -> (Dialog, Dialog, Message) {
        let (call, leg) = (phone.call(PATROL), self.expect_call());
        acceptance(&leg).send().expect_request("ACK");
        let answer = call.expect(200);
        (call, leg, answer)
    }
}

pub fn with_info(draft: Draft, children: &str) -> Draft {
    draft.part(INFO, xml::info(children))
}
