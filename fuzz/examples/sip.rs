//! A SIP message, each grammar inside its headers, and the response that echoes them.
#![no_main]

use mcptt_base::Time;
use mcptt_fuzz::{assert_whole_lines, flow, parse};
use mcptt_sip::digest::{Algorithm, Realm, Secret, UsedNonces, Verdict};
use mcptt_sip::{Address, Content, Envelope, Message, Request, Status, Unreadable};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match parse(bytes) {
    Ok(Message::Request(request)) => {
        read(&request);
        answer(&request);
    }
    Ok(Message::Response(response)) => {
        read(&response);
        mcptt_call::Warning::all_in(&response);
    }
    Err(Unreadable::Refused { reply, .. }) => assert_whole_lines(&reply.bytes),
    Err(Unreadable::Garbage) => {}
});

fn read(message: &Envelope) {
    let routes = message.list("Record-Route").filter_map(Address::parse);
    for address in [message.from(), message.to()].into_iter().chain(message.contact()).chain(routes)
    {
        let identity = address.uri.identity();
        assert_eq!(
            mcptt_sip::Uri::parse(&identity).map(|uri| uri.identity()),
            Some(identity.clone())
        );
        address.params.iter().for_each(|(_, value)| _ = mcptt_sip::unquote(value));
        address.uri.socket_address();
    }
    _ = (message.via().sent_by(), message.seconds("Expires"), message.parts());
}

fn answer(request: &Request) {
    let realm = Realm { name: "r".into(), algorithms: vec![Algorithm::Md5], key: [1, 2] };
    let (secret, used) = (Secret::from_password("u", "r", "p"), &mut UsedNonces::default());
    let verdict = realm.verify(Time::EPOCH, request, flow().remote.ip(), &secret, used);
    assert_eq!(verdict, Verdict::Wrong);

    let reply = mcptt_sip::reply_statelessly(request, flow(), Status::OK, &Content::new());
    assert_whole_lines(&reply.bytes);
    assert!(reply.bytes.ends_with(b"\r\nContent-Length: 0\r\n\r\n"));
    if let Ok(Message::Response(read)) = parse(&reply.bytes) {
        assert_eq!((read.call_id(), read.cseq), (request.call_id(), request.cseq));
    }
}
