//! Text from users stays text in every header, XML body and log line that the server writes.

use std::io::Write;
use std::sync::{Arc, Mutex};

use mcptt_testkit::{Entry, Network, uri};

use crate::town;

const MARKUP: &str = "&lt;/x&gt;&lt;alert-ind&gt;&quot;&amp;";

#[test]
fn markup_in_a_client_id_or_a_p_id_comes_back_escaped() {
    let mut alice = town().simulate().phone("alice");
    alice.client_id = MARKUP.into();
    alice.log_in();
    let watch = alice.watch("presence");
    let p_id = format!(">{MARKUP}&#10;&#xFFFF;<");
    alice.publish_affiliations(&["fire"]).replace(">fire<", &p_id).expect(200);
    let notify = watch.accept("NOTIFY");
    notify.contains(&format!("<tuple id=\"{MARKUP}\">")).contains(&format!("p-id>{MARKUP}</"));
}

#[test]
fn markup_in_criteria_reaches_other_users_escaped() {
    let setup = town().with_user("bob", |bob| bob.tags.push("</x><alert-ind>\"&".into()));
    let [alice, bob] = setup.simulate().members("fire", ["alice", "bob"]);
    alice.adhoc_invite().for_criteria(MARKUP).send();
    assert_eq!(bob.expect_call().received().indicates("").criteria(), Some(MARKUP));
}

#[test]
fn a_callees_warning_stays_within_its_quotes() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let call = alice.private_invite("bob").send();
    let warning = "399 radio \"110 a\\\", 399 h \\\"120\r\n Contact: b\\\\\"";
    bob.expect_call().response(480).header("Warning", warning).send();
    let expected = "399 mcptt.example.org \"110 a\\\", 399 h \\\"120 Contact: b\\\\\"";
    call.expect_final(480).has("Warning", expected).lacks("Contact");
}

#[test]
fn a_line_end_in_a_refers_headers_makes_no_header_of_ours() {
    let [alice, bob] = town().simulate().members("fire", ["alice", "bob"]);
    let entry = Entry::private("bob").header("Subject", "a\r\nX-Forged: 1");
    alice.pre_establish().ask_for(entry);
    assert!(!bob.expect_call().received().text().contains("X-Forged"));
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[test]
fn no_name_forges_a_line_or_a_field_of_the_log() {
    let log = Log::default();
    let writer = log.clone();
    let format = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG).with_ansi(false);
    let subscriber = format.with_writer(move || writer.clone()).finish();
    // With a single subscriber, tracing would let another test's thread switch a line off for good.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    tracing::subscriber::with_default(subscriber, || {
        let mut alice = town().simulate().phone("alice");
        alice.client_id = "x&quot; user=bob".into();
        alice.log_in();
        alice.affiliate(&["fire", &uri("a%0AFORGED")]);
        alice.invite("a%0D%0AFORGED").expect(404);
        alice.client_id = "x&#10;FORGED".into();
        alice.publish_settings().expect(400).contains("bad value in mcptt-client-id");
    });
    let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    assert!(text.contains(r#"client="x\" user=bob""#) && text.contains("a%0D%0AFORGED"), "{text}");
    assert!(text.lines().all(|line| line.contains(" mcptt_call::")), "{text}");
    assert!(!text.contains("x\" user=bob"), "{text}");
}
