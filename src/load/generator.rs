//! Drives every radio of a run: first through logging in, then through its group's call.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use mcptt_base::{Table, Time, Timed};
use mcptt_client::{Command, Event};

use super::Error;
use super::conversation::{Conversation, Effects};
use super::roster::{Roster, Seat};
use super::tally::Tally;
use crate::radio::{Fleet, Handset, Report};

/// Few enough that their requests fit in the server's receive buffer.
const CONCURRENT_LOGINS: usize = 32;
const TIME_TO_LOG_IN: Duration = Duration::from_secs(20);
/// Shares no factor with a frame's 20 ms, so that the talkers do not all send at one instant.
const CALL_SPACING: Duration = Duration::from_millis(7);

pub struct Generator<'a> {
    roster: &'a Roster,
    fleet: Fleet<Seat>,
    handsets: BTreeMap<Seat, Handset>,
}

impl<'a> Generator<'a> {
    pub fn new(server: SocketAddr, roster: &'a Roster) -> Result<Self, Error> {
        let mut fleet = Fleet::new(server);
        let add = |seat| Ok((seat, fleet.add(seat, roster.profile(seat).clone())?));
        let handsets = roster.seats().map(add).collect::<Result<_, _>>();
        let handsets = handsets.map_err(|error| Error::Io("open the radios' sockets", error))?;
        Ok(Self { roster, fleet, handsets })
    }

    /// Logs every radio in, and affiliates it to its group.
    pub async fn log_in(&mut self) -> Result<(), Error> {
        let roster = self.roster;
        let failed =
            |seat, cause| Error::Login { user: roster.profile(seat).id.to_string(), cause };
        let (mut waiting, mut deadlines) = (roster.seats(), BTreeMap::<Seat, Time>::new());
        loop {
            for seat in waiting.by_ref().take(CONCURRENT_LOGINS - deadlines.len()) {
                self.handsets[&seat].command(Command::LogIn)?;
                deadlines.insert(seat, self.fleet.now() + TIME_TO_LOG_IN);
            }
            // Seats start in order, so the first has waited longest.
            let Some((&slowest, &deadline)) = deadlines.first_key_value() else { return Ok(()) };
            let Some(Report { radio: seat, event, .. }) = self.fleet.next_before(deadline).await
            else {
                return Err(failed(slowest, format!("not done within {TIME_TO_LOG_IN:?}")));
            };
            let group = &roster.groups[seat.group].id;
            match event {
                Event::LoggedIn => {
                    self.handsets[&seat].command(Command::Affiliate(vec![group.clone()]))?
                }
                Event::Affiliated(groups) if groups.contains(group) => _ = deadlines.remove(&seat),
                Event::Refused(procedure, rejection) => {
                    return Err(failed(seat, format!("{procedure} was refused with {rejection}")));
                }
                Event::Disconnected(cause) => return Err(failed(seat, cause.to_string())),
                _ => {}
            }
        }
    }

    /// Runs one call in each group, so that all of them overlap for `duration`.
    pub async fn converse(&mut self, duration: Duration) -> Tally {
        let groups = &self.roster.groups;
        let ramp = CALL_SPACING * (groups.len() as u32 - 1);
        let (mut calls, mut start) = (Table::default(), self.fleet.now());
        for (index, group) in groups.iter().enumerate() {
            calls.put(index, Conversation::new(group, start..start + ramp + duration));
            start += CALL_SPACING;
        }

        let mut effects = Effects::default();
        while let Some(deadline) = calls.deadline() {
            let group = match self.fleet.next_before(deadline).await {
                Some(Report { radio: Seat { group, member }, at, event }) => {
                    calls.update(group, |call: &mut Conversation| {
                        call.on_event(at, member, event, &mut effects)
                    });
                    group
                }
                None => {
                    let now = self.fleet.now();
                    let Some((group, mut call)) = calls.take_due(now) else { continue };
                    call.on_deadline(now, &mut effects);
                    calls.put(group, call);
                    group
                }
            };
            for (member, command) in effects.commands.drain(..) {
                // A radio that has stopped fails its own call, by its report or by its silence.
                _ = self.handsets[&Seat { group, member }].command(command);
            }
        }
        effects.tally
    }
}
