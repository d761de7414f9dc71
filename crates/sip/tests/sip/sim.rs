//! An agent on a simulated clock.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Rng, Time, Timed};
use mcptt_sip::{Agent, Change, Content, Event, Handle, Hop, Inbound, Outbound, Owner, Part, SDP};
use mcptt_sip::{SessionEvent, Status, SubscriptionEvent, Timers, parse};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::wire::{Wire, request, udp, with_sdp};

pub const CONTACT: &str = "<sip:us@127.0.0.1>";

pub fn at(millis: u64) -> Time {
    Time::EPOCH + Duration::from_millis(millis)
}

pub fn sdp(text: &'static str) -> Content {
    Content::new().part(Part::new(SDP, text))
}

pub fn round_trip<T: Serialize + DeserializeOwned>(value: &T) -> T {
    let saved = serde_json::to_string(value).unwrap();
    let restored = serde_json::from_str(&saved).unwrap();
    assert_eq!(serde_json::to_string(&restored).unwrap(), saved);
    restored
}

pub struct Sim {
    pub agent: Agent,
    pub now: Time,
    pub hop: Hop,
    /// The session or subscription under test.
    pub handle: Handle,
    sent: VecDeque<(Time, Wire)>,
}

impl Sim {
    pub fn new() -> Self {
        Self::over(Hop::Client(udp()))
    }

    pub fn over(hop: Hop) -> Self {
        let agent = Agent::new(Owner(7), Timers::default(), Rng::new([1, 2]));
        Self { agent, now: Time::EPOCH, hop, handle: Handle(9), sent: VecDeque::new() }
    }

    pub fn with_timers(timers: Timers) -> Self {
        Self { agent: Agent::new(Owner(7), timers, Rng::new([1, 2])), ..Self::new() }
    }

    /// A call that Bob answered with `extra` in his 200, and our INVITE.
    pub fn caller(extra: &str) -> (Self, Wire) {
        let mut sim = Self::new();
        let invite = sim.invite();
        sim.receive(with_sdp(invite.reply(200, extra), "theirs"));
        sim.expect("ACK");
        sim.expect_events(&["Answered"]);
        (sim, invite)
    }

    /// A call that Bob made with `extra` in his INVITE, and our 200.
    pub fn callee(extra: &str) -> (Self, Wire) {
        let mut sim = Self::new();
        sim.invited(extra);
        sim.accept("ours");
        let ok = sim.expect("200");
        sim.receive(ok.ack());
        sim.expect_events(&["Acknowledged"]);
        (sim, ok)
    }

    pub fn outbound(&self, content: Content) -> Outbound {
        Outbound {
            uri: "sip:bob@example.org".into(),
            from: "sip:us@example.org".into(),
            to: "sip:bob@example.org".into(),
            hop: self.hop,
            routes: Vec::new(),
            cseq: 1,
            content,
        }
    }

    pub fn invite(&mut self) -> Wire {
        self.agent.invite(self.now, self.handle, CONTACT.into(), self.outbound(sdp("ours")));
        self.expect("INVITE")
    }

    pub fn invited(&mut self, extra: &str) -> Wire {
        self.inbound(with_sdp(request("INVITE", 1, extra), "theirs"));
        self.agent.set_contact(self.handle, CONTACT.into());
        self.expect("100")
    }

    #[track_caller]
    pub fn inbound(&mut self, text: String) -> Inbound {
        self.receive(text);
        let Some(Event::Request(inbound)) = self.agent.next_event() else { panic!("no request") };
        self.handle = inbound.handle;
        inbound
    }

    pub fn progress(&mut self, status: Status) {
        self.agent.progress(self.now, self.handle, status, Content::new());
    }

    pub fn accept(&mut self, answer: &'static str) {
        self.agent.accept(self.now, self.handle, sdp(answer));
    }

    pub fn refuse(&mut self, status: Status) {
        self.agent.refuse(self.now, self.handle, status, &Content::new());
    }

    pub fn change(&mut self, change: Change) {
        self.agent.change(self.now, self.handle, change);
    }

    pub fn hang_up(&mut self) {
        self.agent.hang_up(self.now, self.handle);
    }

    /// Replaces the agent with one read back from its serialised state.
    pub fn restore(&mut self) {
        self.collect();
        self.agent = round_trip(&self.agent);
    }

    #[track_caller]
    pub fn receive(&mut self, text: impl Into<Bytes>) {
        self.agent.receive(self.now, parse(&text.into(), self.hop.flow()).unwrap(), self.hop);
    }

    /// Gives Bob's request to the agent, and takes its response.
    #[track_caller]
    pub fn ask(&mut self, text: String, code: &str) -> Wire {
        self.receive(text);
        self.expect(code)
    }

    fn collect(&mut self) {
        let packets = self.agent.take_packets();
        self.sent.extend(packets.into_iter().map(|packet| (self.now, Wire::new(packet))));
    }

    /// Steps from deadline to deadline, up to this many milliseconds from the start.
    pub fn run_to(&mut self, millis: u64) {
        self.collect();
        while let Some(due) = self.agent.deadline().filter(|due| *due <= at(millis)) {
            self.now = self.now.max(due);
            self.agent.tick(self.now);
            self.collect();
            assert!(self.agent.deadline().is_none_or(|next| next > self.now), "a timer is stuck");
        }
        self.now = at(millis);
    }

    pub fn take_all(&mut self) -> Vec<(Time, Wire)> {
        self.collect();
        self.sent.drain(..).collect()
    }

    #[track_caller]
    pub fn expect(&mut self, kind: &str) -> Wire {
        self.collect();
        let Some((_, wire)) = self.sent.pop_front() else { panic!("no {kind} was sent") };
        assert_eq!(wire.kind(), kind, "{}", wire.text);
        wire
    }

    /// Nothing is sent until `millis`, and then this.
    #[track_caller]
    pub fn expect_at(&mut self, millis: u64, kind: &str) -> Wire {
        self.run_to(millis - 1);
        self.expect_nothing();
        self.run_to(millis);
        self.expect(kind)
    }

    /// All that was sent is exact copies of `original`, at these times.
    #[track_caller]
    pub fn expect_copies(&mut self, original: &Wire, millis: &[u64]) {
        let sent: Vec<_> = self.take_all().into_iter().map(|(at, wire)| (at, wire.text)).collect();
        let copies: Vec<_> = millis.iter().map(|&ms| (at(ms), original.text.clone())).collect();
        assert_eq!(sent, copies);
    }

    #[track_caller]
    pub fn expect_nothing(&mut self) {
        assert_eq!(self.take_all(), []);
    }

    #[track_caller]
    pub fn expect_events(&mut self, expected: &[&str]) {
        let events: Vec<_> = std::iter::from_fn(|| self.agent.next_event()).map(name).collect();
        assert_eq!(events, expected);
    }

    /// The agent says no more, and keeps nothing once its transactions have run out.
    #[track_caller]
    pub fn expect_clean_end(&mut self) {
        self.run_to(self.now.since_epoch().as_millis() as u64 + 32_000);
        self.expect_nothing();
        self.expect_events(&[]);
        assert_eq!((self.agent.size(), self.agent.deadline()), (0, None));
    }
}

fn name(event: Event) -> String {
    match event {
        Event::Request(_) | Event::Session(_, SessionEvent::Request(_)) => "Request".into(),
        Event::Response(_, response) => format!("Response {}", response.status.code()),
        Event::Session(_, SessionEvent::Progress(r)) => format!("Progress {}", r.status.code()),
        Event::Session(_, SessionEvent::Refused(r)) => format!("Refused {}", r.status.code()),
        Event::Session(_, SessionEvent::Changed(r)) => format!("Changed {}", r.status.code()),
        Event::Session(_, SessionEvent::Answered(_)) => "Answered".into(),
        Event::Session(_, SessionEvent::Acknowledged(_)) => "Acknowledged".into(),
        Event::Session(_, SessionEvent::Offered(_)) => "Offered".into(),
        Event::Subscription(_, SubscriptionEvent::Notified(_)) => "Notified".into(),
        Event::Session(_, other) => format!("{other:?}"),
        Event::Subscription(_, other) => format!("{other:?}"),
    }
}
