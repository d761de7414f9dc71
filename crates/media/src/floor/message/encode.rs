//! Writes floor control messages, with the fields in the order of TS 24.380 §8.2.4 onwards.

use std::sync::Arc;

use super::field::Id;
use super::{Body, Message, NAME, TrackInfo};
use crate::app::{ACK_BIT, FieldWriter};

impl Message {
    /// One RTCP APP packet, with `ssrc` in its header.
    pub fn encode(&self, ssrc: u32) -> Vec<u8> {
        let mut fields = FieldWriter::default();
        leading_fields(&self.body, &mut fields);
        fields.put(Id::User, text(&self.user));
        fields.put(Id::TrackInfo, self.track_info.as_deref().and_then(track_info));
        fields.put(Id::Indicator, number(self.indicator.map(|indicator| indicator.0)));
        trailing_fields(&self.body, &mut fields);

        let kind = self.kind();
        let ack_bit = if self.ack_required && kind.may_require_ack() { ACK_BIT } else { 0 };
        fields.into_packet(NAME, kind as u8 | ack_bit, ssrc)
    }

    /// Changes the SSRC in the header of a packet made by [`Self::encode`].
    pub(crate) fn set_ssrc(packet: &mut [u8], ssrc: u32) {
        packet[4..8].copy_from_slice(&ssrc.to_be_bytes());
    }
}

/// The fields that come before Track Info and Floor Indicator.
fn leading_fields(body: &Body, fields: &mut FieldWriter) {
    match body {
        Body::Request { priority, .. } => fields.put(Id::Priority, octet(*priority)),
        Body::Granted { seconds, ssrc: talker, priority } => {
            fields.put(Id::Duration, number(*seconds));
            fields.put(Id::Ssrc, ssrc(*talker));
            fields.put(Id::Priority, octet(*priority));
        }
        Body::Taken(taken) => {
            fields.put(Id::GrantedParty, text(&taken.party));
            fields.put(Id::PermissionToRequest, number(taken.may_request.map(u16::from)));
            fields.put(Id::SequenceNumber, number(taken.sequence));
        }
        Body::Deny { cause, phrase } => reject_cause(fields, cause.code(), phrase),
        Body::Revoke { cause, phrase } => reject_cause(fields, cause.code(), phrase),
        Body::Release | Body::QueuePositionRequest => {}
        Body::Idle { sequence } => fields.put(Id::SequenceNumber, number(*sequence)),
        Body::RevokeRequest { user } => fields.put(Id::RevokeRequestUser, text(user)),
        Body::QueuePositionInfo { position, priority } => {
            fields.put(Id::QueueInfo, Some([position.code(), *priority]));
        }
        Body::Ack { source, kind, .. } => {
            fields.put(Id::Source, number(source.map(|source| source.code())));
            fields.put(Id::MessageType, octet(kind.map(|kind| kind as u8)));
        }
        Body::UnicastMediaFlowControl { indicator } => {
            fields.put(Id::MediaFlowControl, octet(*indicator));
        }
        Body::QueuedFloorRequests { purpose, users, response } => {
            fields.put(Id::QueuedRequestsPurpose, number(*purpose));
            fields.put(Id::QueuedUsers, texts(users));
            fields.put(Id::ResponseState, number(*response));
        }
        Body::ReleaseMultiTalker { user, ssrc: talker } => {
            fields.put(Id::User, text(user));
            fields.put(Id::Ssrc, ssrc(*talker));
        }
    }
}

fn trailing_fields(body: &Body, fields: &mut FieldWriter) {
    match body {
        Body::Request { functional_alias, location, .. } => {
            fields.put(Id::FunctionalAlias, text(functional_alias));
            fields.put(Id::Location, location.as_ref());
        }
        Body::Taken(taken) => {
            fields.put(Id::Ssrc, ssrc(taken.ssrc));
            fields.put(Id::FunctionalAlias, text(&taken.functional_alias));
            fields.put(Id::Location, taken.location.as_ref());
            if let Some(lists) = &taken.multi_talker {
                fields.put(Id::GrantedUsers, texts(&lists.users));
                fields.put(Id::Ssrcs, ssrcs(&lists.ssrcs));
                fields.put(Id::FunctionalAliases, texts(&lists.functional_aliases));
                fields.put(Id::Locations, lists.locations.as_ref());
            }
        }
        Body::Ack { location, .. } => fields.put(Id::Location, location.as_ref()),
        _ => {}
    }
}

/// A phrase too long for the field must not take the cause with it.
fn reject_cause(fields: &mut FieldWriter, code: u16, phrase: &Option<Arc<str>>) {
    let code = code.to_be_bytes();
    let phrase = text(phrase).filter(|phrase| code.len() + phrase.len() <= u8::MAX.into());
    fields.put(Id::RejectCause, Some([&code, phrase.unwrap_or_default()].concat()));
}

fn octet(value: Option<u8>) -> Option<[u8; 2]> {
    value.map(|value| [value, 0])
}

fn number(value: Option<u16>) -> Option<[u8; 2]> {
    value.map(u16::to_be_bytes)
}

fn ssrc(value: Option<u32>) -> Option<[u8; 6]> {
    value.map(u32::to_be_bytes).map(|[a, b, c, d]| [a, b, c, d, 0, 0])
}

fn text(value: &Option<Arc<str>>) -> Option<&[u8]> {
    value.as_deref().map(str::as_bytes)
}

/// The length of a list that is worth a field.
fn count<T>(list: &[T]) -> Option<u8> {
    u8::try_from(list.len()).ok().filter(|count| *count > 0)
}

fn texts(list: &[Arc<str>]) -> Option<Vec<u8>> {
    let mut value = vec![count(list)?];
    for text in list {
        value.push(u8::try_from(text.len()).ok()?);
        value.extend(text.as_bytes());
    }
    Some(value)
}

fn ssrcs(list: &[u32]) -> Option<Vec<u8>> {
    Some([count(list)?, 0, 0].into_iter().chain(words(list)).collect())
}

fn track_info(info: &TrackInfo) -> Option<Vec<u8>> {
    let name = info.participant_type.as_bytes();
    let mut value = vec![info.queueing.into(), u8::try_from(name.len()).ok()?];
    value.extend(name);
    value.resize(2 + name.len().next_multiple_of(4), 0);
    value.extend(words(&info.references));
    Some(value)
}

fn words(list: &[u32]) -> impl Iterator<Item = u8> {
    list.iter().flat_map(|word| word.to_be_bytes())
}
