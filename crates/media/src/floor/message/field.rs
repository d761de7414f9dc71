//! The framing of fields: id, length, value, and padding to four octets (TS 24.380 §8.1.3).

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

/// Ids from here on have a two-octet length.
const FIRST_LONG_ID: u8 = 192;

/// Early Release 13 numbered the fields from 102, without 107, and clients still do.
fn current_id(id: u8) -> u8 {
    match id {
        102..=106 => id - 102,
        108..=116 => id - 103,
        _ => id,
    }
}

/// The fields of a received message.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    /// The first field with this id that `read` finds well formed.
    pub fn get<T>(self, wanted: Id, read: impl Fn(&'a [u8]) -> Option<T>) -> Option<T> {
        let mut rest = self;
        std::iter::from_fn(|| rest.take())
            .filter(|(id, _)| *id == wanted as u8)
            .find_map(|(_, value)| read(value))
    }

    /// A length that overruns the packet ends the fields, since nothing marks the next one.
    fn take(&mut self) -> Option<(u8, &'a [u8])> {
        let (id, start, length) = match *self.0 {
            [id @ FIRST_LONG_ID..=u8::MAX, high, low, ..] => {
                (id, 3, u16::from_be_bytes([high, low]))
            }
            [id @ 0..FIRST_LONG_ID, length, ..] => (id, 2, length.into()),
            _ => return None,
        };
        let end = start + usize::from(length);
        let value = self.0.get(start..end)?;
        self.0 = self.0.get(end.next_multiple_of(4)..).unwrap_or_default();
        Some((current_id(id), value))
    }
}

/// The fields of a message to send.
#[derive(Default)]
pub(super) struct FieldWriter(pub Vec<u8>);

impl FieldWriter {
    /// A value too long for its length octet is left out: half an identity would be a wrong one.
    pub fn put(&mut self, id: Id, value: Option<impl AsRef<[u8]>>) {
        let Some(value) = value.as_ref().map(AsRef::as_ref) else { return };
        let Ok(length) = u8::try_from(value.len()) else { return };
        self.0.extend([id as u8, length]);
        self.0.extend(value);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }
}
