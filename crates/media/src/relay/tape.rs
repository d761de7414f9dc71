//! Speech and floor announcements kept with their timing: the recording, and each leg's delay line.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use mcptt_base::{Time, Timed};
use serde::{Deserialize, Serialize};

use super::speech::Stored;
use crate::floor::Message;

/// About a minute of the highest AMR-WB mode, in both packings.
const RECORDING_BYTES: usize = 640 * 1024;
/// Room for a whole recording, and for live speech that is denser than what it replaces.
const LINE_BYTES: usize = 2 * RECORDING_BYTES;
/// Charged for each item, so that the byte limits bound the number of items too.
const ITEM_OVERHEAD: usize = 64;
/// Longer gaps are cut to this. It exceeds the longest packet (240 ms) and the spacing of comfort
/// noise (160 ms), so speech itself keeps its pace.
const LONGEST_PAUSE: Duration = Duration::from_millis(300);
/// Floor Taken goes to another port than speech, and needs a head start to arrive before it.
const ANNOUNCEMENT_LEAD: Duration = Duration::from_millis(20);
/// Playout that is later than this slips, where making up the time would send a burst.
const LATENESS: Duration = Duration::from_millis(40);
/// Speech that is no further behind than this is sent at once, since a jitter buffer takes three
/// frames. The leg would otherwise stay behind until a long pause.
const SHORT_LAG: Duration = Duration::from_millis(60);

/// A Floor Taken, Floor Idle or Floor Release Multi Talker.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Announcement {
    pub ssrc: u32,
    pub message: Message,
}

/// Shared, since every leg that is catching up holds the same ones.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Item {
    Speech(Arc<Stored>),
    Announcement(Arc<Announcement>),
}

impl Item {
    fn size(&self) -> usize {
        match self {
            Self::Speech(speech) => ITEM_OVERHEAD + speech.size(),
            Self::Announcement(_) => ITEM_OVERHEAD + size_of::<Announcement>(),
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    /// How long after the previous entry this one came.
    gap: Duration,
    came: Time,
    pub item: Item,
}

impl Entry {
    /// Whether playout shortens the pause before this entry.
    pub fn follows_cut(&self) -> bool {
        self.gap > LONGEST_PAUSE
    }
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
struct Tape {
    entries: VecDeque<Entry>,
    size: usize,
    newest: Time,
    /// The last announcement put in. Repeats of it would keep a pause from collapsing.
    announced: Option<Arc<Announcement>>,
}

impl Tape {
    fn push(&mut self, now: Time, item: Item) {
        self.push_after(now - self.newest, now, item);
    }

    fn push_after(&mut self, gap: Duration, now: Time, item: Item) {
        if let Item::Announcement(new) = &item {
            if self.announced.as_ref().is_some_and(|old| old.message.announces_same(&new.message)) {
                return;
            }
            self.announced = Some(new.clone());
        }
        self.size += item.size();
        self.newest = now;
        self.entries.push_back(Entry { gap, came: now, item });
    }
}

/// The start of a call's speech, kept for invitees who answer after the caller began to talk.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Recording {
    length: Duration,
    first_speech: Option<Time>,
    tape: Tape,
    /// Whether an invitee has heard the start, live or replayed.
    played: bool,
}

impl Recording {
    pub fn new(length: Duration) -> Self {
        Self { length, first_speech: None, tape: Tape::default(), played: false }
    }

    pub fn is_full(&self, now: Time) -> bool {
        self.tape.size >= RECORDING_BYTES
            || self.first_speech.is_some_and(|start| now - start >= self.length)
    }

    /// The first words have reached somebody, and anyone later is better off hearing the present.
    pub fn is_spent(&self, now: Time) -> bool {
        self.played && self.is_full(now)
    }

    /// `floor` is the announcement in force, which opens the recording.
    pub fn add_speech(&mut self, now: Time, speech: Item, floor: Option<&Arc<Announcement>>) {
        if self.first_speech.is_some() {
            return self.add(now, speech);
        }
        self.first_speech = Some(now);
        if let Some(floor) = floor {
            self.tape.push_after(Duration::ZERO, now, Item::Announcement(floor.clone()));
        }
        self.tape.push_after(ANNOUNCEMENT_LEAD, now, speech);
    }

    /// Nothing is kept from before the first speech.
    pub fn add(&mut self, now: Time, item: Item) {
        if self.first_speech.is_some() && !self.is_full(now) {
            self.tape.push(now, item);
        }
    }

    /// The delay line for a leg that joins now, unless it has missed nothing.
    pub fn play(&mut self, now: Time) -> Option<Line> {
        self.played = true;
        self.first_speech.map(|_| Line { tape: self.tape.clone(), due: now })
    }
}

/// What one leg has yet to hear. Once it has run empty the leg is live, and the line is dropped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Line {
    tape: Tape,
    /// When the first entry is to be played.
    due: Time,
}

impl Line {
    pub fn push(&mut self, now: Time, item: Item) {
        self.tape.push(now, item);
    }

    /// The leg has spoken, so the next announcement may be its reply and is kept even if a repeat.
    pub fn expect_reply(&mut self) {
        self.tape.announced = None;
    }

    pub fn overflows(&self) -> bool {
        self.tape.size > LINE_BYTES
    }

    pub fn is_empty(&self) -> bool {
        self.tape.entries.is_empty()
    }

    /// The announcement that would have been played last.
    pub fn into_last_announcement(self) -> Option<Item> {
        let mut items = self.tape.entries.into_iter().map(|entry| entry.item);
        items.rfind(|item| matches!(item, Item::Announcement(_)))
    }

    pub fn pop_due(&mut self, now: Time) -> Option<Entry> {
        let entry = self.tape.entries.pop_front_if(|_| self.due <= now)?;
        self.tape.size -= entry.item.size();
        if now - self.due > LATENESS {
            self.due = now;
        }
        if let Some(next) = self.tape.entries.front() {
            let paced = self.due + next.gap.min(LONGEST_PAUSE);
            let is_speech = matches!((&entry.item, &next.item), (Item::Speech(_), Item::Speech(_)));
            if !is_speech || paced - next.came > SHORT_LAG {
                self.due = paced;
            }
        }
        Some(entry)
    }
}

impl Timed for Line {
    fn deadline(&self) -> Option<Time> {
        Some(self.due)
    }
}
