//! Every XML body and document. What is written from a body that was read can be read again.
#![no_main]

use mcptt_call::body::{
    AliasDocument, Body, ClientFilter, Element, FloorRequest, GroupPresence, McpttInfo,
    PocSettings, Presence, ResourceList, Roster,
};
use mcptt_sip::Part;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(root) = Element::parse(bytes) else { return };
    rewrite(&root, McpttInfo::to_part);
    rewrite(&root, Presence::to_part);
    rewrite(&root, GroupPresence::to_part);
    rewrite(&root, AliasDocument::to_part);
    rewrite(&root, PocSettings::to_part);
    rewrite(&root, ResourceList::to_part);
    rewrite(&root, FloorRequest::to_part);
    _ = (ClientFilter::from_xml(&root), Roster::default().apply(bytes));
    mcptt_call::documents::read(bytes, "example.org");
});

fn rewrite<B: Body>(root: &Element, write: fn(&B) -> Part) {
    if let Ok(body) = B::from_xml(root) {
        let written = write(&body).bytes;
        assert!(B::parse(&written).is_ok(), "{}: {written:?}", B::NAME);
    }
}
