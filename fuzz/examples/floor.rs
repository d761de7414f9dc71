//! A datagram on the floor channel: floor control, or a pre-established session's call control.
#![no_main]

use mcptt_media::{call_control, floor};

libfuzzer_sys::fuzz_target!(|datagram: &[u8]| {
    for packet in floor::Message::decode(datagram).flatten() {
        let again: Vec<_> = floor::Message::decode(&packet.message.encode(packet.ssrc)).collect();
        assert_eq!(again, [Ok(packet)]);
    }
    if let Some(message) = call_control::Message::decode(datagram) {
        assert_eq!(call_control::Message::decode(&message.encode(1)), Some(message));
    }
});
