//! The coded values of floor control messages (TS 24.380 §8.2.2, §8.2.3).

use std::ops::BitOr;

use serde::{Deserialize, Serialize};

use crate::app::{ACK_BIT, codes};
use crate::floor::Urgency;

/// A message's subtype, without the acknowledgement bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Request = 0,
    Granted = 1,
    Taken = 2,
    Deny = 3,
    Release = 4,
    Idle = 5,
    Revoke = 6,
    RevokeRequest = 7,
    QueuePositionRequest = 8,
    QueuePositionInfo = 9,
    Ack = 10,
    UnicastMediaFlowControl = 11,
    QueuedFloorRequests = 14,
    ReleaseMultiTalker = 15,
}

impl Kind {
    pub(super) fn from_subtype(subtype: u8) -> Option<Self> {
        Some(match subtype & !ACK_BIT {
            0 => Self::Request,
            1 => Self::Granted,
            2 => Self::Taken,
            3 => Self::Deny,
            4 => Self::Release,
            5 => Self::Idle,
            6 => Self::Revoke,
            7 => Self::RevokeRequest,
            8 => Self::QueuePositionRequest,
            9 => Self::QueuePositionInfo,
            10 => Self::Ack,
            11 => Self::UnicastMediaFlowControl,
            14 => Self::QueuedFloorRequests,
            15 => Self::ReleaseMultiTalker,
            _ => return None,
        })
    }

    pub(super) fn may_require_ack(self) -> bool {
        !matches!(
            self,
            Self::Request
                | Self::Revoke
                | Self::RevokeRequest
                | Self::QueuePositionRequest
                | Self::Ack
                | Self::ReleaseMultiTalker
        )
    }
}

codes! {
    /// §8.2.6.2.
    DenyCause {
        AnotherHasPermission = 1,
        InternalError = 2,
        OnlyOneParticipant = 3,
        RetryAfterRunning = 4,
        ReceiveOnly = 5,
        NoResources = 6,
        QueueFull = 7,
    }
}

codes! {
    /// §8.2.10.2.
    RevokeCause {
        OnlyOneClient = 1,
        BurstTooLong = 2,
        NoPermission = 3,
        PreEmpted = 4,
        NoResources = 6,
        RevokedByAnother = 7,
    }
}

codes! {
    /// Who sends a Floor Ack (§8.2.3.12).
    Source {
        Participant = 0,
        ParticipatingFunction = 1,
        ControllingFunction = 2,
        NonControllingFunction = 3,
    }
}

/// A place in the queue (§8.2.3.5).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Position {
    /// The head is 1.
    At(u8),
    NotQueued,
    Unknown,
}

impl Position {
    pub(crate) const LAST: u8 = 253;

    pub(super) fn code(self) -> u8 {
        match self {
            Self::At(place @ ..=Self::LAST) => place,
            Self::NotQueued => 254,
            Self::At(_) | Self::Unknown => 255,
        }
    }

    pub(super) fn from_code(code: u8) -> Self {
        match code {
            254 => Self::NotQueued,
            255 => Self::Unknown,
            place => Self::At(place),
        }
    }
}

/// The Floor Indicator's bits (§8.2.3.15).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Indicator(pub u16);

impl Indicator {
    pub const NORMAL: Self = Self(0x8000);
    pub const BROADCAST: Self = Self(0x4000);
    pub const EMERGENCY: Self = Self(0x1000);
    pub const IMMINENT_PERIL: Self = Self(0x0800);
    pub const QUEUEING: Self = Self(0x0400);
    pub const DUAL_FLOOR: Self = Self(0x0200);
    pub const TEMPORARY_GROUP: Self = Self(0x0100);
    pub const MULTI_TALKER: Self = Self(0x0080);

    pub fn contains(self, bits: Self) -> bool {
        self.0 & bits.0 == bits.0
    }

    pub(crate) fn of(urgency: Urgency) -> Self {
        match urgency {
            Urgency::Normal => Self::NORMAL,
            Urgency::ImminentPeril => Self::IMMINENT_PERIL,
            Urgency::Emergency => Self::EMERGENCY,
        }
    }

    pub(crate) fn urgency(self) -> Urgency {
        let mut urgent = [Urgency::Emergency, Urgency::ImminentPeril].into_iter();
        urgent.find(|urgency| self.contains(Self::of(*urgency))).unwrap_or_default()
    }
}

impl BitOr for Indicator {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
