//! Registration (RFC 3261 §10.2), then service authorisation (TS 24.379 §7.2), and their undoing.

use std::time::Duration;

use mcptt_base::{Time, Timed};
use mcptt_call::body::PocSettings;
use mcptt_sip::{Address, Content, Handle, Method, Outbound, Response, Status, digest};

use crate::signalling::{FOR_EVER, Signalling};
use crate::{Event, Procedure};

const REGISTRATION_SECONDS: u32 = 3600;
/// The second answer is for a nonce that went stale. A third challenge means a wrong password.
const MAX_ANSWERS: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Off,
    Registering,
    Authorising(Handle),
    On,
    Withdrawing(Handle),
    Deregistering,
}

#[derive(Debug)]
pub(crate) struct Login {
    state: State,
    /// RFC 3261 §10.2: all of a client's REGISTERs share one Call-ID.
    registration: Handle,
    cseq: u32,
    /// Challenges answered since the last success.
    answers: u8,
    refresh: Option<Time>,
    /// The SIP-ETag of the published settings.
    tag: Option<String>,
}

impl Login {
    pub fn new(sip: &mut Signalling) -> Self {
        let registration = sip.agent.new_handle();
        Self { state: State::Off, registration, cseq: 0, answers: 0, refresh: None, tag: None }
    }

    pub fn log_in(&mut self, now: Time, sip: &mut Signalling) {
        if self.state == State::Off {
            self.state = State::Registering;
            self.register(now, sip, None);
        }
    }

    pub fn renew(&mut self, now: Time, sip: &mut Signalling) {
        if self.state == State::On {
            self.register(now, sip, None);
        }
    }

    pub fn log_off(&mut self, now: Time, sip: &mut Signalling) {
        self.refresh = None;
        match self.state {
            State::On => {
                let content = settings(sip, 0).headers("SIP-If-Match", self.tag.take());
                self.state = State::Withdrawing(sip.request(now, Method::Publish, content));
            }
            State::Registering | State::Authorising(_) => self.deregister(now, sip),
            State::Off | State::Withdrawing(_) | State::Deregistering => {}
        }
    }

    pub fn tick(&mut self, now: Time, sip: &mut Signalling) {
        if self.refresh.take_if(|at| *at <= now).is_some() {
            self.register(now, sip, None);
        }
    }

    /// `None` if the response is for somebody else, or is nothing that the user need know.
    pub fn on_response(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        handle: Handle,
        response: &Response,
    ) -> Option<Event> {
        match self.state {
            State::Off => None,
            _ if handle == self.registration && response.cseq == self.cseq => {
                self.on_registrar(now, sip, response)
            }
            State::Authorising(sent) if sent == handle && response.status.is_success() => {
                self.tag = response.header("SIP-ETag").map(str::to_owned);
                self.state = State::On;
                Some(Event::LoggedIn)
            }
            State::Authorising(sent) if sent == handle => {
                Some(self.refused(Procedure::Authorisation, response))
            }
            // Deregistering ends the binding too, so it is worth doing even after a refusal.
            State::Withdrawing(sent) if sent == handle => {
                self.deregister(now, sip);
                let refusal = || Event::Refused(Procedure::Authorisation, response.into());
                (!response.status.is_success()).then(refusal)
            }
            _ => None,
        }
    }

    fn on_registrar(
        &mut self,
        now: Time,
        sip: &mut Signalling,
        response: &Response,
    ) -> Option<Event> {
        if let Some(credentials) = self.answer(sip, response) {
            self.register(now, sip, Some(credentials));
            return None;
        }
        if !response.status.is_success() {
            return Some(self.refused(Procedure::Registration, response));
        }
        if self.state == State::Deregistering {
            self.state = State::Off;
            return Some(Event::LoggedOff);
        }
        self.refresh = Some(now + granted(response, &sip.contact_uri()) / 2);
        (self.state == State::Registering).then(|| {
            let mode = (Some(sip.client_id.clone()), sip.profile.answer_mode);
            let content = settings(sip, FOR_EVER).part(PocSettings(vec![mode]).to_part());
            self.state = State::Authorising(sip.request(now, Method::Publish, content));
            Event::Registered
        })
    }

    fn answer(&self, sip: &mut Signalling, response: &Response) -> Option<String> {
        if response.status != Status::UNAUTHORIZED || self.answers == MAX_ANSWERS {
            return None;
        }
        let (cnonce, profile) = (sip.rng.next_u64(), &sip.profile);
        let user = profile.id.user_name();
        digest::authorization(response, &registrar(sip), user, &profile.password, cnonce)
    }

    fn refused(&mut self, procedure: Procedure, response: &Response) -> Event {
        (self.state, self.refresh) = (State::Off, None);
        Event::Refused(procedure, response.into())
    }

    fn deregister(&mut self, now: Time, sip: &mut Signalling) {
        (self.state, self.refresh) = (State::Deregistering, None);
        self.register(now, sip, None);
    }

    fn register(&mut self, now: Time, sip: &mut Signalling, credentials: Option<String>) {
        self.cseq += 1;
        self.answers = if credentials.is_some() { self.answers + 1 } else { 0 };
        let seconds = if self.state == State::Deregistering { 0 } else { REGISTRATION_SECONDS };
        let outbound = Outbound {
            uri: registrar(sip),
            from: sip.profile.id.to_string(),
            to: sip.profile.id.to_string(),
            hop: sip.hop(),
            routes: Vec::new(),
            cseq: self.cseq,
            content: Content::new()
                .header("Contact", sip.contact())
                .header("Expires", seconds)
                .headers("Authorization", credentials),
        };
        sip.agent.request(now, self.registration, Method::Register, outbound);
    }
}

impl Timed for Login {
    fn deadline(&self) -> Option<Time> {
        self.refresh
    }
}

fn registrar(sip: &Signalling) -> String {
    format!("sip:{}", sip.profile.domain)
}

/// §7.2.1A.
fn settings(sip: &Signalling, seconds: u32) -> Content {
    Content::new()
        .header("Event", "poc-settings")
        .header("Expires", seconds)
        .part(sip.own_info().to_part())
}

/// RFC 3261 §10.2.4: the 200 lists every binding of the user, each with its own lifetime.
fn granted(response: &Response, contact: &str) -> Duration {
    let mut bindings = response.list("Contact").filter_map(Address::parse);
    let ours = bindings.find(|binding| binding.uri.text == contact);
    let seconds = ours.and_then(|binding| binding.params.get("expires")?.parse().ok());
    let seconds = seconds.or(response.seconds("Expires")).unwrap_or(REGISTRATION_SECONDS);
    Duration::from_secs(seconds.max(1).into())
}
