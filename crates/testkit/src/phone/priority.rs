//! Emergencies, imminent peril and alerts, as a client asks for them and hears of them
//! (TS 24.379 §6.2.8.1, §12.1.1).
//!
//! Indications are written as `"emergency=true alert=false"`, each name without its `-ind`.

use super::FEATURE_TAGS;
use crate::{Dialog, Draft, FloorPacket, Message, Phone, uri};

const LOCATION: &str = "application/vnd.3gpp.mcptt-location-info+xml";
const REPORT: &str = "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\">\r\n\
    <Report ReportType=\"Emergency\"><CurrentLocation><CurrentCoordinate>\
    <longitude>16771260</longitude><latitude>4800823</latitude>\
    </CurrentCoordinate></CurrentLocation></Report></location-info>";

impl Draft {
    pub fn indicating(self, indications: &str) -> Self {
        indications.split_whitespace().fold(self, |draft, indication| {
            let (name, value) = indication.split_once('=').expect("name=value");
            draft.info(&format!("{name}-ind"), value)
        })
    }

    /// Sets the Resource-Priority. By default 4 is normal, 10 imminent peril and 15 emergency.
    pub fn at_level(self, level: u8) -> Self {
        self.header("Resource-Priority", format_args!("mcpttp.{level}"))
    }

    pub fn in_emergency(self) -> Self {
        self.indicating("emergency=true alert=false").at_level(15)
    }

    pub fn in_peril(self) -> Self {
        self.indicating("imminentperil=true").at_level(10)
    }

    pub fn ending_emergency(self) -> Self {
        self.indicating("emergency=false").at_level(4)
    }

    pub fn ending_peril(self) -> Self {
        self.indicating("imminentperil=false").at_level(4)
    }

    pub fn alerting(self) -> Self {
        self.indicating("alert=true").with_location()
    }

    pub fn with_location(self) -> Self {
        self.part(LOCATION, REPORT)
    }
}

impl Phone {
    /// A MESSAGE about a group, with no indications yet.
    pub fn message_to(&self, group: &str) -> Draft {
        (self.request("MESSAGE"))
            .header("Accept-Contact", format_args!("*;{};require;explicit", FEATURE_TAGS[1]))
            .info("mcptt-request-uri", &uri(group))
            .info("mcptt-client-id", &self.client_id)
    }

    /// Expects a MESSAGE with just these indications, and answers it.
    #[track_caller]
    pub fn expect_notice(&self, indications: &str) -> Message {
        let dialog = self.expect_request("MESSAGE");
        dialog.response(200).send();
        dialog.received().indicates(indications).clone()
    }

    /// Expects an INVITE with just these indications.
    #[track_caller]
    pub fn expect_call_with(&self, indications: &str) -> Dialog {
        let leg = self.expect_call();
        leg.received().indicates(indications);
        leg
    }
}

impl Dialog {
    /// It offers the media as they are.
    pub fn re_invitation(&self) -> Draft {
        self.request("INVITE").with_sdp()
    }

    /// Expects a re-INVITE with just these indications, and answers it.
    #[track_caller]
    pub fn expect_change(&self, indications: &str) -> Message {
        let request = self.expect_request("INVITE");
        request.indicates(indications);
        self.answer();
        request
    }
}

impl Message {
    /// In schema order.
    pub fn indications(&self) -> String {
        let found = |name| Some(format!("{name}={}", self.info(&format!("{name}-ind"))?));
        let names = ["emergency", "alert", "imminentperil"];
        names.into_iter().filter_map(found).collect::<Vec<_>>().join(" ")
    }

    /// Asserts that it has these indications and no others.
    #[track_caller]
    pub fn indicates(&self, indications: &str) -> &Self {
        assert_eq!(self.indications(), indications, "indications of{self:?}");
        self
    }

    #[track_caller]
    pub fn has_level(&self, level: u8) -> &Self {
        self.has("Resource-Priority", &format!("mcpttp.{level}"))
    }

    /// Asserts whose doing it reports.
    #[track_caller]
    pub fn names(&self, user: &str) -> &Self {
        assert_eq!(self.info("mcptt-calling-user-id"), Some(uri(user).as_str()), "in{self:?}");
        self
    }

    /// Asserts that it has the very bytes of [`Draft::with_location`], or else no location.
    #[track_caller]
    pub fn has_location(&self, located: bool) -> &Self {
        assert_eq!(self.part(LOCATION), located.then_some(REPORT), "location of{self:?}");
        self
    }

    #[track_caller]
    pub fn has_no_warning(&self) -> &Self {
        self.lacks("Warning")
    }
}

impl FloorPacket {
    /// The Floor Indicator's bits (TS 24.380 §8.2.3.15).
    pub fn indicator(&self) -> u16 {
        u16::from_be_bytes(self.field(13).expect("a Floor Indicator").try_into().unwrap())
    }
}
