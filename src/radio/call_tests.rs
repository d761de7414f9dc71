//! Two radios that share a SIP socket and a running server, on loopback sockets.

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
    fleet: Fleet,
    ids: [McpttId; 2],
    /// What each has reported and no `expect` has claimed.
    events: [Vec<Event>; 2],
}

impl Pair {
    fn log_in() -> (Server, Self) {
        let [alice, bob] = ["alice", "bob"].map(|name| Profile::new(name, DOMAIN, "secret".into()));
        let profiles =
            [alice.unwrap(), Profile { answer_mode: AnswerMode::Manual, ..bob.unwrap() }];
        let group = format!("sip:fire@{DOMAIN}").parse().unwrap();
        let config = Provision::one_group(&group, &profiles).to_string();
        let settings = Settings::from_toml("the test", &config).unwrap();
        let server = Server::start(settings.network, settings.config).unwrap();
        let target = Target::udp(server.listeners()[0].address);
        let fleet = Fleet::new(&target, &profiles, Sharing { flows: 1, lanes: 2 }).unwrap();
        let ids = profiles.map(|profile| profile.id);
        let mut pair = Self { fleet, ids, events: Default::default() };
        for who in [ALICE, BOB] {
            pair.act(who, Command::LogIn, Event::LoggedIn);
        }
        (server, pair)
    }

    fn act(&mut self, who: usize, command: Command, outcome: Event) {
        self.fleet.command(who, command);
        self.expect(who, outcome);
    }

    fn expect(&mut self, who: usize, event: Event) {
        self.claim(who, |seen| *seen == event);
    }

    fn claim(&mut self, who: usize, is_wanted: impl Fn(&Event) -> bool) {
        let deadline = self.fleet.now() + PATIENCE;
        loop {
            if let Some(index) = self.events[who].iter().position(&is_wanted) {
                self.events[who].remove(index);
                return;
            }
            let report = self.fleet.next_before(deadline);
            let report = report.unwrap_or_else(|| panic!("{who} waits after {:?}", self.events));
            self.events[report.radio].push(report.event);
        }
    }

    fn call(&mut self, caller: usize) {
        self.events = Default::default();
        let kind = CallKind::Private(Callee::User(self.ids[1 - caller].clone()));
        self.fleet.command(caller, Command::Call(CallRequest::new(kind)));
    }

    /// `talker` has asked for the floor. Every frame of the burst reaches the other intact.
    fn burst(&mut self, talker: usize) {
        for _ in 0..FRAMES {
            self.expect(talker, Event::Spoke);
        }
        self.act(talker, Command::Release, Event::Floor(FloorEvent::Released));
        let more = self.events[talker].extract_if(.., |event| *event == Event::Spoke).count();
        let own = Voice::of(&self.ids[talker]);
        for _ in 0..FRAMES + more {
            let is_frame = |event: &Event| matches!(event, Event::Heard(Heard::Speech { voice, .. }) if *voice == own);
            self.claim(1 - talker, is_frame);
        }
    }

    fn ring_bob_and_take_turns(&mut self) {
        self.call(ALICE);
        self.expect(BOB, Event::Call(CallEvent::Ringing));
        self.act(BOB, Command::Answer, Event::Call(CallEvent::Joined));
        self.burst(ALICE);
        self.act(BOB, Command::Press, Event::Floor(FloorEvent::Granted));
        self.burst(BOB);
    }
}

fn ended(end: CallEnd) -> Event {
    Event::Call(CallEvent::Ended(end))
}

#[test]
fn a_private_call_rings_and_carries_speech_both_ways() {
    actix::System::new().block_on(async {
        let (server, mut pair) = Pair::log_in();
        pair.ring_bob_and_take_turns();
        pair.expect(ALICE, Event::Call(CallEvent::RingingBack));
        pair.act(BOB, Command::HangUp, ended(CallEnd::HungUp));
        pair.expect(ALICE, ended(CallEnd::Remote(Ending::Bye)));
        server.stop().await;
    });
}

#[test]
fn pre_established_sessions_carry_one_call_after_another() {
    let alone = ended(CallEnd::Disconnected(Some(ReasonCause::OneParticipant)));
    actix::System::new().block_on(async {
        let (server, mut pair) = Pair::log_in();
        for who in [ALICE, BOB] {
            pair.act(who, Command::PreEstablish, Event::PreEstablished);
        }
        pair.ring_bob_and_take_turns();
        pair.act(BOB, Command::HangUp, ended(CallEnd::HungUp));
        pair.expect(ALICE, alone.clone());

        pair.call(BOB);
        pair.expect(ALICE, Event::Call(CallEvent::Joined));
        pair.burst(BOB);
        pair.act(ALICE, Command::HangUp, ended(CallEnd::HungUp));
        pair.expect(BOB, alone);
        server.stop().await;
    });
}
