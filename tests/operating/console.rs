//! The console in a real browser. Install Debian's `chromium` and `chromium-driver`, and run
//! `cargo test --test operating -- --ignored`.

use mcptt_testkit::{Floor, Network, password, uri};
use serde_json::json;

use crate::browser::Browser;
use crate::server::{Server, group, user, wait_for};
use crate::{CREW, fire};

fn signed_in(server: &Server) -> Browser {
    let browser = Browser::start();
    // As when the address is pasted into a tab that is open already.
    browser.open(&server.admin);
    browser.open(&format!("{}/#token={}", server.admin, server.token()));
    browser.shows("#link", "Live");
    browser
}

fn field(name: &str) -> String {
    format!("//*[@name='{name}']")
}

fn button(label: &str) -> String {
    format!("//button[.='{label}']")
}

fn row(name: &str) -> String {
    format!("//main//td/strong[.='{name}']")
}

#[test]
#[ignore = "needs Chromium"]
fn provisioned_users_make_a_call_that_is_seen_released_and_recorded_and_they_outlive_a_kill() {
    let server = Server::start("service.floor.end_of_media = '1m'");
    server.request("PUT", &format!("/api/v1/{}", user("alice")), None, "{}").is(401);
    server.add_user("alice");
    server.add_user("bob");
    server.add_group("fire", &["alice", "bob"]).is(201);

    let browser = Browser::start();
    browser.open(&server.admin);
    browser.fill(&field("token"), "a guess");
    browser.click(&button("Sign in"));
    browser.shows(".fault", "That is not the token.");
    browser.fill(&field("token"), &server.token());
    browser.click(&button("Sign in"));
    browser.shows("main", "No calls.");

    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.press();
    leg.expect_floor(Floor::taken_by("alice"));
    leg.press();
    browser.shows("td .talking", "alice");
    browser.shows("td .queued", "bob");
    browser.click(&row("fire"));
    browser.shows(".ladder", "Floor Granted");
    browser.click("//*[name()='text'][.='INVITE']");
    browser.shows("pre", "INVITE sip:participating@");
    browser.confirm("//dialog//button[.='Release']");
    call.expect_bye();
    leg.expect_bye();
    browser.shows("dialog", "The call has ended.");
    browser.click(&button("Close"));

    browser.click("//nav/a[.='Records']");
    browser.click(&row("fire"));
    browser.shows("dialog", "Ended: administrator");
    assert_eq!(server.column("records", "group"), [uri("fire")]);

    let server = server.restart();
    browser.shows("#link", "Connection lost");
    assert_eq!(server.column("users", "id"), ["alice", "bob"].map(uri));
    server.network().phone("alice").log_in();
    assert_eq!(json!(browser.faults()), json!([]));
}

#[test]
#[ignore = "needs Chromium"]
fn users_and_groups_are_found_and_edited_and_markup_stays_text() {
    const MARKUP: &str = "<img src=x onerror=alert(1)>";
    let crowd: String =
        (0..120).map(|n| format!("[[users]]\nid = 'sip:u{n:03}@x.org'\n")).collect();
    let server = Server::start(&(fire(&CREW) + &crowd));
    let browser = signed_in(&server);
    browser.click("//nav/a[.='Users']");
    browser.shows("tbody", "u046");
    browser.click(&button("Next"));
    browser.shows("tbody tr:first-child", "u047");
    browser.fill("//input[@type='search']", "U119");
    browser.shows("tbody tr:only-child", "u119");

    browser.click(&button("New"));
    browser.fill(&field("id"), &uri("dave"));
    browser.fill(&field("password"), &password("dave"));
    browser.fill(&field("tags"), MARKUP);
    browser.fill(&field("allow"), MARKUP);
    browser.click(&button("Save"));
    browser.shows("dialog .fault", "allow[0]: unknown permission");
    browser.fill(&field("allow"), "force-auto-answer");
    browser.click(&button("Save"));
    browser.fill("//input[@type='search']", "dave");
    browser.shows("tbody .badge", MARKUP);
    assert_eq!(browser.evaluate("document.querySelectorAll('main img').length"), 0);

    let alice = json!({ "id": uri("alice"), "priority": 9 });
    server.put(&group("fire"), &json!({ "members": [alice], "floor": "dual" })).is(200);
    browser.click("//nav/a[.='Groups']");
    browser.click(&row("fire"));
    browser.fill(&field("members"), &format!("{}\n{}", uri("alice"), uri("dave")));
    browser.click(&button("Save"));
    browser.shows("tbody .name", "dave");
    let saved = server.api("GET", &group("fire")).is(200);
    assert_eq!(json!([saved["floor"], saved["members"][0]["priority"]]), json!(["dual", 9]));
    let _dave = server.network().members("fire", ["dave"]);
    browser.shows("main section:last-child", "dave");

    browser.click(&row("fire"));
    browser.confirm(&button("Delete"));
    browser.shows("main", "No groups.");
    assert_eq!(json!(browser.faults()), json!([]));
}

#[test]
#[ignore = "needs Chromium"]
fn an_alert_shows_on_every_page_and_a_restart_in_the_tree() {
    let server = Server::start(&format!("admin.fault_injection = true\n{}", fire(&CREW)));
    let browser = signed_in(&server);
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let _call = alice.call_with("fire", [&bob]);
    alice.message_to("fire").alerting().expect(200);
    bob.expect_notice("alert=true");
    server.api("POST", &format!("calls/{}/crash", server.only_call())).is(202);
    for page in ["Calls", "Groups", "Users", "Records", "Supervision"] {
        browser.click(&format!("//nav/a[.='{page}']"));
        browser.shows("#alarms", "alert from alice");
    }
    browser.shows(".tree", "1 restart");
    browser.shows("main", "injected fault");
    assert_eq!(browser.evaluate("document.title"), "(1) EMERGENCY – mcptt");

    browser.click(&button("Open call"));
    browser.shows(".person", "bob");
    browser.click(&button("Close"));

    for name in ["g1", "g2", "g3"] {
        server.put(&group(name), &json!({ "members": [uri("carol")] })).is(201);
        server.network().members(name, ["carol"])[0].message_to(name).alerting().expect(200);
    }
    browser.click(&button("Show all"));
    for left in (1..=4).rev() {
        browser.until(&format!("document.querySelectorAll('dialog tbody tr').length == {left}"));
        browser.confirm("//dialog//button[.='Clear']");
    }
    wait_for("calm", || server.rows("emergencies").is_empty().then_some(()));
    browser.until("document.title == 'mcptt' && !document.querySelector('.alarm')");
    assert_eq!(json!(browser.faults()), json!([]));
}
