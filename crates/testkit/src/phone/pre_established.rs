//! A client's pre-established session, and the REFERs that start and leave calls on it
//! (TS 24.379 §8.2.1, §6.2.4.2, §10.1.2.2.2.1).

use std::ops::Deref;

use super::FEATURE_TAGS;
use crate::media_type::{INFO, RESOURCE_LISTS, SDP};
use crate::{CallControl, Dialog, Draft, Floor, Message, Phone, uri, xml};

/// Whom a REFER asks for, with the headers and the body that its URI carries.
#[derive(Clone)]
#[must_use]
pub struct Entry {
    target: String,
    headers: Vec<(String, String)>,
    info: String,
    sdp: Option<String>,
}

impl Entry {
    /// Only the URI.
    pub fn bare(target: &str) -> Self {
        Self { target: uri(target), headers: Vec::new(), info: String::new(), sdp: None }
    }

    pub fn new(session_type: &str, target: &str) -> Self {
        let accepting =
            |entry: Self, tag| entry.header("Accept-Contact", &format!("*;{tag};require;explicit"));
        FEATURE_TAGS.iter().fold(Self::bare(target), accepting).info("session-type", session_type)
    }

    pub fn group(group: &str) -> Self {
        Self::new("prearranged", group)
    }

    pub fn private(user: &str) -> Self {
        Self::new("private", user)
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Adds an mcptt-info element.
    pub fn info(mut self, name: &str, value: &str) -> Self {
        self.info += &xml::info_element(name, value);
        self
    }

    pub fn sdp(self, sdp: String) -> Self {
        Self { sdp: Some(sdp), ..self }
    }

    pub fn uri(&self) -> String {
        let info = xml::info(&self.info);
        let body = match &self.sdp {
            None if self.info.is_empty() => None,
            None => Some((INFO, info)),
            Some(sdp) => Some((
                "multipart/mixed;boundary=inner",
                format!(
                    "--inner\r\nContent-Type: {SDP}\r\n\r\n{sdp}\r\n\
                     --inner\r\nContent-Type: {INFO}\r\n\r\n{info}\r\n--inner--\r\n"
                ),
            )),
        };
        let of_body =
            body.iter().flat_map(|(kind, text)| [("Content-Type", *kind), ("body", text)]);
        let headers = self.headers.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let fields =
            headers.chain(of_body).map(|(name, value)| format!("{name}={}", escape(value)));
        let fields = fields.collect::<Vec<_>>().join("&");
        format!("{}{}{fields}", self.target, if fields.is_empty() { "" } else { "?" })
    }
}

fn escape(value: &str) -> String {
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).into(),
        false => format!("%{byte:02X}"),
    };
    value.bytes().map(escaped).collect()
}

/// It is also the dialog and the media of whatever call it serves.
#[derive(Clone)]
pub struct PreEstablished {
    dialog: Dialog,
    /// The 200 to its INVITE.
    pub accepted: Message,
}

impl Deref for PreEstablished {
    type Target = Dialog;

    fn deref(&self) -> &Dialog {
        &self.dialog
    }
}

impl Phone {
    pub fn pre_establishing(&self) -> Draft {
        self.invite("none").without_body().with_sdp()
    }

    #[track_caller]
    pub fn pre_establish(&self) -> PreEstablished {
        PreEstablished::new(self.pre_establishing())
    }
}

impl PreEstablished {
    /// Sends the INVITE, expects 200, and opens any NAT.
    #[track_caller]
    pub fn new(invite: Draft) -> Self {
        let dialog = invite.send();
        let accepted = dialog.expect(200);
        dialog.open_nat();
        Self { dialog, accepted }
    }

    /// This session as another phone would name it.
    pub fn named_by(&self, phone: &Phone) -> Self {
        Self { dialog: self.dialog.on(phone), ..self.clone() }
    }

    pub fn uri(&self) -> &str {
        self.accepted.session_identity()
    }

    /// Its Call-ID, the client's tag and the server's.
    pub fn dialog_id(&self) -> [&str; 3] {
        let header = |name| self.accepted.header(name).expect(name);
        let tag = |name| header(name).split_once(";tag=").expect("a tag").1;
        [header("Call-ID"), tag("From"), tag("To")]
    }

    /// Out of dialog, with no implicit subscription, and the URI itself in Refer-To.
    pub fn refer_to(&self, target: &str) -> Draft {
        let [call_id, local, remote] = self.dialog_id();
        (self.phone.request("REFER").uri(self.uri()))
            .header("Contact", self.phone.contact())
            .header(
                "Target-Dialog",
                format_args!("{call_id};local-tag={local};remote-tag={remote}"),
            )
            .header("Refer-Sub", "false")
            .header("Supported", "norefersub")
            .header("Refer-To", format_args!("<{target}>"))
    }

    /// With the entries in a resource list, and a `cid:` URL in Refer-To.
    pub fn refer(&self, entries: &[Entry]) -> Draft {
        let uris: Vec<_> = entries.iter().map(|entry| entry.uri().replace('&', "&amp;")).collect();
        let list = xml::resource_list(&uris.iter().map(String::as_str).collect::<Vec<_>>());
        (self.refer_to("cid:list@radio.example.org"))
            .header("Require", "multiple-refer")
            .header("Content-ID", "<list@radio.example.org>")
            .part(RESOURCE_LISTS, list)
    }

    /// Asks for a call, and expects the REFER's 200.
    #[track_caller]
    pub fn ask_for(&self, entry: Entry) -> Message {
        self.refer(&[entry]).expect(200)
    }

    /// The REFER that leaves the call which `connect` announced.
    pub fn leaving(&self, connect: &CallControl) -> Draft {
        self.refer_to(&format!("{};method=BYE", connect.session_identity()))
    }

    /// 0 accepted, 1 busy, 2 not accepted.
    pub fn acknowledge(&self, reason: u8) {
        self.send_on_floor_channel(&CallControl::acknowledge(reason));
    }

    /// Skips any floor messages before it, and does not acknowledge it.
    #[track_caller]
    pub fn expect_control(&self, subtype: u8) -> CallControl {
        let mut arriving = std::iter::from_fn(|| self.take_from_floor_channel(true));
        match arriving.find_map(|bytes| CallControl::read(&bytes)) {
            Some(message) if message.subtype == subtype => message,
            other => panic!("{} expected subtype {subtype}, but got {other:?}", self.phone.name),
        }
    }

    /// Expects Connect, and accepts it.
    #[track_caller]
    pub fn expect_connect(&self) -> CallControl {
        let connect = self.expect_control(CallControl::CONNECT);
        self.acknowledge(0);
        connect
    }

    /// As [`Self::expect_connect`], for a call whose floor is then idle.
    #[track_caller]
    pub fn enter(&self) -> CallControl {
        let connect = self.expect_connect();
        self.expect_floor(Floor::Idle);
        connect
    }

    /// Expects Disconnect, and acknowledges it.
    #[track_caller]
    pub fn expect_disconnect(&self) -> CallControl {
        let disconnect = self.expect_control(CallControl::DISCONNECT);
        self.acknowledge(0);
        disconnect
    }

    /// Takes the call control that has arrived, and drops the floor messages.
    pub fn call_control(&self) -> Vec<CallControl> {
        let arrived = std::iter::from_fn(|| self.take_from_floor_channel(false));
        arrived.filter_map(|bytes| CallControl::read(&bytes)).collect()
    }

    /// Neither call control nor SIP is unread.
    #[track_caller]
    pub fn expect_quiet(&self) {
        assert_eq!(self.call_control(), [], "call control for {}", self.phone.name);
        self.phone.expect_nothing();
    }
}
