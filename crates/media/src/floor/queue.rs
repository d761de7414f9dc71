//! The requests that wait for the floor: by priority, then in order of arrival.

use serde::{Deserialize, Serialize};

use super::{Body, Position, Urgency};
use crate::LegId;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Request {
    pub leg: LegId,
    pub urgency: Urgency,
    /// The effective priority.
    pub priority: u8,
}

impl Request {
    /// The one ranking of requests, for both queueing and pre-emption.
    pub fn outranks(self, other: Self) -> bool {
        (self.urgency, self.priority) > (other.urgency, other.priority)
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

    pub fn head(&self) -> Option<Request> {
        self.0.first().map(|waiting| waiting.request)
    }

    pub fn contains(&self, request: Request) -> bool {
        self.0.iter().any(|waiting| waiting.request == request)
    }

    pub fn get(&self, leg: LegId) -> Option<Request> {
        self.0.iter().map(|waiting| waiting.request).find(|request| request.leg == leg)
    }

    pub fn insert(&mut self, request: Request) {
        let index = self.0.partition_point(|ahead| !request.outranks(ahead.request));
        self.0.insert(index, Waiting { request, told: None });
    }

    pub fn remove(&mut self, leg: LegId) {
        self.0.retain(|waiting| waiting.request.leg != leg);
    }

    /// Takes out the last request if there are more than `depth`.
    pub fn overflow(&mut self, depth: usize) -> Option<Request> {
        let excess = self.0.len() > depth;
        self.0.pop_if(|_| excess).map(|waiting| waiting.request)
    }

    /// The Floor Queue Position Info for `leg`, queued or not.
    pub fn position_info(&self, leg: LegId) -> Body {
        match self.0.iter().zip(positions()).find(|(waiting, _)| waiting.request.leg == leg) {
            Some((waiting, position)) => waiting.info(position),
            None => Body::QueuePositionInfo { position: Position::NotQueued, priority: 0 },
        }
    }

    /// The Floor Queue Position Info for each request that is new or has moved since the last call.
    pub fn take_changes(&mut self) -> Vec<(LegId, Body)> {
        let change = |(waiting, position): (&mut Waiting, Position)| {
            let moved = waiting.told.replace(position) != Some(position);
            moved.then(|| (waiting.request.leg, waiting.info(position)))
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
