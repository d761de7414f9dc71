//! Entity tags (RFC 3903 §6).

use mcptt_base::Rng;
use mcptt_sip::publication::{Publication, is_conditional};
use mcptt_sip::{Status, reply_statelessly};

use crate::sim::{at, round_trip};
use crate::wire::{Wire, read, request, udp};

#[test]
fn a_publication_is_named_only_by_its_latest_tag() {
    let (initial, mut rng) = (read(request("PUBLISH", 1, "")), Rng::new([1, 2]));
    let (first, content) = Publication::grant(at(1000), u32::MAX, &mut rng);
    let ok = Wire::new(reply_statelessly(&initial, udp(), Status::OK, &content));
    assert_eq!((ok.get("Expires"), first.expires), ("4294967295", at(4_294_967_296_000)));

    let refresh = read(request("PUBLISH", 2, &format!("SIP-If-Match: {}\r\n", ok.get("SIP-ETag"))));
    assert!(is_conditional(&refresh) && round_trip(&first).is_named_by(&refresh));
    assert!(!is_conditional(&initial) && !first.is_named_by(&initial));
    assert!(!Publication::grant(at(2000), 60, &mut rng).0.is_named_by(&refresh));
}
