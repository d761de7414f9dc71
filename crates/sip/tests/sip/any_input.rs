//! Whatever arrives, nothing panics, no timer sticks, and all that we send is well-formed.

use bytes::Bytes;
use mcptt_base::Timed;
use mcptt_sip::digest::{Algorithm, Realm, Secret, UsedNonces, Verdict};
use mcptt_sip::{Address, Change, Content, Event, Frame, Framer, Message, Method, SessionEvent};
use mcptt_sip::{Status, SubscriptionEvent, Termination, Unreadable, Uri, parse};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::sim::{CONTACT, Sim, at, sdp};
use crate::wire::{Wire, request, udp, with_sdp};

const METHODS: &[&str] =
    &["INVITE", "ACK", "CANCEL", "BYE", "PRACK", "UPDATE", "SUBSCRIBE", "NOTIFY", "INFO"];
const CODES: &[u16] = &[100, 180, 183, 200, 200, 200, 302, 408, 422, 481, 487, 491, 503];
const EXTRAS: &[&str] = &[
    "",
    "Require: 100rel\r\nRSeq: 1\r\n",
    "k: timer\r\nx: 0;refresher=uas\r\nAllow: UPDATE\r\n",
    "x: 90;refresher=uac\r\nExpires: 0\r\n",
    "x: 4294967295\r\nMin-SE: 4294967295\r\nExpires: 4294967295\r\n",
    "Record-Route: <sip:[::1]>, <sip:a;lr>\r\nSubscription-State: active;expires=0\r\n",
];
const SPLINTERS: &[&str] = &[
    "",
    "\r\n",
    "\r",
    "\n",
    " ",
    "\"",
    "\\",
    "<",
    ">",
    ";",
    ",",
    ":",
    "@",
    "[",
    "(",
    "%",
    "é",
    "\0",
    "--b",
    "4294967295",
    ";tag=",
];

type Damage = Vec<(Index, usize, &'static str)>;

fn damage(most: usize) -> impl Strategy<Value = Damage> {
    prop::collection::vec((any::<Index>(), 0..4usize, select(SPLINTERS)), 0..=most)
}

fn damaged(text: String, damage: &Damage) -> Bytes {
    let mut bytes = text.into_bytes();
    for (place, removed, splinter) in damage {
        let start = place.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + removed), splinter.bytes());
    }
    bytes.into()
}

#[derive(Debug, Clone)]
enum Move {
    Request(Option<Index>, &'static str, u32),
    Reply(Index, &'static str, u16),
    Application(u8),
    Wait(u64),
    Restore,
}

fn moves() -> impl Strategy<Value = Vec<(Move, &'static str, bool, Damage)>> {
    let one = prop_oneof![
        (prop::option::weighted(0.7, any::<Index>()), select(METHODS), 1..4u32)
            .prop_map(|(dialog, method, cseq)| Move::Request(dialog, method, cseq)),
        (any::<Index>(), select(&["bob", "bob", "desk"][..]), select(CODES))
            .prop_map(|(request, fork, code)| Move::Reply(request, fork, code)),
        (0..7u8).prop_map(Move::Application),
        select(&[1, 500, 5000, 61_000][..]).prop_map(Move::Wait),
        Just(Move::Restore),
    ];
    prop::collection::vec((one, select(EXTRAS), any::<bool>(), damage(1)), 1..40)
}

/// Does what an application must: answers requests, and gives state when it is wanted.
fn serve(sim: &mut Sim, handles: &mut Vec<mcptt_sip::Handle>) {
    while let Some(event) = sim.agent.next_event() {
        match event {
            Event::Request(inbound) if inbound.request.method == Method::Invite => {
                sim.handle = inbound.handle;
                sim.agent.set_contact(inbound.handle, CONTACT.into());
                handles.push(inbound.handle);
            }
            Event::Request(inbound) if inbound.request.method == Method::Subscribe => {
                sim.agent.accept_subscription(sim.now, &inbound, CONTACT.into());
                handles.push(inbound.handle);
            }
            Event::Request(inbound) | Event::Session(_, SessionEvent::Request(inbound)) => {
                sim.agent.respond(sim.now, inbound.ticket, Status::OK, &Content::new());
            }
            Event::Subscription(handle, SubscriptionEvent::StateWanted) => {
                sim.agent.notify(sim.now, handle, Content::new());
            }
            _ => {}
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn frames_do_not_depend_on_how_the_stream_was_cut(damage in damage(8), size in 1..40usize) {
        let stream = damaged(with_sdp(request("INVITE", 1, ""), "v=0\r\n").repeat(3), &damage);
        let frames = |size| {
            let (mut framer, mut frames) = (Framer::default(), Vec::<Frame>::new());
            let outcome = stream.chunks(size).try_for_each(|piece| {
                framer.push(piece);
                std::iter::from_fn(|| framer.next(at(0)).transpose())
                    .try_for_each(|frame| frame.map(|frame| frames.push(frame)))
            });
            (frames, outcome)
        };
        prop_assert_eq!(frames(size), frames(stream.len()));
    }

    #[test]
    fn random_bytes_are_no_message(bytes in prop::collection::vec(any::<u8>(), 0..300)) {
        prop_assert!(parse(&bytes.into(), udp()).is_err());
    }

    #[test]
    fn an_identity_is_its_own_identity(text in "(sip|tel|x):[a1%:@;?.\\[\\]]{0,12}") {
        let identity = Address::parse(&format!("<{text}>")).map(|address| address.uri.identity());
        let again = identity.as_deref().and_then(Uri::parse).map(|uri| uri.identity());
        prop_assert_eq!(again, identity);
    }

    #[test]
    fn a_damaged_request_is_readable_throughout_or_refused(damage in damage(6)) {
        let extra = "Authorization: Digest realm=\"r\", nonce=\"0\", uri=\"u\", nc=1, cnonce=\"c\", \
                     response=\"0\"\r\nc: multipart/mixed;boundary=\"b\"\r\n";
        let text = request("INVITE", 1, extra) + "--b\r\nc: a/b\r\n\r\none\r\n--b\r\n\r\n\r\n--b--";
        match parse(&damaged(text, &damage), udp()) {
            Ok(Message::Request(request)) => {
                let uris = [request.uri(), request.from().uri, request.to().uri];
                prop_assert!(uris.iter().all(|uri| uri.identity().contains(':')));
                prop_assert!(request.parts().unwrap_or_default().len() <= 8);
                let realm = Realm { name: "r".into(), algorithms: vec![Algorithm::Md5], key: [1, 2] };
                let (secret, used) = (Secret::from_password("u", "r", "p"), &mut UsedNonces::default());
                let verdict = realm.verify(at(0), &request, udp().remote.ip(), &secret, used);
                prop_assert_eq!(verdict, Verdict::Wrong);
            }
            Err(Unreadable::Refused { fault, reply }) => {
                let reply = Wire::new(*reply);
                prop_assert!(reply.start_line().ends_with(&fault.to_string()));
                prop_assert!(!reply.text.replace("\r\n", "").contains(['\r', '\n']));
                prop_assert_eq!(reply.body(), "");
            }
            other => prop_assert!(matches!(other, Err(Unreadable::Garbage))),
        }
    }

    #[test]
    fn any_conversation_leaves_nothing_behind(start in 0..3, moves in moves()) {
        let mut sim = Sim::new();
        let first;
        (sim, first) = match start {
            0 => Sim::caller(""),
            1 => Sim::callee(""),
            _ => { let invite = sim.invite(); (sim, invite) }
        };
        let (mut seen, mut handles, mut clock) = (vec![first], vec![sim.handle], 0);
        for (next, extra, offer, damage) in moves {
            let recent = &seen[seen.len().saturating_sub(4)..];
            let text = match next {
                Move::Request(None, method, cseq) => Some(request(method, cseq, extra)),
                Move::Request(Some(n), method, cseq) => Some(n.get(recent).follow(method, cseq, extra)),
                Move::Reply(n, fork, code) => Some(n.get(recent).reply_from(fork, code, extra)),
                Move::Application(action) => {
                    match action {
                        0 => sim.progress(Status::RINGING),
                        1 | 2 => sim.accept("ours"),
                        3 => sim.refuse(Status::BUSY_HERE),
                        4 => sim.change(Change::ReInvite(sdp("new"))),
                        5 => sim.change(Change::Update(Content::new())),
                        _ => sim.hang_up(),
                    }
                    None
                }
                Move::Wait(millis) => { clock += millis; None }
                Move::Restore => { sim.restore(); None }
            };
            let text = text.map(|text| if offer { with_sdp(text, "theirs") } else { text });
            if let Some(Ok(message)) = text.map(|text| parse(&damaged(text, &damage), udp())) {
                sim.agent.receive(sim.now, message, sim.hop);
            }
            sim.run_to(clock);
            serve(&mut sim, &mut handles);
            for (_, wire) in sim.take_all() {
                prop_assert!(parse(&wire.packet.bytes, udp()).is_ok(), "{}", wire.text);
                seen.extend((wire.all("Via").len() == 1).then_some(wire));
            }
        }
        for handle in handles.clone() {
            sim.agent.hang_up(sim.now, handle);
            sim.agent.end_subscription(sim.now, handle, Termination::NoResource);
        }
        serve(&mut sim, &mut handles);
        sim.run_to(clock + 400_000);
        prop_assert_eq!((sim.agent.size(), sim.agent.deadline()), (0, None));
    }
}
