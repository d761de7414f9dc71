//! What an MCPTT client sends (TS 24.379 §7.2, §9.2.1, §10.1.1.2), as drafts and as whole steps.

use super::FEATURE_TAGS;
use crate::media_type::{PIDF, SETTINGS};
use crate::{Dialog, Draft, FOREVER, Floor, Message, Phone, uri, xml};

const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";

impl Phone {
    /// Without credentials; see [`Draft::authenticated`].
    pub fn register(&self) -> Draft {
        let contact = format!("{};+sip.instance=\"<{}>\"", self.contact(), self.client_id);
        (self.request("REGISTER").uri(&format!("sip:{}", self.line.domain)))
            .header("To", format_args!("<{}>", self.public_id))
            .header("Contact", contact)
            .header("Expires", 600_000)
    }

    /// Service authorisation, with the device's answer mode.
    pub fn publish_settings(&self) -> Draft {
        let mode = if self.device.manual { "manual" } else { "automatic" };
        self.about_itself("PUBLISH", "poc-settings")
            .info("mcptt-client-id", &self.client_id)
            .part(SETTINGS, xml::settings(&self.client_id, mode))
    }

    /// Its `p-id` is the names joined by `+`.
    pub fn publish_affiliations(&self, groups: &[&str]) -> Draft {
        let document = xml::affiliations(&self.name, &self.client_id, groups, &groups.join("+"));
        self.about_itself("PUBLISH", "presence").part(PIDF, document)
    }

    pub fn subscribe(&self, event: &str) -> Draft {
        self.about_itself("SUBSCRIBE", event)
    }

    fn about_itself(&self, method: &str, event: &str) -> Draft {
        (self.request(method).header("Event", event).header("Expires", FOREVER))
            .header("P-Preferred-Service", ICSI)
            .info("mcptt-request-uri", &uri(&self.name))
    }

    /// For a prearranged group call.
    pub fn invite(&self, group: &str) -> Draft {
        (self.request("INVITE"))
            .also("Accept-Contact", format_args!("*;{};require;explicit", FEATURE_TAGS[0]))
            .also("Accept-Contact", format_args!("*;{};require;explicit", FEATURE_TAGS[1]))
            .header("P-Preferred-Service", ICSI)
            .with_sdp()
            .info("session-type", "prearranged")
            .info("mcptt-request-uri", &uri(group))
            .info("mcptt-client-id", &self.client_id)
    }

    /// Registers and is authorised. Gives the 200 to the PUBLISH.
    #[track_caller]
    pub fn log_in(&self) -> Message {
        if !self.device.behind_core {
            self.register().authenticated().expect(200);
        }
        self.publish_settings().expect(200)
    }

    /// Subscribes to its own state, and takes the first NOTIFY.
    #[track_caller]
    pub fn watch(&self, event: &str) -> Dialog {
        let subscription = self.subscribe(event).send();
        subscription.expect(200);
        subscription.accept("NOTIFY");
        subscription
    }

    /// Fetches the state of all the user's clients, as [`Message::affiliations`] gives it.
    #[track_caller]
    pub fn affiliations(&self) -> Vec<String> {
        let fetch = self.subscribe("presence").header("Expires", 0).send();
        fetch.expect(200);
        fetch.accept("NOTIFY").affiliations()
    }

    /// Replaces its groups, and waits until each has been granted or refused.
    #[track_caller]
    pub fn affiliate(&self, groups: &[&str]) {
        self.publish_affiliations(groups).expect(200);
        let settled = || self.affiliations().iter().all(|entry| entry.ends_with(" affiliated"));
        assert!((0..200).any(|_| settled()), "{} is stuck: {:?}", self.name, self.affiliations());
    }

    pub fn call(&self, group: &str) -> Dialog {
        self.invite(group).send()
    }

    /// Sets up a call that all of `others` answer, and leaves it with the floor idle.
    #[track_caller]
    pub fn call_with<const N: usize>(
        &self,
        group: &str,
        others: [&Self; N],
    ) -> (Dialog, [Dialog; N]) {
        let call = self.call(group);
        let legs = others.map(Self::expect_call);
        legs.iter().for_each(|leg| _ = leg.answer());
        call.expect_final(200);
        for leg in legs.iter().chain([&call]) {
            leg.open_nat();
            leg.expect_floor(Floor::Idle);
        }
        (call, legs)
    }
}
