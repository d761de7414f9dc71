//! The messages that start and end calls on a pre-established session (TS 24.380 §8.3).

use serde::{Deserialize, Serialize};

use crate::app::{self, ACK_BIT, FieldId, FieldWriter, Fields, codes, number, pair, text};

/// The name of the RTCP APP packets that carry them.
const NAME: &str = "MCPC";
// The subtypes (§8.3.2).
const CONNECT: u8 = 0;
const DISCONNECT: u8 = 1;
const ACKNOWLEDGE: u8 = 2;
const LONGEST_VALUE: usize = u8::MAX as usize;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Message {
    Connect(Box<Connect>),
    Disconnect { session: SessionIdentity, cause: Option<ReasonCause> },
    Acknowledge(ReasonCode),
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Connect {
    pub session: SessionIdentity,
    pub group: Option<String>,
    /// The numbers of the `m=` lines for speech and floor control; 0 for no floor control.
    pub media_streams: Option<(u8, u8)>,
    pub warning: Option<String>,
    /// The Answer State field.
    pub confirmed: Option<bool>,
    pub inviting_user: Option<String>,
    pub invited_user: Option<String>,
    /// The MIKEY I_MESSAGE that carries a private call's key.
    pub pck_message: Option<Vec<u8>>,
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SessionIdentity {
    pub kind: SessionKind,
    pub uri: String,
}

/// A type that has no name here reads as `None`.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum SessionKind {
    #[default]
    None = 0,
    Private = 1,
    Prearranged = 3,
    Chat = 4,
}

codes! {
    /// A client's answer to Connect or Disconnect.
    ReasonCode {
        Accepted = 0,
        Busy = 1,
        NotAccepted = 2,
    }
}

codes! {
    /// Why a call is disconnected.
    ReasonCause {
        Busy = 0,
        Inactivity = 4,
        OneParticipant = 5,
        TooFewAffiliated = 6,
        GroupCallTimer = 7,
        PrivateCallDuration = 8,
    }
}

/// §8.3.3.1.
#[derive(Clone, Copy)]
enum Id {
    MediaStreams = 0,
    Session = 1,
    Warning = 2,
    Group = 3,
    AnswerState = 4,
    InvitingUser = 5,
    ReasonCode = 6,
    ReasonCause = 7,
    InvitedUser = 8,
    PckMessage = 192,
}

impl FieldId for Id {
    fn code(self) -> u8 {
        self as u8
    }
}

impl Message {
    /// One RTCP APP packet, with `ssrc` in its header. Connect and Disconnect ask for an
    /// Acknowledge. A warning too long for its field is cut, and any other such value left out.
    pub fn encode(&self, ssrc: u32) -> Vec<u8> {
        let mut fields = FieldWriter::default();
        let subtype = match self {
            Self::Connect(connect) => {
                connect.write(&mut fields);
                CONNECT | ACK_BIT
            }
            Self::Disconnect { session, cause } => {
                session.write(&mut fields);
                fields.put(Id::ReasonCause, cause.map(|cause| cause.code().to_be_bytes()));
                DISCONNECT | ACK_BIT
            }
            Self::Acknowledge(reason) => {
                fields.put(Id::ReasonCode, Some(reason.code().to_be_bytes()));
                ACKNOWLEDGE
            }
        };
        fields.into_packet(NAME, subtype, ssrc)
    }

    /// The datagram's first MCPC packet that has a known subtype and its required field. Unknown
    /// and malformed fields are skipped (§8.1.4).
    pub fn decode(datagram: &[u8]) -> Option<Self> {
        app::packets(datagram, NAME).flatten().find_map(Self::read)
    }

    fn read(app::Received { subtype, fields, .. }: app::Received) -> Option<Self> {
        Some(match subtype & !ACK_BIT {
            CONNECT => Self::Connect(Connect::read(fields)?.into()),
            DISCONNECT => Self::Disconnect {
                session: fields.get(Id::Session, SessionIdentity::read)?,
                cause: fields.get(Id::ReasonCause, number).map(ReasonCause::from_code),
            },
            ACKNOWLEDGE if subtype & ACK_BIT == 0 => {
                Self::Acknowledge(ReasonCode::from_code(fields.get(Id::ReasonCode, number)?))
            }
            _ => return None,
        })
    }
}

impl Connect {
    fn write(&self, fields: &mut FieldWriter) {
        let warning = self.warning.as_ref();
        self.session.write(fields);
        fields.put(Id::Group, self.group.as_ref());
        fields.put(Id::MediaStreams, self.media_streams.map(<[u8; 2]>::from));
        fields.put(Id::Warning, warning.map(|all| &all[..all.floor_char_boundary(LONGEST_VALUE)]));
        fields.put(Id::AnswerState, self.confirmed.map(|state| u16::from(state).to_be_bytes()));
        fields.put(Id::InvitingUser, self.inviting_user.as_ref());
        fields.put(Id::InvitedUser, self.invited_user.as_ref());
        fields.put(Id::PckMessage, self.pck_message.as_ref());
    }

    fn read(fields: Fields) -> Option<Self> {
        Some(Self {
            session: fields.get(Id::Session, SessionIdentity::read)?,
            group: fields.get(Id::Group, text),
            media_streams: fields.get(Id::MediaStreams, pair).map(Into::into),
            warning: fields.get(Id::Warning, text),
            confirmed: fields.get(Id::AnswerState, number).map(|state| state != 0),
            inviting_user: fields.get(Id::InvitingUser, text),
            invited_user: fields.get(Id::InvitedUser, text),
            pck_message: fields.get(Id::PckMessage, |value| Some(value.to_vec())),
        })
    }
}

impl SessionIdentity {
    /// The field is required, so a URI too long for it must not take the type with it.
    fn write(&self, fields: &mut FieldWriter) {
        let uri = if self.uri.len() < LONGEST_VALUE { self.uri.as_bytes() } else { &[] };
        fields.put(Id::Session, Some([&[self.kind as u8], uri].concat()));
    }

    fn read(value: &[u8]) -> Option<Self> {
        let (&code, uri) = value.split_first()?;
        let kinds = [SessionKind::Private, SessionKind::Prearranged, SessionKind::Chat];
        let kind = kinds.into_iter().find(|kind| *kind as u8 == code).unwrap_or_default();
        Some(Self { kind, uri: text(uri).unwrap_or_default() })
    }
}
