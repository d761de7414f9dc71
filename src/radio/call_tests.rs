//! Two radios and a running server, on loopback sockets.

use std::time::Duration;

use mcptt_actors::Server;
use mcptt_call::McpttId;
use mcptt_call::body::AnswerMode;
use mcptt_client::{CallEnd, CallEvent, CallKind, CallRequest, Callee, FloorEvent, Heard, Voice};
use mcptt_media::call_control::ReasonCause;
use mcptt_sip::Ending;

use super::*;
use crate::settings::Settings;

const PATIENCE: Duration = Duration::from_secs(30);
const DOMAIN: &str = "mcptt.example.org";
const ALICE: usize = 0;
/// He answers by hand.
const BOB: usize = 1;
const FRAMES: usize = 10;

struct Pair {
    fleet: Fleet<usize>,
    handsets: [Handset; 2],
    ids: [McpttId; 2],
    /// What each has reported and no `expect` has claimed.
    events: [Vec<Event>; 2],
}

impl Pair {
    async fn log_in() -> (Server, Self) {
        let [alice, bob] = ["alice", "bob"].map(|name| Profile::new(name, DOMAIN, "secret".into()));
        let profiles =
            [alice.unwrap(), Profile { answer_mode: AnswerMode::Manual, ..bob.unwrap() }];
        let group = format!("sip:fire@{DOMAIN}").parse().unwrap();
        let config = server_config(DOMAIN, [(&group, &profiles)]);
        let settings = Settings::from_toml("the test", &config).unwrap();
        let server = Server::start(settings.network, settings.config).unwrap();
        let mut fleet = Fleet::new(server.listeners()[0].address);
        let handsets = [ALICE, BOB].map(|who| fleet.add(who, profiles[who].clone()).unwrap());
        let ids = profiles.map(|profile| profile.id);
        let mut pair = Self { fleet, handsets, ids, events: Default::default() };
        for who in [ALICE, BOB] {
            pair.act(who, Command::LogIn, Event::LoggedIn).await;
        }
        (server, pair)
    }

    async fn act(&mut self, who: usize, command: Command, outcome: Event) {
        self.handsets[who].command(command).unwrap();
        self.expect(who, outcome).await;
    }

    async fn expect(&mut self, who: usize, event: Event) {
        self.claim(who, |seen| *seen == event).await;
    }

    async fn claim(&mut self, who: usize, is_wanted: impl Fn(&Event) -> bool) {
        let deadline = self.fleet.now() + PATIENCE;
        loop {
            if let Some(index) = self.events[who].iter().position(&is_wanted) {
                self.events[who].remove(index);
                return;
            }
            let report = self.fleet.next_before(deadline).await;
            let report = report.unwrap_or_else(|| panic!("{who} waits after {:?}", self.events));
            self.events[report.radio].push(report.event);
        }
    }

    fn call(&mut self, caller: usize) {
        self.events = Default::default();
        let kind = CallKind::Private(Callee::User(self.ids[1 - caller].clone()));
        self.handsets[caller].command(Command::Call(CallRequest::new(kind))).unwrap();
    }

    /// `talker` has asked for the floor. Every frame of the burst reaches the other intact.
    async fn burst(&mut self, talker: usize) {
        for _ in 0..FRAMES {
            self.expect(talker, Event::Spoke).await;
        }
        self.act(talker, Command::Release, Event::Floor(FloorEvent::Released)).await;
        let more = self.events[talker].extract_if(.., |event| *event == Event::Spoke).count();
        let own = Voice::of(&self.ids[talker]);
        for _ in 0..FRAMES + more {
            let is_frame = |event: &Event| matches!(event, Event::Heard(Heard::Speech { voice, .. }) if *voice == own);
            self.claim(1 - talker, is_frame).await;
        }
    }

    async fn ring_bob_and_take_turns(&mut self) {
        self.call(ALICE);
        self.expect(BOB, Event::Call(CallEvent::Ringing)).await;
        self.act(BOB, Command::Answer, Event::Call(CallEvent::Joined)).await;
        self.burst(ALICE).await;
        self.act(BOB, Command::Press, Event::Floor(FloorEvent::Granted)).await;
        self.burst(BOB).await;
    }
}

fn ended(end: CallEnd) -> Event {
    Event::Call(CallEvent::Ended(end))
}

#[test]
fn a_private_call_rings_and_carries_speech_both_ways() {
    actix::System::new().block_on(async {
        let (server, mut pair) = Pair::log_in().await;
        pair.ring_bob_and_take_turns().await;
        pair.expect(ALICE, Event::Call(CallEvent::RingingBack)).await;
        pair.act(BOB, Command::HangUp, ended(CallEnd::HungUp)).await;
        pair.expect(ALICE, ended(CallEnd::Remote(Ending::Bye))).await;
        server.stop().await;
    });
}

#[test]
fn pre_established_sessions_carry_one_call_after_another() {
    let alone = ended(CallEnd::Disconnected(Some(ReasonCause::OneParticipant)));
    actix::System::new().block_on(async {
        let (server, mut pair) = Pair::log_in().await;
        for who in [ALICE, BOB] {
            pair.act(who, Command::PreEstablish, Event::PreEstablished).await;
        }
        pair.ring_bob_and_take_turns().await;
        pair.act(BOB, Command::HangUp, ended(CallEnd::HungUp)).await;
        pair.expect(ALICE, alone.clone()).await;

        pair.call(BOB);
        pair.expect(ALICE, Event::Call(CallEvent::Joined)).await;
        pair.burst(BOB).await;
        pair.act(ALICE, Command::HangUp, ended(CallEnd::HungUp)).await;
        pair.expect(BOB, alone).await;
        server.stop().await;
    });
}
