//! Floor control packets (TS 24.380 §8.1, §8.2).

use crate::uri;

/// What a packet from the floor control server says.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Floor {
    Granted,
    /// By the user with this MCPTT ID.
    Taken(String),
    /// With this cause.
    Deny(u8),
    Idle,
    /// With this cause.
    Revoke(u8),
    /// At this position.
    Queued(u8),
    Ack,
    /// Of this subtype.
    Other(u8),
}

impl Floor {
    pub fn taken_by(user: &str) -> Self {
        Self::Taken(uri(user))
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FloorPacket {
    pub subtype: u8,
    /// Each field's id and value.
    pub fields: Vec<(u8, Vec<u8>)>,
}

impl FloorPacket {
    pub(crate) fn read(bytes: &[u8]) -> Self {
        let length = 4 + 4 * usize::from(u16::from_be_bytes([bytes[2], bytes[3]]));
        let header = (bytes[0] & 0xe0, bytes[1], length, &bytes[8..12]);
        assert_eq!(header, (0x80, 204, bytes.len(), &b"MCPT"[..]), "in {bytes:02x?}");
        let (mut rest, mut fields) = (&bytes[12..], Vec::new());
        while let [id, length, value @ ..] = rest {
            fields.push((*id, value[..usize::from(*length)].to_vec()));
            rest = &rest[(2 + usize::from(*length)).next_multiple_of(4)..];
        }
        Self { subtype: bytes[0] & 0x1f, fields }
    }

    pub(crate) fn write(&self, ssrc: u32) -> Vec<u8> {
        let mut bytes = [[0x80 | self.subtype, 204, 0, 0], ssrc.to_be_bytes(), *b"MCPT"].concat();
        for (id, value) in &self.fields {
            bytes.extend([*id, value.len() as u8].iter().chain(value));
            bytes.resize(bytes.len().next_multiple_of(4), 0);
        }
        bytes[3] = (bytes.len() / 4 - 1) as u8;
        bytes
    }

    pub fn field(&self, id: u8) -> Option<&[u8]> {
        self.fields.iter().find(|(found, _)| *found == id).map(|(_, value)| value.as_slice())
    }

    pub fn meaning(&self) -> Floor {
        let field = |id| self.field(id).unwrap_or_else(|| panic!("no field {id} in {self:?}"));
        match self.subtype & 0x0f {
            1 => Floor::Granted,
            2 => Floor::Taken(String::from_utf8_lossy(self.field(4).unwrap_or_default()).into()),
            3 => Floor::Deny(field(2)[1]),
            5 => Floor::Idle,
            6 => Floor::Revoke(field(2)[1]),
            9 => Floor::Queued(field(3)[0]),
            10 => Floor::Ack,
            other => Floor::Other(other),
        }
    }
}
