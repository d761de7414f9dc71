//! Reads floor control messages, skipping what it does not know (TS 24.380 §8.1.4).

use std::sync::Arc;

use bytes::Bytes;

use super::field::Id;
use super::{
    Body, DenyCause, Indicator, Kind, Message, MultiTalker, NAME, Position, RevokeCause, Source,
    Taken, TrackInfo,
};
use crate::app::{self, ACK_BIT, Fields, Received, Unreadable, number, pair, text};

/// "Other reason", which also stands in for a missing Reject Cause.
const UNSPECIFIED_CAUSE: u16 = 255;

/// A message and the SSRC in its header.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Packet {
    pub ssrc: u32,
    pub message: Message,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the packet is shorter than its header says")]
    Truncated,
    #[error("not an RTCP APP packet named MCPT")]
    NotFloorControl,
    #[error("unknown floor control subtype {0}")]
    UnknownSubtype(u8),
}

impl Message {
    /// Each packet of a datagram in turn. One that cannot be read does not hide those after it,
    /// as long as its length is sound.
    pub fn decode(datagram: &[u8]) -> impl Iterator<Item = Result<Packet, DecodeError>> {
        app::packets(datagram, NAME).map(|received| match received {
            Ok(received) => packet(received),
            Err(Unreadable::Truncated) => Err(DecodeError::Truncated),
            Err(Unreadable::Foreign) => Err(DecodeError::NotFloorControl),
        })
    }
}

fn packet(Received { ssrc, subtype, fields }: Received) -> Result<Packet, DecodeError> {
    let ack_required = subtype & ACK_BIT != 0;
    let kind = Kind::from_subtype(subtype)
        .filter(|kind| kind.may_require_ack() || !ack_required)
        .ok_or(DecodeError::UnknownSubtype(subtype))?;
    let message = Message {
        body: body(kind, fields),
        ack_required,
        indicator: fields.get(Id::Indicator, number).map(Indicator),
        track_info: fields.get(Id::TrackInfo, track_info).map(Box::new),
        user: match kind {
            Kind::Request | Kind::Release | Kind::QueuePositionRequest => {
                fields.get(Id::User, text)
            }
            _ => None,
        },
    };
    Ok(Packet { ssrc, message })
}

fn body(kind: Kind, fields: Fields) -> Body {
    let rejection = || fields.get(Id::RejectCause, cause).unwrap_or((UNSPECIFIED_CAUSE, None));
    match kind {
        Kind::Request => Body::Request {
            priority: fields.get(Id::Priority, octet),
            functional_alias: fields.get(Id::FunctionalAlias, text),
            location: fields.get(Id::Location, opaque),
        },
        Kind::Granted => Body::Granted {
            seconds: fields.get(Id::Duration, number),
            ssrc: fields.get(Id::Ssrc, ssrc),
            priority: fields.get(Id::Priority, octet),
        },
        Kind::Taken => Body::Taken(taken(fields)),
        Kind::Deny => {
            let (code, phrase) = rejection();
            Body::Deny { cause: DenyCause::from_code(code), phrase }
        }
        Kind::Release => Body::Release,
        Kind::Idle => Body::Idle { sequence: fields.get(Id::SequenceNumber, number) },
        Kind::Revoke => {
            let (code, phrase) = rejection();
            Body::Revoke { cause: RevokeCause::from_code(code), phrase }
        }
        Kind::RevokeRequest => {
            Body::RevokeRequest { user: fields.get(Id::RevokeRequestUser, text) }
        }
        Kind::QueuePositionRequest => Body::QueuePositionRequest,
        Kind::QueuePositionInfo => {
            let info = fields.get(Id::QueueInfo, pair);
            Body::QueuePositionInfo {
                position: info.map_or(Position::Unknown, |[code, _]| Position::from_code(code)),
                priority: info.map_or(0, |[_, priority]| priority),
            }
        }
        Kind::Ack => Body::Ack {
            source: fields.get(Id::Source, number).map(Source::from_code),
            kind: fields.get(Id::MessageType, octet).and_then(Kind::from_subtype),
            location: fields.get(Id::Location, opaque),
        },
        Kind::UnicastMediaFlowControl => {
            Body::UnicastMediaFlowControl { indicator: fields.get(Id::MediaFlowControl, octet) }
        }
        Kind::QueuedFloorRequests => Body::QueuedFloorRequests {
            purpose: fields.get(Id::QueuedRequestsPurpose, number),
            users: fields.get(Id::QueuedUsers, texts).unwrap_or_default(),
            response: fields.get(Id::ResponseState, number),
        },
        Kind::ReleaseMultiTalker => Body::ReleaseMultiTalker {
            user: fields.get(Id::User, text),
            ssrc: fields.get(Id::Ssrc, ssrc),
        },
    }
}

fn taken(fields: Fields) -> Taken {
    let lists = MultiTalker {
        users: fields.get(Id::GrantedUsers, texts).unwrap_or_default(),
        ssrcs: fields.get(Id::Ssrcs, ssrcs).unwrap_or_default(),
        functional_aliases: fields.get(Id::FunctionalAliases, texts_with_gaps).unwrap_or_default(),
        locations: fields.get(Id::Locations, opaque),
    };
    Taken {
        party: fields.get(Id::GrantedParty, text),
        may_request: fields.get(Id::PermissionToRequest, number).map(|value| value != 0),
        sequence: fields.get(Id::SequenceNumber, number),
        ssrc: fields.get(Id::Ssrc, ssrc),
        functional_alias: fields.get(Id::FunctionalAlias, text),
        location: fields.get(Id::Location, opaque),
        multi_talker: (lists != MultiTalker::default()).then(|| Box::new(lists)),
    }
}

fn octet(value: &[u8]) -> Option<u8> {
    pair(value).map(|[octet, _spare]| octet)
}

fn ssrc(value: &[u8]) -> Option<u32> {
    value.first_chunk().copied().map(u32::from_be_bytes)
}

fn opaque(value: &[u8]) -> Option<Bytes> {
    (!value.is_empty()).then(|| Bytes::copy_from_slice(value))
}

fn cause(value: &[u8]) -> Option<(u16, Option<Arc<str>>)> {
    let (code, phrase) = value.split_first_chunk()?;
    Some((u16::from_be_bytes(*code), text(phrase)))
}

fn texts(value: &[u8]) -> Option<Vec<Arc<str>>> {
    texts_with_gaps(value).filter(|list| list.iter().all(|text| !text.is_empty()))
}

fn texts_with_gaps(value: &[u8]) -> Option<Vec<Arc<str>>> {
    let (&count, mut rest) = value.split_first()?;
    let next = |_| match *rest.split_off_first()? {
        0 => Some(Arc::default()),
        length => text(rest.split_off(..usize::from(length))?),
    };
    (0..count).map(next).collect()
}

fn ssrcs(value: &[u8]) -> Option<Vec<u32>> {
    let (&[count, _, _], list) = value.split_first_chunk()?;
    Some(words(list.get(..usize::from(count) * 4)?))
}

fn track_info(value: &[u8]) -> Option<TrackInfo> {
    let (&[queueing, length], rest) = value.split_first_chunk()?;
    let (padded, references) = rest.split_at_checked(usize::from(length).next_multiple_of(4))?;
    Some(TrackInfo {
        queueing: queueing != 0,
        participant_type: text(padded).unwrap_or_default(),
        references: words(references),
    })
}

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect()
}
