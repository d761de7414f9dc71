//! A mistake is given its file, its line and its fix.

use super::{ALICE, COMMAND, DAVE, FIRE, SERVICE, TOML, assert_lines, examples};

const LIST_END: &str = "</list-service>";

#[test]
fn a_mistake_names_its_file_line_and_fix() {
    let cut_in =
        "<gi:mcptt-on-network-audio-cut-in>1</gi:mcptt-on-network-audio-cut-in><gi:multi-talker-c";
    let again = "<gi:on-network-hang-timer>PT9S</gi:on-network-hang-timer></list-service>";
    for (file, from, to, words) in [
        (FIRE, "PT20S", "20", "<on-network-hang-timer> is not a duration"),
        (FIRE, "PT15M", "P15M", "write it like PT30S, PT5M"),
        (FIRE, "PT8S", "PT0S", "from PT0.01S to PT24H"),
        (FIRE, ">10<", ">256<", "from 0 to 255"),
        (FIRE, ">50<", ">-1<", "a whole number of 0 or more"),
        (FIRE, "<join-handling>true", "<join-handling>yes", "write true or false"),
        (FIRE, "uri=\"sip:bob@", "uri=\"bob@", "write it like sip:name@"),
        (FIRE, "uri=\"sip:bob@", "url=\"sip:bob@", "<entry> has no uri"),
        (FIRE, "start>1<", "start>4<", "lower it to 3"),
        (FIRE, LIST_END, again, "has another value on line"),
        (FIRE, LIST_END, "<gi:on-network-temporary/></list-service>", "names no constituent"),
        (COMMAND, "<gi:multi-talker-c", cut_in, "make one of them false"),
        (ALICE, "UseCurrentlySelectedGroup", "Selected", "write DedicatedGroup or"),
        (DAVE, ">8<", ">0<", "1 or more"),
        (SERVICE, "PT45S", "PT19H", "from PT0.01S to PT18H12M15S"),
        (SERVICE, "service-configuration-info", "mcptt-UE-configuration", "the root must be"),
        (ALICE, "&amp;", "&", "write & as &amp;"),
        (ALICE, "&amp;", "&nbsp;", "other characters as themselves"),
        (FIRE, "\"everyone\"", "“everyone”", "straight quotes"),
        (DAVE, "</Common>", "</common>", "starts on line 7 an end tag"),
        (DAVE, "<!-- A", "<!DOCTYPE x><!-- A", "remove the <!DOCTYPE>"),
        (COMMAND, "</group>", "</group><group/>", "a file of its own"),
    ] {
        // Without these references, a group that cannot be read is the only error.
        let files = examples().edit(ALICE, "fire-north@", "command@");
        let files = if file == COMMAND { examples() } else { files }.edit(file, from, to);
        assert_lines(&files.errors(), &[(files.place(file, to), words)]);
    }
}

#[test]
fn what_would_be_silently_ignored_is_warned_of() {
    for (file, from, to, words) in [
        (FIRE, "recvonly", "recv-only", "did you mean <on-network-recvonly>?"),
        (DAVE, "allow-cancel-emergency-alert", "alow-cancel-emergency-alert", "did you mean"),
        (FIRE, "<gi:on-network-required/>", "<on-network-required xmlns='urn:3gp'/>", "urn:3gp"),
        (FIRE, ">proceed<", ">procede<", "means abandon"),
        (FIRE, "id=\"sip:dave@", "id=\"sip:dav@", "is not a member"),
        (FIRE, "<list>", "<list><external anchor='x'/>", "write an <entry> for each"),
        (FIRE, "media>false", "media>true", "has no effect"),
        (FIRE, "\"dispatcher\">", "'x'><conditions><validity/></conditions>", "rule is ignored"),
        (DAVE, "\"dispatcher\">", "'x'><conditions><identity/></conditions>", "grants nothing"),
    ] {
        let files = examples().edit(file, from, to);
        assert_lines(&files.model().warnings, &[(files.place(file, to), words)]);
    }
    let files = examples().copy(FIRE, "documents/a.xml.txt").copy(FIRE, "documents/._a.xml");
    assert_lines(
        &files.model().warnings,
        &[("documents/a.xml.txt".into(), "end its name in .xml")],
    );
}

#[test]
fn dangling_members_and_duplicates_are_all_reported_across_formats() {
    let more = "[[users]]\nid = 'sip:dave@mcptt.example.org'
                [[groups]]\nid = 'sip:command@mcptt.example.org'\nmembers = 'sip:zoe@mcptt.example.org'
                # Any other";
    let files = (examples().edit(TOML, "# Any other", more))
        .edit(FIRE, "sip:bob@", "sip:bobby@")
        .edit(COMMAND, "sip:bob@", "sip:dave@")
        .edit(DAVE, "</OnNetwork>", "<ImplicitAffiliations><entry><uri-entry>sip:gone@x.org</uri-entry></entry></ImplicitAffiliations></OnNetwork>")
        .copy(ALICE, "documents/z-alice.xml")
        .copy(SERVICE, "documents/z-service.xml");
    let first_dave = format!("listed twice, first at {}", files.place(DAVE, "<mcptt-user-profile"));
    let expected = [
        (files.place(FIRE, "bobby"), "sip:bobby@mcptt.example.org is not a user"),
        (format!("{COMMAND}: line 10"), "sip:dave@mcptt.example.org is listed twice"),
        (files.place(COMMAND, "<list-service"), "first at with-documents.toml: groups[0]"),
        (files.place(DAVE, "gone"), "sip:gone@x.org is not a group"),
        ("documents/z-alice.xml: line 3".into(), "first at documents/user-alice.xml: line 3"),
        ("documents/z-service.xml: line 3".into(), "a second service configuration"),
        (format!("{TOML}: groups[0].members"), "sip:zoe@mcptt.example.org is not a user"),
        (format!("{TOML}: users[4].id"), &first_dave),
    ];
    assert_lines(&files.errors(), &expected);
}

#[test]
fn an_entry_cannot_set_what_a_profile_has_elements_for() {
    let files = examples().edit(TOML, "\"example-alice\"", "'a'\nallow = 'force-auto-answer'");
    let place = format!("{TOML}: users[0].allow");
    assert_lines(&files.errors(), &[(place, "a profile at documents/user-alice.xml: line 3")]);
}

#[test]
fn the_folder_must_exist() {
    let files = examples().edit(TOML, "= \"documents\"", "= \"papers\"");
    assert_lines(&files.errors(), &[(format!("{TOML}: documents"), "is not a folder")]);
}
