//! URIs and name-addrs (RFC 3261 §19.1, §20.10, RFC 3966).

use mcptt_sip::{Address, Uri, Via, quote, unquote};

#[test]
fn sip_uris_come_apart() {
    for (text, user, host, port, params, headers) in [
        ("sip:h", None, "h", None, "", ""),
        ("sips:a:secret@h:5061", Some("a"), "h", Some(5061), "", ""),
        ("sip:a@[::1]:5070;lr", Some("a"), "[::1]", Some(5070), ";lr", ""),
        ("sip:a;b=c%40d?e@h", Some("a;b=c%40d?e"), "h", None, "", ""),
        ("sip:a@h;gr=urn:uuid:1-2;lr", Some("a"), "h", None, ";gr=urn:uuid:1-2;lr", ""),
        ("sip:a@h;x?body=%3C&y=1", Some("a"), "h", None, ";x", "body=%3C&y=1"),
    ] {
        let uri = Uri::parse(text).unwrap();
        let found = (uri.user, uri.host, uri.port, uri.params.0, uri.headers);
        assert_eq!(found, (user, host, port, params, headers));
    }
}

#[test]
fn broken_uris_are_refused() {
    for text in
        ["", "h", "sip:", "sip:a@", "sip:@h", "sip:h:65536", "sip:[::g]", "sip:a b@h", "1:a"]
    {
        assert_eq!(Uri::parse(text), None, "{text}");
    }
}

#[test]
fn an_identity_has_one_spelling() {
    for (text, identity) in [
        ("SIPS:%61lice@Example.ORG:5061;user=ip", "sip:alice@example.org"),
        ("sip:Alice%40x@h", "sip:Alice%40x@h"),
        ("sip:nul%00%2540@h", "sip:nul%00%2540@h"),
        ("tel:+1-555-(010).0;ext=1", "tel:+15550100"),
        ("cid:part1@example.org", "cid:part1@example.org"),
    ] {
        assert_eq!(Uri::parse(text).unwrap().identity(), identity);
    }
}

#[test]
fn quoted_text_hides_brackets_and_semicolons() {
    let text =
        r#""a <b>; \"c" <sip:a@[::1];lr>;+sip.instance="<urn:x;y>";+g.3gpp.icsi-ref="u%3Av""#;
    let address = Address::parse(text).unwrap();
    assert_eq!(address.uri.text, "sip:a@[::1];lr");
    assert_eq!(address.params.get("+sip.instance").map(unquote).unwrap(), "<urn:x;y>");
    assert_eq!(address.params.get("+g.3gpp.icsi-ref"), Some("\"u%3Av\""));
}

#[test]
fn without_brackets_parameters_belong_to_the_header() {
    let address = Address::parse("sip:a@h;tag=1").unwrap();
    assert_eq!((address.uri.text, address.tag()), ("sip:a@h", Some("1")));
    assert_eq!(Address::parse("<sip:a@h;tag=1>").unwrap().tag(), None);
}

#[test]
fn a_via_may_name_an_ipv6_address() {
    let via = Via::parse("SIP/2.0/UDP [::1];received=::1;branch=b").unwrap();
    assert_eq!((via.sent_by(), via.branch()), ("[::1]:5060".parse().ok(), Some("b")));
}

#[test]
fn quoting_escapes_and_unquoting_undoes_it() {
    assert_eq!(quote(r#"a"b\"#), r#""a\"b\\""#);
    assert_eq!(unquote(r#""a\"b\\""#), r#"a"b\"#);
}

#[test]
fn a_uri_that_would_leave_no_name_in_its_identity_is_none() {
    for text in ["sip::secret@h", "tel:-", "tel:();ext=1"] {
        assert_eq!(mcptt_sip::Uri::parse(text), None, "{text}");
    }
}
