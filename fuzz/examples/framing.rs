//! A stream gives the same frames however it is cut, and the parser agrees on where each ends.
#![no_main]

use mcptt_base::Time;
use mcptt_fuzz::{assert_whole_lines, flow, parse};
use mcptt_sip::{Fault, Frame, Framer, FramingError, Unreadable};

libfuzzer_sys::fuzz_target!(|stream: &[u8]| {
    let whole = frames(stream, stream.len().max(1));
    assert_eq!(frames(stream, 1 + stream.len() % 13), whole);
    for frame in whole.0 {
        let Frame::Message(bytes) = frame else { continue };
        assert!(!matches!(parse(&bytes), Err(Unreadable::Refused { fault: Fault::Truncated, .. })));
    }
    if let Some(reply) = whole.1.err().and_then(|error| error.reply(flow())) {
        assert_whole_lines(&reply.bytes);
    }
});

fn frames(stream: &[u8], size: usize) -> (Vec<Frame>, Result<(), FramingError>) {
    let (mut framer, mut frames) = (Framer::default(), Vec::new());
    let outcome = stream.chunks(size).try_for_each(|piece| {
        framer.push(piece);
        while let Some(frame) = framer.next(Time::EPOCH)? {
            frames.push(frame);
        }
        Ok(())
    });
    (frames, outcome)
}
