//! Picks the speech stream and the floor channel out of a session description.

use std::net::{IpAddr, SocketAddr};

use sdp_types::{Attribute, Media, Session};

use super::protection::{AVP, MAX_KEY_BYTES, Protection, SAVP};
use super::{Audio, Description, Direction, FloorChannel, FloorParameters, Format, Stream};

const MAX_STREAMS: usize = 16;
/// Bounds the search for a usable format; RTP has no more payload types than this.
const PAYLOAD_TYPES: u8 = 128;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum SdpError {
    #[error("malformed SDP: {0}")]
    Syntax(#[from] sdp_types::ParserError),
    #[error("malformed SDP: a stream has no c= line")]
    NoConnection,
    #[error("the SDP has more than {MAX_STREAMS} streams")]
    TooManyStreams,
    #[error("the SDP has no usable AMR-WB stream over RTP/AVP or RTP/SAVP")]
    NoSpeechCodec,
    #[error("the SDP has more than {MAX_KEY_BYTES} bytes of key attributes")]
    KeysTooLong,
    #[error("a media address in the SDP is not a unicast IP address")]
    UnusableAddress,
}

impl SdpError {
    /// Whether the SDP is broken (SIP 400) rather than well formed and unacceptable (488).
    pub fn is_malformed(&self) -> bool {
        matches!(self, Self::Syntax(_) | Self::NoConnection)
    }
}

impl Description {
    /// Takes the first usable AMR-WB stream and the first floor channel, and refuses the rest.
    pub fn parse(text: &[u8]) -> Result<Self, SdpError> {
        let session = Session::parse(text.trim_ascii())?;
        if session.medias.len() > MAX_STREAMS {
            return Err(SdpError::TooManyStreams);
        }
        let (mut audio, mut floor) = (None, None);
        let mut streams = Vec::with_capacity(session.medias.len());
        for media in &session.medias {
            if audio.is_none()
                && let Some(speech) = speech(&session, media)?
            {
                audio = Some((speech, media));
                streams.push(Stream::Audio);
            } else if floor.is_none()
                && let Some(channel) = floor_channel(&session, media)?
            {
                floor = Some(channel);
                streams.push(Stream::Floor);
            } else {
                let format = media.fmt.split_whitespace().next().unwrap_or("0");
                let line = format!("{} 0 {} {format}", media.media, media.proto);
                streams.push(Stream::Refused(line.into()));
            }
        }
        let (audio, media) = audio.ok_or(SdpError::NoSpeechCodec)?;
        let protection = Protection::parse(&media.proto, &session.attributes, &media.attributes)?;
        Ok(Self { audio, floor, streams: streams.into(), protection })
    }
}

fn speech(session: &Session, media: &Media) -> Result<Option<Audio>, SdpError> {
    if !is_open(media, "audio", AVP) && !is_open(media, "audio", SAVP) {
        return Ok(None);
    }
    let usable = media.fmt.split_whitespace().take(PAYLOAD_TYPES.into()).find_map(|name| {
        let payload_type = name.parse().ok().filter(|number| *number < PAYLOAD_TYPES)?;
        for_format(media, "rtpmap", name).next().filter(|encoding| is_amr_wb(encoding))?;
        Some((payload_type, Format::parse(for_format(media, "fmtp", name).next().unwrap_or(""))?))
    });
    let Some((payload_type, (packing, format))) = usable else { return Ok(None) };
    let milliseconds = |name| values(media, name).find_map(|value| value.parse().ok());
    Ok(Some(Audio {
        address: address(session, media)?,
        payload_type,
        packing,
        format,
        ptime: milliseconds("ptime"),
        maxptime: milliseconds("maxptime"),
        direction: direction(&media.attributes)
            .or_else(|| direction(&session.attributes))
            .unwrap_or_default(),
    }))
}

fn floor_channel(session: &Session, media: &Media) -> Result<Option<FloorChannel>, SdpError> {
    if !is_open(media, "application", "udp") || !media.fmt.trim().eq_ignore_ascii_case("MCPTT") {
        return Ok(None);
    }
    let parameters = for_format(media, "fmtp", "MCPTT")
        .fold(FloorParameters::default(), FloorParameters::with_line);
    Ok(Some(FloorChannel { address: address(session, media)?, parameters }))
}

fn is_open(media: &Media, kind: &str, transport: &str) -> bool {
    media.port != 0
        && media.media.eq_ignore_ascii_case(kind)
        && media.proto.eq_ignore_ascii_case(transport)
}

fn is_amr_wb(encoding: &str) -> bool {
    ["AMR-WB/16000", "AMR-WB/16000/1"].iter().any(|name| encoding.eq_ignore_ascii_case(name))
}

/// The unspecified address passes: it means "send me nothing" (RFC 3264 §8.4).
fn address(session: &Session, media: &Media) -> Result<SocketAddr, SdpError> {
    let connection = media.connections.first().or(session.connection.as_ref());
    let text = &connection.ok_or(SdpError::NoConnection)?.connection_address;
    let ip = text.trim_matches(['[', ']']).parse().map(|ip: IpAddr| ip.to_canonical());
    match ip {
        Ok(IpAddr::V4(ip)) if ip.is_broadcast() => Err(SdpError::UnusableAddress),
        Ok(ip) if !ip.is_multicast() => Ok(SocketAddr::new(ip, media.port)),
        _ => Err(SdpError::UnusableAddress),
    }
}

fn direction(attributes: &[Attribute]) -> Option<Direction> {
    attributes.iter().find_map(|attribute| Direction::from_attribute(&attribute.attribute))
}

fn values<'a>(media: &'a Media, name: &'a str) -> impl Iterator<Item = &'a str> {
    let named = media.attributes.iter().filter(|found| found.attribute.eq_ignore_ascii_case(name));
    named.filter_map(|attribute| attribute.value.as_deref()).map(str::trim)
}

/// What follows the format in each `a=<name>:<format> ...` line.
fn for_format<'a>(
    media: &'a Media,
    name: &'a str,
    format: &'a str,
) -> impl Iterator<Item = &'a str> {
    values(media, name)
        .filter_map(|value| value.split_once([' ', '\t']))
        .filter(|(found, _)| found.eq_ignore_ascii_case(format))
        .map(|(_, rest)| rest.trim())
}
