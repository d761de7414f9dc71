use mcptt_call::body::{Affiliation, AffiliationStatus, Body, McpttInfo, Presence, Tuple};
use mcptt_call::{ClientId, GroupId};
use mcptt_client::{Command, Event, Procedure, Rejection};
use mcptt_sip::{Content, Method, Status};

use crate::bench::alice;
use crate::login::logged_in;

fn group(name: &str) -> GroupId {
    format!("sip:{name}@example.org").parse().unwrap()
}

fn tuple(client: Option<ClientId>, groups: &[(&str, AffiliationStatus)]) -> Tuple {
    let entry =
        |&(name, status)| Affiliation { group: group(name), status: Some(status), expires: None };
    Tuple { client, affiliations: groups.iter().map(entry).collect() }
}

#[test]
fn only_the_groups_confirmed_for_this_client_count() {
    use AffiliationStatus::{Affiliated, Affiliating};
    let mut bench = logged_in();
    bench.command(Command::Affiliate(vec![group("fire"), group("police")]));
    let subscribe = bench.request().unwrap();
    let info = McpttInfo::find(&subscribe.request.parts().unwrap()).unwrap().unwrap();
    let tuples = vec![
        tuple(ClientId::new("urn:uuid:another"), &[("rescue", Affiliated)]),
        tuple(info.client_id, &[("fire", Affiliated), ("police", Affiliating)]),
    ];
    let state = Presence { entity: Some(alice().id), tuples, p_id: None };

    bench.server.accept_subscription(bench.now, &subscribe, "<sip:127.0.0.1:5060>".into());
    for news in [vec![Event::Affiliated(vec![group("fire")])], Vec::new()] {
        bench.server.notify(bench.now, subscribe.handle, Content::new().part(state.to_part()));
        bench.exchange();
        assert_eq!(bench.events(), news);
    }
}

#[test]
fn a_refused_subscription_and_a_refused_publication_are_each_reported() {
    let mut bench = logged_in();
    bench.command(Command::Affiliate(vec![group("fire")]));
    for procedure in [Procedure::Subscription, Procedure::Affiliation] {
        bench.respond(Status::FORBIDDEN, Content::new());
        let rejection = Rejection { status: Status::FORBIDDEN, warnings: Vec::new() };
        assert_eq!(bench.events(), [Event::Refused(procedure, rejection)]);
    }
}

#[test]
fn a_new_affiliation_waits_for_the_response_to_the_last() {
    let mut bench = logged_in();
    bench.command(Command::Affiliate(vec![group("fire")]));
    bench.command(Command::Affiliate(Vec::new()));
    assert_eq!(bench.respond(Status::OK, Content::new()).request.method, Method::Subscribe);
    let first = bench.respond(Status::OK, Content::new().header("SIP-ETag", "one")).request;
    assert_eq!((first.seconds("Expires"), first.header("SIP-If-Match")), (Some(u32::MAX), None));
    let second = bench.respond(Status::OK, Content::new()).request;
    assert_eq!((second.seconds("Expires"), second.header("SIP-If-Match")), (Some(0), Some("one")));
    assert_eq!(bench.events(), [], "only a NOTIFY says that a radio is affiliated");
}
