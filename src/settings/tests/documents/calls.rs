//! The elements for private and ad hoc calls, and functional aliases (TS 24.484 §8.3, §8.4).

use super::{ALICE, DAVE, SERVICE, TOML, assert_lines, examples};

#[test]
fn a_service_without_the_adhoc_element_has_no_such_calls_unless_a_key_says_so() {
    let off = examples().edit(SERVICE, "adhoc-group-call>", "unrelated>");
    assert!(off.model().service.contains("Adhoc { enabled: false"));
    let key = "documents = \"documents\"";
    let on = off.edit(TOML, key, &format!("{key}\nservice.adhoc.enabled = true"));
    assert!(on.model().service.contains("Adhoc { enabled: true, max_participants: 100"));
}

#[test]
fn only_a_preconfigured_recipient_binds_the_user() {
    let files = examples().edit(ALICE, "UsePreConfigured", "LocallyDetermined");
    assert_eq!(files.model().users["alice"].dedicated.private_recipient, None);
}

#[test]
fn an_alert_in_a_private_call_has_a_recipient_of_its_own() {
    let element = "<PrivateEmergencyAlert><entry entry-info=\"UsePreConfigured\">\
        <uri-entry>sip:b@x.org</uri-entry></entry></PrivateEmergencyAlert></OnNetwork>";
    let model = examples().edit(ALICE, "</OnNetwork>", element).model();
    assert_eq!(model.users["alice"].dedicated.private_alert_recipient, "sip:b@x.org".parse().ok());
}

#[test]
fn call_lists_are_read_in_the_forms_that_writers_use() {
    assert_eq!(examples().edit(ALICE, "PrivateCallURI", "entry").model(), examples().model());

    let list = "<anyExt><IncomingPrivateCallList><entry><uri-entry>sip:bob@mcptt.example.org\
                </uri-entry></entry></IncomingPrivateCallList></anyExt></PrivateCall>";
    let model = examples().edit(ALICE, "</PrivateCall>", list).model();
    let callers = model.users["alice"].incoming_private_call_list.iter();
    assert_eq!(callers.map(|id| id.user_name()).collect::<Vec<_>>(), ["carol", "dave", "bob"]);
}

#[test]
fn a_permission_that_reaches_nobody_is_warned_of() {
    for (anybody, list) in [
        ("private-call-to-any-user>", "<PrivateCallList>"),
        ("from-any-user>", "<IncomingPrivateCallList>"),
    ] {
        let files = examples().edit(DAVE, &format!("{anybody}true"), &format!("{anybody}false"));
        assert_lines(&files.model().warnings, &[(files.place(DAVE, "<mcptt-user-profile"), list)]);
    }
}

#[test]
fn names_that_refer_to_nothing_are_given_their_line() {
    let files = examples().edit(ALICE, "sip:carol@", "sip:karol@");
    assert_lines(&files.model().warnings, &[(files.place(ALICE, "karol"), "is not a user")]);

    let again =
        "[[functional_aliases]]\nid = 'sip:incident-commander@mcptt.example.org'\n# Any other";
    let files = (examples().edit(SERVICE, "sip:dave@", "sip:dav@").edit(
        TOML,
        "# Any other",
        again,
    ))
    .edit(ALICE, "  <uri-entry>sip:dave@", "  <uri-entry>sip:david@");
    let expected = [
        (files.place(SERVICE, "sip:dav@"), "sip:dav@mcptt.example.org is not a user"),
        (files.place(SERVICE, "<functional-alias>"), "with-documents.toml: functional_aliases[0]"),
        (files.place(ALICE, "david"), "sip:david@mcptt.example.org is not a user"),
    ];
    assert_lines(&files.errors(), &expected);
}

#[test]
fn an_entry_adds_to_a_profile_only_what_has_no_element() {
    let with = |key| examples().edit(TOML, "\"example-dave\"", &format!("'d'\n{key}"));
    assert_eq!(with("max_private_calls = 9").model().users["dave"].max_private_calls, 9);
    let place = format!("{TOML}: users[1].private_call_list");
    assert_lines(&with("private_call_list = []").errors(), &[(place, "has a profile at")]);
}
