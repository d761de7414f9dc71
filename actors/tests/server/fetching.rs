//! XCAP GET of a group document, and what each outcome is reported as.

use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};

use mcptt_actors::{Authorities, BearerToken, Fetcher, GroupServer, XcapRoot};
use mcptt_call::Fetched;
use mcptt_testkit::{millis, uri};
use socket2::{Domain, Socket, Type};

use crate::http::{Http, PATIENCE, Request, document};

struct Pending(Receiver<Fetched>);

fn fetch(fetcher: &Fetcher, group: &str, etag: Option<&str>) -> Pending {
    let (sender, outcome) = channel();
    let deliver = move |_, fetched| _ = sender.send(fetched);
    fetcher.fetch(uri(group).parse().unwrap(), etag.map(Into::into), deliver);
    Pending(outcome)
}

impl Pending {
    #[track_caller]
    fn outcome(self) -> Fetched {
        let fetched = self.0.recv_timeout(PATIENCE).unwrap();
        assert_eq!(self.0.recv_timeout(PATIENCE).unwrap_err(), RecvTimeoutError::Disconnected);
        fetched
    }

    #[track_caller]
    fn failure(self) -> u16 {
        match self.outcome() {
            Fetched::Failed(status) => status,
            other => panic!("no failure: {other:?}"),
        }
    }
}

/// A first fetch of `fire`, which `answer` deals with.
fn answered(answer: impl FnOnce(Request)) -> Pending {
    let http = Http::start();
    let pending = fetch(&Fetcher::start(http.settings()), "fire", None);
    answer(http.expect());
    pending
}

#[test]
fn a_document_is_asked_for_by_group_id_and_comes_with_its_etag() {
    let http = Http::start();
    let fetcher = Fetcher::start(GroupServer { token: BearerToken::new("t0k"), ..http.settings() });
    let pending = fetch(&fetcher, "a/b+c", None);
    let request = http.expect();
    let path =
        "/root/org.openmobilealliance.groups/global/byGroupID/sip:a%2Fb%2Bc@mcptt.example.org";
    assert_eq!(request.head[0], format!("GET {path} HTTP/1.1"));
    assert_eq!(request.header("Accept"), Some("application/vnd.oma.poc.groups+xml"));
    assert_eq!(request.header("Authorization"), Some("Bearer t0k"));
    assert_eq!(request.header("If-None-Match"), None);

    request.answer(200, &["ETag: \"7\""], &document("a/b+c", &["alice", "bob"]));
    let Fetched::Document { document, etag } = pending.outcome() else { panic!("no document") };
    assert_eq!((document.members.iter().count(), etag.as_deref()), (2, Some("\"7\"")));
}

#[test]
fn an_etag_makes_the_request_conditional() {
    let http = Http::start();
    let pending = fetch(&Fetcher::start(http.settings()), "fire", Some("W/\"7\""));
    let request = http.expect();
    assert_eq!(request.header("If-None-Match"), Some("W/\"7\""));
    assert_eq!(request.header("Authorization"), None);
    request.answer(304, &[], "");
    assert!(matches!(pending.outcome(), Fetched::NotModified));
}

#[test]
fn a_refusal_keeps_its_status() {
    let refused = |status| answered(|request| request.answer(status, &[], "no"));
    assert!(matches!(refused(404).outcome(), Fetched::NotFound));
    for status in [401, 403, 500] {
        assert_eq!(refused(status).failure(), status);
    }
}

#[test]
fn an_unusable_answer_is_502() {
    let good = document("fire", &["alice"]);
    for (status, body) in [
        (200, "<html>Sign in</html>".into()),
        (200, good.replace("</group>", "")),
        (200, good.replace(">true<", ">maybe<")),
        (200, document("police", &["alice"])),
        (200, good.clone() + &" ".repeat(4 << 20)),
        (204, String::new()),
        (304, String::new()),
    ] {
        let pending = answered(|request| request.answer(status, &[], &body));
        assert_eq!(pending.failure(), 502, "{status} {body:.80}");
    }
    for text in ["SIP/2.0 200 OK\r\n\r\n", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n<gr"] {
        assert_eq!(answered(|mut request| request.write(text)).failure(), 502, "{text}");
    }
}

#[test]
fn a_redirect_is_not_followed() {
    let elsewhere = Http::start();
    let location = format!("Location: http://{}/", elsewhere.address);
    assert_eq!(answered(|request| request.answer(302, &[&location], "")).failure(), 502);
    assert!(elsewhere.is_quiet());
}

#[test]
fn an_unreachable_server_is_503() {
    // Bound, so that the port stays ours, but not listening.
    let closed = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    closed.bind(&"127.0.0.1:0".parse::<std::net::SocketAddr>().unwrap().into()).unwrap();
    let address = closed.local_addr().unwrap().as_socket().unwrap();
    let root = XcapRoot::new(&format!("http://{address}")).unwrap();
    let server = GroupServer { root, token: None, authorities: None, timeout: PATIENCE };
    assert_eq!(fetch(&Fetcher::start(server), "fire", None).failure(), 503);
    assert_eq!(answered(drop).failure(), 503);
}

#[test]
fn silence_is_504_in_the_body_and_in_the_queue_too() {
    let http = Http::start();
    let fetcher = Fetcher::start(GroupServer { timeout: millis(1000), ..http.settings() });
    let stalled = fetch(&fetcher, "fire", None);
    let mut request = http.expect();
    request.write("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n<gr");
    // Were each given its full time in turn, the last would wait longer than a test's patience.
    let mut all: Vec<_> =
        (0..Fetcher::THREADS * 30).map(|_| fetch(&fetcher, "fire", None)).collect();
    all.push(stalled);
    all.into_iter().rev().for_each(|pending| assert_eq!(pending.failure(), 504));
}

#[test]
fn a_full_queue_is_503_at_once() {
    let http = Http::start();
    let fetcher = Fetcher::start(http.settings());
    let start = || fetch(&fetcher, "fire", None);
    let mut accepted: Vec<_> = (0..Fetcher::THREADS).map(|_| start()).collect();
    let held: Vec<_> = accepted.iter().map(|_| http.expect()).collect();
    accepted.extend((0..Fetcher::MOST_WAITING).map(|_| start()));
    assert!(matches!(start().0.try_recv(), Ok(Fetched::Failed(503))));

    held.into_iter().for_each(|request| request.answer(404, &[], ""));
    (0..Fetcher::MOST_WAITING).for_each(|_| http.expect().answer(404, &[], ""));
    assert!(accepted.into_iter().all(|pending| matches!(pending.outcome(), Fetched::NotFound)));
}

#[test]
fn https_trusts_only_the_given_authorities() {
    let ((http, its_own), (_, another)) = (Http::start_tls(), Http::start_tls());
    let trusting = |pem: &str| {
        let server = GroupServer { authorities: Authorities::from_pem(pem), ..http.settings() };
        fetch(&Fetcher::start(server), "fire", None)
    };
    assert_eq!(trusting(&another).failure(), 503);
    assert_eq!(trusting("").failure(), 503);
    assert!(http.is_quiet());

    let pending = trusting(&(another + &its_own));
    http.expect().answer(200, &[], &document("fire", &["alice"]));
    assert!(matches!(pending.outcome(), Fetched::Document { etag: None, .. }));
}
