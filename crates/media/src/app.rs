//! What floor control and call control messages share (TS 24.380 §8.1): an RTCP APP packet whose
//! data is fields, each an id, a length, a value and padding to four octets.

use rtcp_types::App;
use rtcp_types::prelude::*;

/// The subtype bit that asks for an acknowledgement.
pub(crate) const ACK_BIT: u8 = 0x10;
/// Ids from here on have a two-octet length.
const FIRST_LONG_ID: u8 = 192;

pub(crate) struct Received<'a> {
    pub ssrc: u32,
    pub subtype: u8,
    pub fields: Fields<'a>,
}

pub(crate) enum Unreadable {
    Truncated,
    /// Not an APP packet with the wanted name.
    Foreign,
}

/// Each packet of a datagram in turn. One that cannot be read does not hide those after it, as
/// long as its length is sound.
pub(crate) fn packets<'a>(
    datagram: &'a [u8],
    name: &'static str,
) -> impl Iterator<Item = Result<Received<'a>, Unreadable>> {
    let mut rest = datagram;
    std::iter::from_fn(move || {
        let datagram = std::mem::take(&mut rest);
        let split = match *datagram {
            [] => return None,
            [_, _, high, low, ..] => {
                let words = usize::from(u16::from_be_bytes([high, low])) + 1;
                datagram.split_at_checked(words * 4)
            }
            _ => None,
        };
        let Some((first, others)) = split else { return Some(Err(Unreadable::Truncated)) };
        rest = others;
        Some(packet(first, name))
    })
}

fn packet<'a>(bytes: &'a [u8], name: &str) -> Result<Received<'a>, Unreadable> {
    let app = App::parse(bytes).ok().filter(|app| app.name() == name.as_bytes());
    let app = app.ok_or(Unreadable::Foreign)?;
    // `App::data` believes the padding count, and would panic on one that reaches the header.
    let end = bytes.len().saturating_sub(app.padding().unwrap_or(0).into());
    let data = bytes.get(App::MIN_PACKET_LEN..end).ok_or(Unreadable::Truncated)?;
    Ok(Received { ssrc: app.ssrc(), subtype: app.subtype(), fields: Fields(data) })
}

/// Each protocol numbers its fields in its own way.
pub(crate) trait FieldId: Copy {
    fn code(self) -> u8;

    /// Today's code for an id that was received.
    fn current(received: u8) -> u8 {
        received
    }
}

/// The fields of a received message.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    /// The first field with this id that `read` finds well formed.
    pub fn get<I: FieldId, T>(self, wanted: I, read: impl Fn(&'a [u8]) -> Option<T>) -> Option<T> {
        let mut rest = self;
        std::iter::from_fn(|| rest.take())
            .filter(|(id, _)| I::current(*id) == wanted.code())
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
        Some((id, value))
    }
}

pub(crate) fn pair(value: &[u8]) -> Option<[u8; 2]> {
    value.try_into().ok()
}

pub(crate) fn number(value: &[u8]) -> Option<u16> {
    pair(value).map(u16::from_be_bytes)
}

/// Tolerates a length that counts the padding too.
pub(crate) fn text<T: for<'a> From<&'a str>>(value: &[u8]) -> Option<T> {
    let text = str::from_utf8(value).ok()?.trim_end_matches('\0');
    (!text.is_empty()).then(|| text.into())
}

/// The fields of a message to send.
#[derive(Default)]
pub(crate) struct FieldWriter(Vec<u8>);

impl FieldWriter {
    /// A value too long for its length is left out: half an identity would be a wrong one.
    pub fn put(&mut self, id: impl FieldId, value: Option<impl AsRef<[u8]>>) {
        let Some(value) = value.as_ref().map(AsRef::as_ref) else { return };
        match (id.code(), u16::try_from(value.len()).map(u16::to_be_bytes)) {
            (id @ FIRST_LONG_ID.., Ok([high, low])) => self.0.extend([id, high, low]),
            (id, Ok([0, length])) => self.0.extend([id, length]),
            _ => return,
        }
        self.0.extend(value);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    pub fn into_packet(self, name: &str, subtype: u8, ssrc: u32) -> Vec<u8> {
        let mut packet = vec![0; App::MIN_PACKET_LEN + self.0.len()];
        App::builder(ssrc, name)
            .subtype(subtype)
            .data(&self.0)
            .write_into(&mut packet)
            .expect("the subtype has five bits, the fields are padded and the buffer fits them");
        packet
    }
}

/// Declares an enum of 16-bit codes that keeps the codes it has no name for.
macro_rules! codes {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $code:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($variant,)*
            Other(u16),
        }

        impl $name {
            pub fn code(self) -> u16 {
                match self {
                    $(Self::$variant => $code,)*
                    Self::Other(code) => code,
                }
            }

            pub(super) fn from_code(code: u16) -> Self {
                match code {
                    $($code => Self::$variant,)*
                    _ => Self::Other(code),
                }
            }
        }
    };
}
pub(crate) use codes;
