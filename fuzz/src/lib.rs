//! What several targets need.

use bytes::Bytes;
use mcptt_sip::{Flow, Message, Transport, Unreadable};

pub fn flow() -> Flow {
    let [local, remote] = [5060, 5062].map(|port| ([127, 0, 0, 1], port).into());
    Flow { transport: Transport::Udp, local, remote }
}

pub fn parse(bytes: &[u8]) -> Result<Message, Unreadable> {
    mcptt_sip::parse(&Bytes::copy_from_slice(bytes), flow())
}

/// Every line of what we write ends in CR LF, so no input has ended one of its own.
pub fn assert_whole_lines(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    assert!(!text.replace("\r\n", "").contains(['\r', '\n']), "{text:?}");
}
