//! What a user does next.

use mcptt_base::Time;
use mcptt_call::body::AmbientType;
use mcptt_client::{
    Alert, CallKind, CallRequest, Callee, Command, Floor, Modification, Participants,
};
use mcptt_media::floor::Urgency;

use super::Person;
use crate::dice::Dice;
use crate::speech::Audience;
use crate::town::{ALIAS, CHAT, GROUPS, Name, PATROL, STAFF, STRANGER, TAG, TEMPORARY, Town, id};

/// What must succeed at some time.
pub const KINDS: [&str; 11] = [
    "prearranged calls",
    "chat calls",
    "partner calls",
    "temporary group calls",
    "broadcast calls",
    "private calls",
    "duplex calls",
    "first-to-answer calls",
    "ambient listening calls",
    "ad hoc calls",
    "pre-established sessions",
];

const URGENCIES: [Urgency; 2] = [Urgency::Emergency, Urgency::ImminentPeril];

impl Person {
    pub fn groups(&self) -> Vec<Name> {
        let is_own = |group: &Name| Town::default().members(group).contains(&self.name);
        GROUPS.into_iter().filter(|group| self.name == STRANGER || is_own(group)).collect()
    }

    pub fn whim(&mut self, now: Time, dice: &mut Dice) -> Vec<Command> {
        let group = dice.pick(&self.groups());
        let command = match dice.below(100) {
            0..60 if !self.is_logged_in => return vec![Command::LogIn, self.affiliation(dice)],
            0..70 if std::mem::take(&mut self.is_ringing) => Command::Answer,
            0..84 if self.is_in_call => return Vec::from_iter(self.whim_in_call(now, dice)),
            0..30 => self.call(group, dice),
            30..33 if self.name != STRANGER => {
                self.audience = Audience::Unknown;
                Command::Rejoin
            }
            84..88 => self.affiliation(dice),
            88..92 => Command::PreEstablish,
            92 => Command::ReleasePreEstablished,
            93 => Command::ActivateAliases(Vec::from_iter(dice.percent(70).then(|| id(ALIAS)))),
            94 => Command::TakeOverAlias(id(ALIAS)),
            95 => Command::Alert(Alert::Raise(id(group))),
            96 => Command::Alert(Alert::Cancel(id(group), None)),
            97 if self.name != STRANGER => Command::Alert(Alert::RaiseAdhoc(participants(dice))),
            98 if dice.percent(50) => Command::LogOff,
            _ => return Vec::new(),
        };
        vec![command]
    }

    pub fn affiliation(&self, dice: &mut Dice) -> Command {
        let wanted =
            self.groups().into_iter().filter(|group| *group != TEMPORARY && dice.percent(90));
        Command::Affiliate(wanted.map(id).collect())
    }

    fn whim_in_call(&mut self, now: Time, dice: &mut Dice) -> Option<Command> {
        Some(match dice.below(100) {
            0..70 if std::mem::take(&mut self.is_pressing) => Command::Release,
            0..35 => {
                self.is_pressing = true;
                Command::Press
            }
            35..50 => {
                self.babble = Some((now, 50));
                return None;
            }
            50..55 => Command::Upgrade(dice.pick(&URGENCIES)),
            55..60 => Command::Downgrade,
            60..64 => Command::Modify(Modification::Add(vec![id(dice.pick(&STAFF))])),
            64..66 => Command::Modify(Modification::Remove(vec![id(dice.pick(&STAFF))])),
            66..68 => Command::ReleaseForAll,
            68..92 => Command::HangUp,
            _ => return None,
        })
    }

    fn call(&mut self, group: Name, dice: &mut Dice) -> Command {
        let [one, two] = [(); 2].map(|()| dice.pick(&STAFF));
        let (to_group, to_one) = (Audience::Group(group), Audience::Parties(vec![one]));
        let private = CallKind::Private(Callee::User(id(one)));
        let (what, kind, audience) = match dice.below(if self.name == STRANGER { 9 } else { 18 }) {
            0..9 if group == CHAT => ("chat calls", CallKind::Chat(id(group)), to_group),
            0..2 => ("broadcast calls", CallKind::Broadcast(id(group)), to_group),
            2..9 => {
                let what = match group {
                    PATROL => "partner calls",
                    TEMPORARY => "temporary group calls",
                    _ => "prearranged calls",
                };
                (what, CallKind::Prearranged(id(group)), to_group)
            }
            9 => ("private calls", private, to_one),
            10 => ("private calls", CallKind::Private(Callee::Alias(id(ALIAS))), Audience::Staff),
            11 | 12 => ("duplex calls", private, to_one),
            13 => {
                let kind = CallKind::FirstToAnswer(vec![id(one), id(two)]);
                ("first-to-answer calls", kind, Audience::Parties(vec![one, two]))
            }
            14 | 15 => {
                let sort = dice.pick(&[AmbientType::RemoteInit, AmbientType::LocalInit]);
                ("ambient listening calls", CallKind::AmbientListening(id(one), sort), to_one)
            }
            _ => ("ad hoc calls", CallKind::Adhoc(participants(dice)), Audience::Staff),
        };
        let floor = match what {
            "duplex calls" => Floor::Uncontrolled,
            _ => dice.pick(&[Floor::Requested, Floor::NotRequested]),
        };
        let urgency = if dice.percent(15) { dice.pick(&URGENCIES) } else { Urgency::Normal };
        self.enter(audience);
        (self.attempt, self.is_pressing) = (Some(what), floor == Floor::Requested);
        Command::Call(CallRequest { floor, urgency, ..CallRequest::new(kind) })
    }
}

fn participants(dice: &mut Dice) -> Participants {
    match dice.percent(50) {
        true => Participants::Listed((0..3).map(|_| id(dice.pick(&STAFF))).collect()),
        false => Participants::Matching(vec![TAG.into()]),
    }
}
