//! What is written is read back, and no value can leave its header.

use bytes::Bytes;
use mcptt_sip::{Address, Content, Message, Part, Request, Status, Uri};
use mcptt_sip::{parse, percent_decode, quote, reply_statelessly, split_list, unquote};
use proptest::prelude::*;

use crate::wire::{request, udp};

const HOSTILE: &str = "(\r|\n|\r\n|\r\n\r\n|Via: x|l: 9|[\"\\\\<>;,:=&%@ \t]|\\PC){0,12}";

fn read(text: String) -> std::sync::Arc<Request> {
    match parse(&text.into(), udp()) {
        Ok(Message::Request(request)) => request,
        other => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_message_reads_back_with_each_value_on_its_line(
        code in 100..700u16,
        (reason, subject) in (HOSTILE, HOSTILE),
        body in prop::collection::vec(any::<u8>(), 1..200),
    ) {
        let (asked, status) = (read(request("INFO", 7, "")), Status::new(code).unwrap());
        let part = Part::new("a/b", body);
        let content = Content::new().reason(reason).header("Subject", &subject).part(part.clone());
        let written: Bytes = reply_statelessly(&asked, udp(), status, &content).bytes;
        let Ok(Message::Response(response)) = parse(&written, udp()) else { panic!("{written:?}") };

        let on_one_line = subject.replace(['\r', '\n'], " ");
        prop_assert_eq!(response.lines("Subject").collect::<Vec<_>>(), [on_one_line.trim()]);
        prop_assert_eq!((response.status, response.cseq, response.call_id()), (status, 7, asked.call_id()));
        prop_assert_eq!(response.lines("Via").count(), 1);
        prop_assert_eq!(response.parts(), Ok(vec![part]));
    }

    #[test]
    fn a_list_is_the_same_however_it_is_spelt(
        items in prop::collection::vec(("[a-z0-9]{1,5}", "( ?,\t?|,\r\n |\r\n(k|K|supported|SUPPORTED) ?: ?)"), 1..8),
    ) {
        let spelt: String = items.iter().map(|(item, gap)| format!("{gap}{item}")).collect();
        let asked = read(request("INFO", 1, &format!("Supported: first{spelt}\r\n")));
        prop_assert!(asked.list("Supported").skip(1).eq(items.iter().map(|(item, _)| item)));
    }

    #[test]
    fn quoted_text_hides_no_address_parameter_or_item(text in HOSTILE) {
        let quoted = quote(&text);
        let written = format!("{quoted} <sip:a@h>;x={quoted};tag=1");
        prop_assert_eq!(split_list(&written).count(), 1);
        let address = Address::parse(&written).unwrap();
        prop_assert_eq!((address.uri.text, address.tag()), ("sip:a@h", Some("1")));
        prop_assert_eq!(unquote(address.params.get("x").unwrap()), text);
    }

    #[test]
    fn a_body_reads_back_from_the_headers_of_a_uri(text in HOSTILE) {
        let headers = Content::new().part(Part::new("a/b", text.clone())).to_uri_headers();
        let written = format!("sip:a@h?{headers}");
        let fields: Vec<_> = Uri::parse(&written).unwrap().headers.split('&').map(percent_decode).collect();
        prop_assert_eq!(fields, ["Content-Type=a/b", &format!("body={text}")]);
    }
}
