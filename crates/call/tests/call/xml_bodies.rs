//! XML as read and written: XML 1.0, TS 24.379 annex F.1, §7.4 and §9.3.1.

use mcptt_testkit::media_type::{INFO, PIDF, SETTINGS};
use mcptt_testkit::{Message, Network, Setup};

use crate::town;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n";

/// The response to a call whose mcptt-info has been rewritten.
#[track_caller]
fn call_with_info(status: u16, rewrite: impl FnOnce(String) -> Vec<u8>) -> Message {
    let [alice, _bob] = town().simulate().members("fire", ["alice", "bob"]);
    let invite = alice.invite("fire");
    let info = rewrite(invite.text_of(INFO));
    invite.part(INFO, info).expect(status)
}

#[test]
fn the_encoding_is_taken_from_the_mark_the_first_bytes_or_the_declaration() {
    call_with_info(200, |info| format!("\u{feff}{info}").into());
    for (mark, order) in
        [("\u{feff}", u16::to_le_bytes as fn(u16) -> [u8; 2]), ("", u16::to_be_bytes)]
    {
        call_with_info(200, |info| {
            let text = mark.to_owned() + &info.replace("UTF-8", "UTF-16");
            text.encode_utf16().flat_map(order).collect()
        });
    }
    let latin = |info: String| [info.as_bytes(), b"<!-- caf\xe9 -->"].concat();
    call_with_info(200, |info| latin(info.replace("UTF-8", "ISO-8859-1")));
    call_with_info(400, latin).contains("not in the encoding that it declares");
}

#[test]
fn prefixes_references_comments_and_cdata_are_plain_xml() {
    call_with_info(200, |_| {
        "<m:mcpttinfo xmlns:m='urn:3gpp:ns:mcpttInfo:1.0'><m:mcptt-Params>\
         <m:session-type><![CDATA[prearranged]]></m:session-type><m:mcptt-request-uri>\
         <m:mcpttURI>&lt;sip:f&#105;<!-- -->re&#x40;mcptt.example.org&gt;</m:mcpttURI>\
         </m:mcptt-request-uri></m:mcptt-Params></m:mcpttinfo>"
            .into()
    });
}

#[test]
fn a_document_that_could_do_harm_is_refused_with_the_reason() {
    let dtd = "<!DOCTYPE mcpttinfo [<!ENTITY group \"fire\">]><mcpttinfo ";
    call_with_info(400, |info| info.replace("<mcpttinfo ", dtd).into())
        .contains("DTDs are not accepted");
    call_with_info(400, |info| info.replace("fire", "&group;").into()).contains("XML at line 3");
    call_with_info(400, |_| "<a>".repeat(10_000).into()).contains("nested deeper than 32");
}

#[test]
fn depth_and_attributes_are_taken_up_to_their_limits() {
    let inside = |markup: String| {
        move |info: String| info.replace("</mcpttinfo>", &format!("{markup}</mcpttinfo>")).into()
    };
    let nested = |depth| inside("<a>".repeat(depth) + &"</a>".repeat(depth));
    call_with_info(200, nested(31));
    call_with_info(400, nested(32)).contains("nested deeper than 32");
    let wide = |count| {
        inside(format!("<a{}/>", String::from_iter((0..count).map(|n| format!(" a{n}=''")))))
    };
    call_with_info(200, wide(64));
    call_with_info(400, wide(65)).contains("more than 64 attributes");
}

#[test]
fn a_broken_document_is_refused_with_the_reason() {
    let refusal = call_with_info(400, |info| info.replace("</mcpttinfo>", "").into());
    refusal.contains("SIP/2.0 400 Malformed mcptt-info Body: not well-formed XML at line 4\r\n");
    call_with_info(400, |_| "<presence/>".into()).contains("no mcpttinfo element");
    call_with_info(400, |info| info.replace("sip:fire", "fire").into())
        .contains("bad value in mcptt-request-uri");
}

#[test]
fn an_encrypted_element_cannot_be_read() {
    call_with_info(403, |info| info.replace("Normal", "Encrypted").into()).warns(140);
}

#[test]
fn mcptt_info_is_written_in_schema_form_and_escaped() {
    let sim = Setup::new().group("r&d", &["alice", "bob"]).simulate();
    let [alice, bob] = sim.members("r&amp;d", ["alice", "bob"]);
    alice.call("r&amp;d");
    let expected = "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>\
        <session-type>prearranged</session-type>\
        <mcptt-request-uri type=\"Normal\"><mcpttURI>sip:bob@mcptt.example.org</mcpttURI>\
        </mcptt-request-uri>\
        <mcptt-calling-user-id type=\"Normal\"><mcpttURI>sip:alice@mcptt.example.org</mcpttURI>\
        </mcptt-calling-user-id>\
        <mcptt-calling-group-id type=\"Normal\"><mcpttURI>sip:r&amp;d@mcptt.example.org</mcpttURI>\
        </mcptt-calling-group-id></mcptt-Params></mcpttinfo>";
    assert_eq!(bob.expect_call().received().part(INFO).unwrap(), DECLARATION.to_owned() + expected);
}

#[test]
fn affiliations_and_settings_are_written_in_schema_form() {
    let mut alice = town().simulate().phone("alice");
    alice.client_id = "urn:uuid:1".into();
    alice.log_in();
    let subscription = alice.watch("presence");
    alice.publish_affiliations(&["fire"]).expect(200);
    subscription.accept("NOTIFY");
    let expected = "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
        xmlns:mcpttPI10=\"urn:3gpp:ns:mcpttPresInfo:1.0\" entity=\"sip:alice@mcptt.example.org\">\
        <tuple id=\"urn:uuid:1\"><status><mcpttPI10:affiliation \
        group=\"sip:fire@mcptt.example.org\" status=\"affiliated\" \
        expires=\"2162-02-07T06:28:15Z\"/></status></tuple>\
        <mcpttPI10:p-id>fire</mcpttPI10:p-id></presence>";
    assert_eq!(
        subscription.accept("NOTIFY").part(PIDF).unwrap(),
        DECLARATION.to_owned() + expected
    );

    let subscription = alice.subscribe("poc-settings").send();
    subscription.expect(200);
    let expected = "<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\">\
        <entity id=\"urn:uuid:1\"><am-settings><answer-mode>automatic</answer-mode></am-settings>\
        </entity></poc-settings>";
    let notify = subscription.accept("NOTIFY");
    assert_eq!(notify.part(SETTINGS).unwrap(), DECLARATION.to_owned() + expected);
}
