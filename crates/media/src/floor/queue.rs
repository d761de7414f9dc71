//! The requests that wait for the floor: by priority, then in order of arrival.

use serde::{Deserialize, Serialize};

use super::party::Party;
use super::{Body, Position, Urgency};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Request {
    pub party: Party,
    pub urgency: Urgency,
    /// The effective priority.
    pub priority: u8,
}

impl Request {
    /// The one ranking of requests, for both queueing and pre-emption.
    pub fn rank(self) -> (Urgency, u8) {
        (self.urgency, self.priority)
    }

    pub fn outranks(self, other: Self) -> bool {
        self.rank() > other.rank()
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Waiting {
    request: Request,
    /// The position that the participant was last told.
    told: Option<Position>,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub(super) struct Queue(Vec<Waiting>);

impl Queue {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Request> {
        self.0.iter().map(|waiting| waiting.request)
    }

    /// The other participants' requests that come before this one, whether it is queued or not.
    pub fn ahead_of(&self, request: Request) -> impl Iterator<Item = Request> {
        self.iter()
            .take_while(move |other| *other != request && !request.outranks(*other))
            .filter(move |other| other.party != request.party)
    }

    pub fn contains(&self, request: Request) -> bool {
        self.0.iter().any(|waiting| waiting.request == request)
    }

    pub fn get(&self, party: Party) -> Option<Request> {
        self.iter().find(|request| request.party == party)
    }

    pub fn insert(&mut self, request: Request) {
        let index = self.0.partition_point(|ahead| !request.outranks(ahead.request));
        self.0.insert(index, Waiting { request, told: None });
    }

    pub fn remove(&mut self, party: Party) {
        self.0.retain(|waiting| waiting.request.party != party);
    }

    /// The Floor Queue Position Info for `party`, queued or not.
    pub fn position_info(&self, party: Party) -> Body {
        match self.0.iter().zip(positions()).find(|(waiting, _)| waiting.request.party == party) {
            Some((waiting, position)) => waiting.info(position),
            None => Body::QueuePositionInfo { position: Position::NotQueued, priority: 0 },
        }
    }

    /// The Floor Queue Position Info for each request that is new or has moved since the last call.
    pub fn take_changes(&mut self) -> Vec<(Party, Body)> {
        let change = |(waiting, position): (&mut Waiting, Position)| {
            let moved = waiting.told.replace(position) != Some(position);
            moved.then(|| (waiting.request.party, waiting.info(position)))
        };
        self.0.iter_mut().zip(positions()).filter_map(change).collect()
    }
}

impl Waiting {
    fn info(&self, position: Position) -> Body {
        Body::QueuePositionInfo { position, priority: self.request.priority }
    }
}

fn positions() -> impl Iterator<Item = Position> {
    (1..=Position::LAST).map(Position::At)
}
