//! The ids of floor control fields.

use crate::app::FieldId;

/// §8.2.3.1.
#[derive(Clone, Copy)]
pub(super) enum Id {
    Priority = 0,
    Duration = 1,
    RejectCause = 2,
    QueueInfo = 3,
    GrantedParty = 4,
    PermissionToRequest = 5,
    User = 6,
    SequenceNumber = 8,
    Source = 10,
    TrackInfo = 11,
    MessageType = 12,
    Indicator = 13,
    Ssrc = 14,
    GrantedUsers = 15,
    Ssrcs = 16,
    FunctionalAlias = 17,
    FunctionalAliases = 18,
    Location = 19,
    Locations = 20,
    QueuedRequestsPurpose = 21,
    QueuedUsers = 22,
    ResponseState = 23,
    MediaFlowControl = 24,
    RevokeRequestUser = 25,
}

impl FieldId for Id {
    fn code(self) -> u8 {
        self as u8
    }

    /// Early Release 13 numbered the fields from 102, without 107, and clients still do.
    fn current(received: u8) -> u8 {
        match received {
            102..=106 => received - 102,
            108..=116 => received - 103,
            _ => received,
        }
    }
}
