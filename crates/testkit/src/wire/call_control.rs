//! The call control packets of a pre-established session (TS 24.380 §8.3).

/// A Connect or a Disconnect from the server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CallControl {
    /// With the bit that asks for an Acknowledge.
    pub subtype: u8,
    pub ssrc: u32,
    /// Each field's id and value.
    pub fields: Vec<(u8, Vec<u8>)>,
}

impl CallControl {
    pub const CONNECT: u8 = 16;
    pub const DISCONNECT: u8 = 17;

    /// `None` for a floor message.
    pub(crate) fn read(bytes: &[u8]) -> Option<Self> {
        if &bytes[8..12] == b"MCPT" {
            return None;
        }
        let length = 4 + 4 * usize::from(u16::from_be_bytes([bytes[2], bytes[3]]));
        let header = (bytes[0] & 0xe0, bytes[1], length, &bytes[8..12]);
        assert_eq!(header, (0x80, 204, bytes.len(), &b"MCPC"[..]), "in {bytes:02x?}");
        let (mut rest, mut fields) = (&bytes[12..], Vec::new());
        while !rest.is_empty() {
            let (start, length) = match rest[0] {
                192.. => (3, usize::from(u16::from_be_bytes([rest[1], rest[2]]))),
                _ => (2, usize::from(rest[1])),
            };
            let (field, next) = rest.split_at((start + length).next_multiple_of(4));
            assert!(field[start + length..].iter().all(|pad| *pad == 0), "in {bytes:02x?}");
            fields.push((field[0], field[start..start + length].to_vec()));
            rest = next;
        }
        let ssrc = u32::from_be_bytes(bytes[4..8].try_into().unwrap());
        Some(Self { subtype: bytes[0] & 0x1f, ssrc, fields })
    }

    pub(crate) fn acknowledge(reason: u8) -> Vec<u8> {
        [[0x82, 204, 0, 3], [0, 0, 0, 1], *b"MCPC", [6, 2, 0, reason]].concat()
    }

    pub fn field(&self, id: u8) -> Option<&[u8]> {
        self.fields.iter().find(|(found, _)| *found == id).map(|(_, value)| value.as_slice())
    }

    /// The ids of its fields, sorted.
    pub fn ids(&self) -> Vec<u8> {
        let mut ids: Vec<u8> = self.fields.iter().map(|(id, _)| *id).collect();
        ids.sort_unstable();
        ids
    }

    /// 0 none, 1 private, 3 prearranged, 4 chat.
    pub fn session_type(&self) -> u8 {
        self.field(1).expect("a session identity")[0]
    }

    pub fn session_identity(&self) -> &str {
        str::from_utf8(&self.field(1).expect("a session identity")[1..]).unwrap()
    }

    /// The numbers of the `m=` lines for speech and for floor control.
    pub fn media_streams(&self) -> [u8; 2] {
        self.field(0).expect("Media Streams").try_into().unwrap()
    }

    pub fn warning(&self) -> Option<&str> {
        self.text(2)
    }

    pub fn group(&self) -> Option<&str> {
        self.text(3)
    }

    /// 0 unconfirmed, 1 confirmed.
    pub fn answer_state(&self) -> Option<u16> {
        self.number(4)
    }

    pub fn inviting_user(&self) -> Option<&str> {
        self.text(5)
    }

    pub fn reason_cause(&self) -> Option<u16> {
        self.number(7)
    }

    pub fn invited_user(&self) -> Option<&str> {
        self.text(8)
    }

    fn text(&self, id: u8) -> Option<&str> {
        self.field(id).map(|value| str::from_utf8(value).unwrap())
    }

    fn number(&self, id: u8) -> Option<u16> {
        self.field(id).map(|value| u16::from_be_bytes(value.try_into().unwrap()))
    }
}
