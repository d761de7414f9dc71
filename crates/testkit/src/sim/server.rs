//! Stands in for the actors: one queue of effects, and the door in front of it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use bytes::Bytes;
use mcptt_base::{Rng, Time, earliest};
use mcptt_call::door::{Admission, Door};
use mcptt_call::{
    Aliases, Config, Core, Effect, FanOut, Group, GroupId, Session, SessionId, SessionInput, Trunk,
    User,
};
use mcptt_sip::{Flow, Owner};

use super::media::{Datagram, Media};
use super::shelf::Shelf;

/// 2026-01-01T00:00:00Z.
const START: Duration = Duration::from_secs(1_767_225_600);
/// More steps than this at one instant are a loop.
const MOST_STEPS: usize = 1_000_000;

/// What the server has sent and dropped so far.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Counts {
    pub sip_sent: usize,
    pub media_sent: usize,
    pub media_dropped: usize,
    pub malformed: usize,
    pub stray: usize,
    pub garbage: usize,
}

/// What is on its way to each of the phones' sockets.
#[derive(Default)]
pub struct Wire {
    inboxes: BTreeMap<SocketAddr, VecDeque<Vec<u8>>>,
    pub counts: Counts,
}

impl Wire {
    pub fn open(&mut self, ip: IpAddr) -> SocketAddr {
        let address = (ip, u16::try_from(30_000 + self.inboxes.len()).unwrap()).into();
        self.inboxes.insert(address, VecDeque::new());
        address
    }

    pub fn put(&mut self, to: SocketAddr, bytes: &[u8]) {
        self.inboxes.entry(to).and_modify(|inbox| inbox.push_back(bytes.into()));
    }

    pub fn take(&mut self, address: SocketAddr) -> Option<Vec<u8>> {
        self.inboxes.get_mut(&address)?.pop_front()
    }
}

#[expect(clippy::large_enum_variant, reason = "nearly every job is an effect")]
pub enum Job {
    Effect(Effect),
    Datagram(SessionId, Datagram),
    CloseMedia(SessionId),
}

impl Job {
    fn mailbox(&self) -> String {
        match self {
            Self::Effect(Effect::User(owner, _) | Effect::Trunk(owner, _)) => format!("{owner:?}"),
            Self::Effect(Effect::Group(id, _)) => id.to_string(),
            Self::Effect(Effect::StartSession(session)) => session.key().to_string(),
            Self::Effect(Effect::Session(id, _)) => id.to_string(),
            Self::Effect(Effect::StartFanOut(fan_out)) => fan_out.key().to_string(),
            Self::Effect(Effect::FanOut(id, _)) => id.to_string(),
            Self::Effect(Effect::Media(id, _)) | Self::Datagram(id, ..) | Self::CloseMedia(id) => {
                format!("media of {id}")
            }
            Self::Effect(Effect::Aliases(_)) => "aliases".into(),
            Self::Effect(_) => "transport".into(),
        }
    }
}

pub struct Server {
    pub(super) now: Time,
    pub(super) config: Config,
    pub(super) rng: Rng,
    pub(super) queue: VecDeque<Job>,
    pub(super) users: Shelf<User>,
    pub(super) groups: Shelf<Group>,
    pub(super) sessions: Shelf<Session>,
    pub(super) fan_outs: Shelf<FanOut>,
    pub(super) aliases: Shelf<Aliases>,
    pub(super) trunks: Shelf<Trunk>,
    pub(super) media: Media,
    pub(super) wire: Wire,
    pub(super) held: bool,
    pub(super) shuffle: Option<Rng>,
    pub(super) restores: bool,
    pub(super) fetches: Vec<(GroupId, Option<String>)>,
    registered: BTreeMap<Flow, BTreeSet<Owner>>,
}

impl Server {
    pub(super) fn new(config: Config) -> Self {
        Self {
            now: Time::EPOCH + START,
            config,
            rng: Rng::new([3, 4]),
            queue: VecDeque::new(),
            users: Shelf::default(),
            groups: Shelf::default(),
            sessions: Shelf::default(),
            fan_outs: Shelf::default(),
            aliases: Shelf::default(),
            trunks: Shelf::default(),
            media: Media::default(),
            wire: Wire::default(),
            held: false,
            shuffle: None,
            restores: false,
            fetches: Vec::new(),
            registered: BTreeMap::new(),
        }
    }

    pub(super) fn receive_sip(&mut self, flow: Flow, bytes: &[u8]) {
        let registered = self.registered.entry(flow).or_default();
        let door = Door { now: self.now, config: &self.config, flow, registered };
        let effect = match door.admit(&Bytes::copy_from_slice(bytes)) {
            Admission::Deliver(owner, input) => Effect::User(owner, input),
            Admission::Trunk(owner, input) => Effect::Trunk(owner, input),
            Admission::Reply(packet) => Effect::Send(packet),
            Admission::Malformed(packet) => {
                self.wire.counts.malformed += 1;
                Effect::Send(packet)
            }
            Admission::Stray => return self.wire.counts.stray += 1,
            Admission::Garbage => return self.wire.counts.garbage += 1,
        };
        self.queue.push_back(Job::Effect(effect));
    }

    pub(super) fn run(&mut self) {
        let finished = self.held || (0..MOST_STEPS).any(|_| !self.step());
        assert!(finished, "the cores keep each other busy for ever");
    }

    pub(super) fn step(&mut self) -> bool {
        let mut next = 0;
        if let Some(rng) = self.shuffle.as_mut().filter(|_| !self.queue.is_empty()) {
            let mailbox = self.queue[rng.next_u32() as usize % self.queue.len()].mailbox();
            next = self.queue.iter().position(|job| job.mailbox() == mailbox).unwrap();
        }
        match self.queue.remove(next) {
            Some(Job::Effect(effect)) => self.perform(effect),
            Some(Job::Datagram(id, datagram)) => self.relay_datagram(id, &datagram),
            Some(Job::CloseMedia(id)) => self.media.close(id),
            None => return false,
        }
        true
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Send(packet) => {
                self.wire.counts.sip_sent += 1;
                self.wire.put(packet.flow.remote, &packet.bytes);
            }
            Effect::Registered(flow, user) => {
                self.registered.entry(flow).or_default().insert(user);
            }
            Effect::Deregistered(flow, user) => {
                self.registered.entry(flow).or_default().remove(&user);
            }
            Effect::User(owner, input) => self.deliver::<User>(owner, input),
            Effect::Group(id, input) => self.deliver::<Group>(id, input),
            Effect::StartSession(session) => {
                self.media.start(session.key());
                self.sessions.put(*session);
            }
            Effect::Session(id, SessionInput::Crash) => self.crash(id),
            Effect::Session(id, input) => self.deliver::<Session>(id, input),
            Effect::StartFanOut(fan_out) if self.sessions.has(&fan_out.key().session) => {
                self.fan_outs.put(*fan_out);
            }
            Effect::StartFanOut(_) => {}
            Effect::FanOut(id, input) => self.deliver::<FanOut>(id, input),
            Effect::Media(id, input) => self.tell_media(id, input),
            Effect::Anchor(id, input) => self.tell_anchor(id, input),
            Effect::Aliases(input) => self.deliver::<Aliases>((), input),
            Effect::Trunk(owner, input) => self.deliver::<Trunk>(owner, input),
            Effect::Fetch(group, etag) => self.fetches.push((group, etag)),
        }
    }

    pub(super) fn advance(&mut self, span: Duration) {
        let end = self.now + span;
        let mut steps = 0;
        while let Some(next) = self.deadline().filter(|next| *next <= end) {
            steps = if next > self.now { 0 } else { steps + 1 };
            assert!(steps < 1000, "a deadline that has come is never cleared");
            self.now = self.now.max(next);
            self.tick_relays();
            self.run();
            self.tick::<User>();
            self.tick::<Trunk>();
            self.tick::<Group>();
            self.tick::<Session>();
            self.tick::<FanOut>();
            self.run();
        }
        self.now = end;
    }

    fn deadline(&self) -> Option<Time> {
        earliest([
            self.users.deadline(),
            self.trunks.deadline(),
            self.groups.deadline(),
            self.sessions.deadline(),
            self.fan_outs.deadline(),
            self.media.deadline(),
        ])
    }
}
