//! Content headers and a body. Its parts survive being written again, and so does any SDP in it.
#![no_main]

use mcptt_fuzz::{assert_whole_lines, flow, parse};
use mcptt_media::PortPair;
use mcptt_media::sdp::Description;
use mcptt_sip::{Content, Message, SDP, Status, reply_statelessly};

const HEAD: &[u8] = b"INFO sip:a@h SIP/2.0\r\nv: SIP/2.0/UDP h\r\nf: <sip:b@h>\r\nt: <sip:a@h>\r\n\
    i: 1\r\nCSeq: 1 INFO\r\n";

libfuzzer_sys::fuzz_target!(|rest: &[u8]| {
    let Ok(Message::Request(request)) = parse(&[HEAD, rest].concat()) else { return };
    let Ok(parts) = request.parts() else { return };
    parts.iter().filter(|part| part.media_type == SDP).for_each(|part| negotiate(&part.bytes));
    if parts.len() > 1 {
        let content = Content::new().parts(
            parts
                .iter()
                .map(|part| mcptt_sip::Part::new("application/octet-stream", part.bytes.clone())),
        );
        let reply = reply_statelessly(&request, flow(), Status::OK, &content);
        let Ok(Message::Response(read)) = parse(&reply.bytes) else { return };
        let again = read.parts().expect("our own multipart");
        assert!(again.iter().map(|part| &part.bytes).eq(parts.iter().map(|part| &part.bytes)));
    }
});

fn negotiate(text: &[u8]) {
    let Ok(offer) = Description::parse(text) else { return };
    let ports = PortPair { audio: flow().local, floor: flow().remote };
    let floor = offer.floor_parameters();
    for ours in [offer.answer(ports, floor), offer.onward_offer(ports, floor)] {
        let written = ours.write(1, 1);
        assert_whole_lines(&written);
        let read = Description::parse(&written).expect("our own SDP");
        assert_eq!((read.audio, read.floor), (ours.audio, ours.floor));
    }
}
