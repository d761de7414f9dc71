//! RTP with one AMR-WB frame of mode 0 (RFC 4867 §4.3, §4.4), whose 132 bits spell a word.

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rtp {
    pub payload_type: u8,
    pub marker: bool,
    pub sequence: u16,
    pub ssrc: u32,
    pub octet_aligned: bool,
    /// At most 16 bytes.
    pub word: String,
}

impl Rtp {
    pub(crate) fn write(&self) -> Vec<u8> {
        let mut word = [0; 16];
        word[..self.word.len()].copy_from_slice(self.word.as_bytes());
        let bits = u128::from_be_bytes(word);
        let payload = match self.octet_aligned {
            true => [&[0xf0, 0x04][..], &word, &[0]].concat(),
            false => {
                [&[0xf0][..], &(1 << 126 | bits >> 2).to_be_bytes(), &[word[15] << 6]].concat()
            }
        };
        let start = [0x80, u8::from(self.marker) << 7 | self.payload_type];
        let timestamp = (u32::from(self.sequence) * 320).to_be_bytes();
        [&start[..], &self.sequence.to_be_bytes(), &timestamp, &self.ssrc.to_be_bytes(), &payload]
            .concat()
    }

    pub(crate) fn read(bytes: &[u8]) -> Self {
        let number = |bytes: &[u8]| u128::from_be_bytes(bytes.try_into().unwrap());
        let (octet_aligned, bits) = match &bytes[12..] {
            [0xf0, 0x04, word @ .., 0] if word.len() == 16 => (true, number(word)),
            [0xf0, most @ .., last] if most.len() == 16 && most[0] >> 6 == 1 => {
                (false, number(most) << 2 | u128::from(last >> 6))
            }
            _ => panic!("not a phone's speech: {bytes:02x?}"),
        };
        Self {
            payload_type: bytes[1] & 0x7f,
            marker: bytes[1] & 0x80 != 0,
            sequence: u16::from_be_bytes([bytes[2], bytes[3]]),
            ssrc: u32::from_be_bytes(bytes[8..12].try_into().unwrap()),
            octet_aligned,
            word: String::from_utf8_lossy(&bits.to_be_bytes()).trim_end_matches('\0').into(),
        }
    }
}
