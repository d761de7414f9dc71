//! The messages of one Call-ID: a call leg, a subscription, or just a request and its response.

use std::cell::RefCell;
use std::rc::Rc;

use super::media::Media;
use crate::{Draft, Message, Phone};

/// Each `expect` is about this dialog's next message, whatever other dialogs have waiting.
/// Clones are the same dialog.
#[derive(Clone)]
pub struct Dialog {
    pub phone: Phone,
    call_id: String,
    state: Rc<RefCell<State>>,
    pub(super) media: Rc<RefCell<Media>>,
}

#[derive(Default)]
struct State {
    local: String,
    remote: String,
    target: String,
    routes: Vec<String>,
    cseq: u32,
    invite_sent: Option<Message>,
    /// The request that opened the dialog, or the last re-INVITE.
    received: Option<Message>,
}

fn record_route(message: &Message) -> impl DoubleEndedIterator<Item = String> {
    message.list("Record-Route").into_iter().map(str::to_owned)
}

impl Dialog {
    pub(super) fn outgoing(phone: &Phone) -> Self {
        let local = format!("<{}>", phone.public_id);
        let target = format!("sip:participating@{}", phone.line.domain);
        Self::new(phone, phone.unique(), &local, &format!("<{target}>"), &target)
    }

    pub(super) fn incoming(phone: &Phone, request: Message) -> Self {
        let header = |name| request.header(name).unwrap_or_else(|| panic!("no {name}{request:?}"));
        let target = request.uri_in("Contact").unwrap_or_default();
        let dialog =
            Self::new(phone, header("Call-ID").into(), header("To"), header("From"), target);
        dialog.media.borrow_mut().note(&request);
        dialog.state.borrow_mut().routes = record_route(&request).collect();
        dialog.state.borrow_mut().received = Some(request);
        dialog
    }

    fn new(phone: &Phone, call_id: String, local: &str, remote: &str, target: &str) -> Self {
        let local = format!("{local};tag={}", phone.unique());
        let state =
            State { local, remote: remote.into(), target: target.into(), ..State::default() };
        Self { phone: phone.clone(), call_id, state: Rc::new(state.into()), media: Rc::default() }
    }

    /// This dialog as another phone would continue it.
    pub fn on(&self, phone: &Phone) -> Self {
        Self { phone: phone.clone(), ..self.clone() }
    }

    /// The request that opened this dialog, or the last re-INVITE from the server.
    pub fn received(&self) -> Message {
        self.state.borrow().received.clone().expect("the server has sent no request")
    }

    /// A request without a body.
    pub fn request(&self, method: &str) -> Draft {
        let draft = self.head(method, &self.phone.via(), &self.next_cseq(method));
        match method {
            "INVITE" | "UPDATE" => self.for_session(draft),
            "SUBSCRIBE" => draft.header("Contact", self.phone.contact()),
            _ => draft,
        }
    }

    pub(super) fn next_cseq(&self, method: &str) -> String {
        self.state.borrow_mut().cseq += 1;
        format!("{} {method}", self.state.borrow().cseq)
    }

    fn head(&self, method: &str, via: &str, cseq: &str) -> Draft {
        let State { local, remote, target, routes, .. } = &*self.state.borrow();
        let draft = Draft::new(self, format!("{method} {target} SIP/2.0"))
            .header("Via", via)
            .header("Max-Forwards", 70)
            .header("From", local)
            .header("To", remote)
            .header("Call-ID", &self.call_id)
            .header("CSeq", cseq);
        let draft = routes.iter().fold(draft, |draft, route| draft.also("Route", route));
        match self.phone.device.behind_core {
            true => draft.header("P-Asserted-Identity", format_args!("<{}>", self.phone.public_id)),
            false => draft,
        }
    }

    fn for_session(&self, draft: Draft) -> Draft {
        (draft.header("Contact", self.phone.contact()).header("Supported", "timer"))
            .header("Allow", "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE")
    }

    /// A response without a body, to [`Dialog::received`].
    pub fn response(&self, status: u16) -> Draft {
        self.response_to(&self.received(), status)
    }

    pub fn response_to(&self, request: &Message, status: u16) -> Draft {
        let mut draft = Draft::new(self, format!("SIP/2.0 {status} As Scripted"));
        for name in ["Via", "Record-Route", "From", "Call-ID", "CSeq"] {
            draft = request.headers(name).iter().fold(draft, |draft, line| draft.also(name, line));
        }
        draft = draft.header("To", &self.state.borrow().local);
        match (request.method(), status) {
            ("INVITE" | "UPDATE", 101..300) => self.for_session(draft),
            _ => draft,
        }
    }

    /// The CANCEL of the last INVITE.
    pub fn cancellation(&self) -> Draft {
        let invite = self.state.borrow().invite_sent.clone().expect("no INVITE has been sent");
        let header = |name| invite.header(name).unwrap_or_default();
        self.head("CANCEL", header("Via"), &header("CSeq").replace("INVITE", "CANCEL"))
            .uri(invite.request_uri())
            .without("Route")
            .header("From", header("From"))
            .header("To", header("To"))
    }

    /// RFC 3261 §13.2.2.4 and §17.1.1.3.
    pub fn acknowledgement(&self, response: &Message) -> Draft {
        let header = |name| response.header(name).unwrap_or_default();
        let via = if response.status() < Some(300) { &self.phone.via() } else { header("Via") };
        self.head("ACK", via, &header("CSeq").replace("INVITE", "ACK")).header("To", header("To"))
    }

    pub(super) fn note_sent(&self, message: Message) {
        if message.is_request("INVITE") {
            self.state.borrow_mut().invite_sent = Some(message);
        }
    }

    fn note(&self, message: Message) -> Message {
        let mut state = self.state.borrow_mut();
        if let (Some(101..300), "INVITE" | "SUBSCRIBE") = (message.status(), message.method()) {
            if !state.remote.contains(";tag=") {
                state.routes = record_route(&message).rev().collect();
            }
            state.remote = message.header("To").expect("a To").into();
            state.target = message.uri_in("Contact").expect("a Contact").into();
        } else if message.is_request("INVITE") {
            state.received = Some(message.clone());
        }
        self.media.borrow_mut().note(&message);
        message
    }

    fn owns(&self, message: &Message) -> bool {
        message.header("Call-ID") == Some(&self.call_id)
    }

    #[track_caller]
    fn expect_that(&self, wanted: &str, fits: impl Fn(&Message) -> bool) -> Message {
        self.note(self.phone.expect_that(wanted, |message| self.owns(message), fits))
    }

    /// The next message if one has arrived, whatever it is. Nothing is sent in reply.
    pub fn next_message(&self) -> Option<Message> {
        self.phone.take(false, |message| self.owns(message)).map(|message| self.note(message))
    }

    /// A final response to an INVITE is acknowledged.
    #[track_caller]
    pub fn expect(&self, status: u16) -> Message {
        let response = self.expect_without_ack(status);
        if status >= 200 && response.method() == "INVITE" {
            self.acknowledgement(&response).send();
        }
        response
    }

    #[track_caller]
    pub fn expect_without_ack(&self, status: u16) -> Message {
        self.expect_that(&status.to_string(), |next| next.status() == Some(status))
    }

    /// As [`Dialog::expect`], after any provisional responses.
    #[track_caller]
    pub fn expect_final(&self, status: u16) -> Message {
        let is_final = |m: &Message| self.owns(m) && !matches!(m.status(), Some(..200));
        let fits = |next: &Message| next.status() == Some(status);
        let response = self.phone.expect_that(&status.to_string(), is_final, fits);
        self.phone.line.unread.borrow_mut().retain(|other| !self.owns(other) || is_final(other));
        self.phone.line.unread.borrow_mut().insert(0, response);
        self.expect(status)
    }

    #[track_caller]
    pub fn expect_request(&self, method: &str) -> Message {
        self.expect_that(method, |next| next.is_request(method))
    }

    /// Expects a request, and answers it with 200.
    #[track_caller]
    pub fn accept(&self, method: &str) -> Message {
        let request = self.expect_request(method);
        self.response_to(&request, 200).send();
        request
    }

    pub fn ring(&self) {
        self.response(180).send();
    }

    /// Gives the ACK.
    #[track_caller]
    pub fn answer(&self) -> Message {
        self.response(200).with_sdp().send().expect_request("ACK")
    }

    #[track_caller]
    pub fn refuse(&self, status: u16) {
        self.response(status).send().expect_request("ACK");
    }

    #[track_caller]
    pub fn prack(&self, provisional: &Message) {
        let [rseq, cseq] = ["RSeq", "CSeq"].map(|name| provisional.header(name).expect(name));
        self.request("PRACK").header("RAck", format_args!("{rseq} {cseq}")).expect(200);
    }

    #[track_caller]
    pub fn cancel(&self) {
        self.cancellation().send().expect_final(200);
        self.expect(487);
    }

    #[track_caller]
    pub fn expect_cancel(&self) {
        self.accept("CANCEL");
        self.refuse(487);
    }

    #[track_caller]
    pub fn hang_up(&self) {
        self.request("BYE").expect(200);
    }

    #[track_caller]
    pub fn expect_bye(&self) -> Message {
        self.accept("BYE")
    }
}
