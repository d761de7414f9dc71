//! Stands in for the actors: one queue of effects, and the door in front of it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::{IpAddr, Ipv6Addr};

use bytes::Bytes;
use mcptt_base::{Rng, Time, earliest};
use mcptt_call::door::{Admission, Door, Ledger};
use mcptt_call::token::KeySet;
use mcptt_call::view::{CallRecord, Observation};
use mcptt_call::{
    Aliases, Config, Core, Effect, FanOut, Group, GroupId, Load, Session, SessionId, SessionInput,
    Trunk, User,
};
use mcptt_sip::{Flow, Owner, Packet};

use super::media::{Datagram, Media};
use super::shelf::Shelf;
use super::store::Store;
use super::world::{Link, Parcel};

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

impl std::ops::Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            sip_sent: self.sip_sent + other.sip_sent,
            media_sent: self.media_sent + other.media_sent,
            media_dropped: self.media_dropped + other.media_dropped,
            malformed: self.malformed + other.malformed,
            stray: self.stray + other.stray,
            garbage: self.garbage + other.garbage,
        }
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
    pub(super) load: Load,
    pub(super) records: Vec<CallRecord>,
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
    pub(super) outbox: VecDeque<Parcel>,
    pub(super) counts: Counts,
    pub(super) link: Link,
    pub(super) restores: bool,
    pub(super) fetches: Vec<(GroupId, Option<String>)>,
    pub(super) store: Option<Store>,
    pub(super) is_down: bool,
    /// The connections that have died with an earlier process.
    pub(super) severed: BTreeSet<Flow>,
    pub(super) registered: BTreeMap<Flow, BTreeSet<Owner>>,
    v4: IpAddr,
    v6: Option<IpAddr>,
    pub(super) ledger: Ledger,
    pub(super) keys: KeySet,
}

impl Server {
    pub(super) fn new(place: usize, v4: IpAddr, config: Config, now: Time) -> Self {
        Self {
            now,
            load: Load::Normal,
            records: Vec::new(),
            config,
            rng: Rng::new([3, 4 + place as u64]),
            queue: VecDeque::new(),
            users: Shelf::default(),
            groups: Shelf::default(),
            sessions: Shelf::default(),
            fan_outs: Shelf::default(),
            aliases: Shelf::default(),
            trunks: Shelf::default(),
            media: Media::default(),
            outbox: VecDeque::new(),
            counts: Counts::default(),
            link: Link::default(),
            restores: false,
            fetches: Vec::new(),
            store: None,
            is_down: false,
            severed: BTreeSet::new(),
            registered: BTreeMap::new(),
            v4,
            // Loopback has only the one.
            v6: (place == 0).then_some(Ipv6Addr::LOCALHOST.into()),
            ledger: Ledger::default(),
            keys: KeySet::default(),
        }
    }

    pub(super) fn ip(&self, v4: bool) -> Option<IpAddr> {
        if v4 { Some(self.v4) } else { self.v6 }
    }

    pub(super) fn receive_sip(&mut self, flow: Flow, bytes: &[u8]) {
        self.severed.remove(&flow);
        let registered = self.registered.entry(flow).or_default();
        let (ledger, keys) = (&self.ledger, &self.keys);
        let door = Door {
            now: self.now,
            load: self.load,
            config: &self.config,
            flow,
            registered,
            ledger,
            keys,
        };
        let effect = match door.admit(&Bytes::copy_from_slice(bytes)) {
            Admission::Deliver(owner, input) => Effect::User(owner, input),
            Admission::Trunk(owner, input) => Effect::Trunk(owner, input),
            Admission::Noted(entry, owner, input) => {
                self.perform(Effect::Note(entry));
                Effect::User(owner, input)
            }
            Admission::UnknownKey(postponed) => Effect::Send(postponed.refusal),
            Admission::Reply(packet) => Effect::Send(packet),
            Admission::Refused(entry, packet) => {
                self.perform(Effect::Note(entry));
                Effect::Send(packet)
            }
            Admission::Malformed(packet) => {
                self.counts.malformed += 1;
                Effect::Send(packet)
            }
            Admission::Stray => return self.counts.stray += 1,
            Admission::Garbage => return self.counts.garbage += 1,
        };
        self.queue.push_back(Job::Effect(effect));
    }

    /// A connection could not be made.
    pub(super) fn bounce(&mut self, packet: &Packet) {
        self.queue.extend(Effect::unsent(packet).map(Job::Effect));
    }

    pub(super) fn step(&mut self, shuffle: Option<&mut Rng>) {
        let mut next = 0;
        if let Some(rng) = shuffle {
            let mailbox = self.queue[rng.next_u32() as usize % self.queue.len()].mailbox();
            next = self.queue.iter().position(|job| job.mailbox() == mailbox).unwrap();
        }
        match self.queue.remove(next) {
            Some(Job::Effect(effect)) => self.perform(effect),
            Some(Job::Datagram(id, datagram)) => self.relay_datagram(id, &datagram),
            Some(Job::CloseMedia(id)) => self.media.close(id),
            None => {}
        }
    }

    fn perform(&mut self, effect: Effect) {
        match effect {
            Effect::Send(packet) => {
                self.counts.sip_sent += 1;
                self.outbox.push_back(Parcel::Sip(packet));
            }
            Effect::Commit => {}
            Effect::Registered(flow, user) => {
                self.registered.entry(flow).or_default().insert(user);
            }
            Effect::Deregistered(flow, user) => {
                self.registered.entry(flow).or_default().remove(&user);
            }
            Effect::Note(entry) => self.queue.extend(self.ledger.enter(entry).map(Job::Effect)),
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
            Effect::Observed(Observation::Ended(record)) => self.records.push(*record),
            Effect::Observed(Observation::Answered(_)) => {}
            Effect::Fetch(group, etag) => self.fetches.push((group, etag)),
        }
    }

    pub(super) fn tick_cores(&mut self) {
        self.tick::<User>();
        self.tick::<Trunk>();
        self.tick::<Group>();
        self.tick::<Session>();
        self.tick::<FanOut>();
    }

    pub(super) fn deadline(&self) -> Option<Time> {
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
