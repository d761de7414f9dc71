//! Plays delayed speech to the legs that are catching up after an unconfirmed answer.

use mcptt_base::{Table, Time, Timed};
use serde::{Deserialize, Serialize};

use super::leg::Leg;
use super::speech::Scratch;
use super::tape::{Item, Line};
use super::{DropReason, Sink};
use crate::LegId;

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Playout {
    lines: Table<LegId, Line>,
    #[serde(skip)]
    scratch: Scratch,
}

impl Playout {
    pub fn start(&mut self, id: LegId, line: Line) {
        self.lines.put(id, line);
    }

    pub fn stop(&mut self, id: LegId) {
        self.lines.take(id);
    }

    pub fn delays(&self, id: LegId) -> bool {
        self.lines.get(id).is_some()
    }

    pub fn expect_reply(&mut self, id: LegId) {
        self.lines.update(id, Line::expect_reply);
    }

    /// Puts `item` at the end of the leg's line. If that overflows, the leg skips to the present.
    pub fn delay(&mut self, now: Time, id: LegId, leg: &mut Leg, item: Item, sink: &mut impl Sink) {
        let Some(mut line) = self.lines.take(id) else { return };
        line.push(now, item);
        if !line.overflows() {
            return self.lines.put(id, line);
        }
        sink.dropped(DropReason::Backlog);
        leg.history.in_stream = false;
        if let Some(announcement) = line.into_last_announcement() {
            self.send(leg, &announcement, sink);
        }
    }

    /// The leg whose turn it is, if any.
    pub fn take_due(&mut self, now: Time) -> Option<(LegId, Line)> {
        self.lines.take_due(now)
    }

    /// Plays what is due of a line from [`Self::take_due`], and keeps the rest.
    pub fn play(
        &mut self,
        now: Time,
        id: LegId,
        leg: &mut Leg,
        mut line: Line,
        sink: &mut impl Sink,
    ) {
        while let Some(entry) = line.pop_due(now) {
            leg.history.in_stream &= !entry.follows_cut();
            self.send(leg, &entry.item, sink);
        }
        if line.is_empty() {
            // The rest of the lag comes out of the current pause.
            leg.history.in_stream = false;
        } else {
            self.lines.put(id, line);
        }
    }

    fn send(&mut self, leg: &mut Leg, item: &Item, sink: &mut impl Sink) {
        match item {
            Item::Speech(speech) => {
                if !speech.send(leg, &mut self.scratch, sink) {
                    sink.dropped(DropReason::Malformed);
                }
            }
            Item::Announcement(floor) => {
                leg.send_floor(&mut floor.message.encode(floor.ssrc), floor.ssrc, sink);
            }
        }
    }
}

impl Timed for Playout {
    fn deadline(&self) -> Option<Time> {
        self.lines.deadline()
    }
}
