//! Paging and search.

use mcptt_testkit::{Network, uri};
use serde_json::{Value, json};

use crate::server::{Server, wait_for};
use crate::{CREW, fire};

/// Follows the links, and gives every row.
fn paged(server: &Server, list: &str, limit: usize) -> Vec<Value> {
    let (mut next, mut rows) = (Some(format!("{list}limit={limit}")), Vec::new());
    while let Some(path) = next {
        let (reply, page) = (server.api("GET", &path), server.rows(&path));
        assert!(page.len() <= limit);
        rows.extend(page);
        next = reply.headers.get("Link").map(|link| {
            let link = link.to_str().unwrap().strip_prefix("</api/v1/").unwrap();
            link.strip_suffix(">; rel=\"next\"").unwrap().into()
        });
    }
    rows
}

#[test]
fn every_list_has_the_same_rows_whatever_the_size_of_its_pages() {
    let server = Server::start(&fire(&CREW));
    let groups = ["g10", "g1", "g2"];
    groups.iter().for_each(|name| _ = server.add_group(name, &CREW).is(201));
    let [alice, bob] = ["alice", "bob"].map(|name| server.network().phone(name));
    for phone in [&alice, &bob] {
        phone.log_in();
        phone.affiliate(&groups);
    }
    for name in groups {
        let (call, [leg]) = alice.call_with(name, [&bob]);
        call.hang_up();
        leg.expect_bye();
    }
    let _calls = groups.map(|name| alice.call_with(name, [&bob]));
    groups.iter().for_each(|name| _ = alice.message_to(name).alerting().expect(200));
    server.network().phone("carol").log_in();
    wait_for("the records", || (server.rows("records").len() == 3).then_some(()));

    let lists = ["users", "bindings", "overrides", "calls", "emergencies", "records"];
    for (list, count) in lists.map(|list| (list, 3)).into_iter().chain([("affiliations", 6)]) {
        let all = server.rows(list);
        assert_eq!(all.len(), count, "{list}");
        for limit in 1..=3 {
            assert_eq!(paged(&server, &format!("{list}?"), limit), all, "{list} by {limit}");
        }
    }
    for (list, count) in
        [("groups", 2), ("calls", 2), ("emergencies", 2), ("records", 2), ("affiliations", 4)]
    {
        assert_eq!(paged(&server, &format!("{list}?q=G1&"), 1).len(), count, "{list}");
    }
    assert_eq!(server.column("users?q=BO", "id"), [uri("bob")]);
    assert_eq!(server.column("bindings?q=bob", "groups"), [json!(groups.map(uri))]);
    let of_one = format!("affiliations?group={}", uri("g1"));
    assert_eq!(server.column(&of_one, "user"), ["alice", "bob"].map(uri));
}

#[test]
fn a_bad_parameter_is_named() {
    let server = Server::start("");
    for (path, field) in [
        ("calls?limit=0", "limit"),
        ("users?limit=10001", "limit"),
        ("records?since=yesterday", "since"),
        ("records.csv?until=1", "until"),
        ("affiliations?group=fire", "group"),
    ] {
        assert_eq!(server.api("GET", path).is(400)["field"], field);
    }
}
