//! A group's `constituents`.

use mcptt_call::documents::read_group;
use tempfile::TempDir;

use super::{CREW, DOMAIN, Settings, accepted, assert_error, read, warnings};

const PARTNER: &str = "[[partners]]\ndomain = 'y.org'\naddress = 'udp://127.0.0.3'\n";
const GROUP_SERVER: &str = "[group_server]\nurl = 'http://127.0.0.1'\n";
const DOCUMENT: &str = r#"<group xmlns="urn:oma:xml:poc:list-service"
    xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0"><list-service uri="sip:t@x.org">
  <gi:on-network-invite-members>true</gi:on-network-invite-members>
  <gi:on-network-temporary><gi:constituent-MCPTT-group-IDs>
    <gi:constituent-MCPTT-group-ID>sip:g@x.org</gi:constituent-MCPTT-group-ID>
    <gi:constituent-MCPTT-group-ID>sip:p@y.org</gi:constituent-MCPTT-group-ID>
  </gi:constituent-MCPTT-group-IDs></gi:on-network-temporary>
</list-service></group>"#;

fn temporary(name: &str, constituents: &[&str]) -> String {
    let ids: Vec<_> = constituents.iter().map(|id| format!("sip:{id}")).collect();
    format!("[[groups]]\nid = 'sip:{name}@x.org'\nconstituents = {ids:?}\n")
}

fn constituents(settings: &Settings) -> Vec<&str> {
    let group = settings.config.directory.group(&"sip:t@x.org".parse().unwrap()).unwrap();
    group.constituents.iter().map(|id| id.as_str()).collect()
}

fn with_document(xml: &str) -> Result<Settings, String> {
    let folder = TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("d")).unwrap();
    std::fs::write(folder.path().join("d/t.xml"), xml).unwrap();
    let text = format!("{DOMAIN}documents = 'd'\n{PARTNER}{CREW}");
    Settings::layered(folder.path().join("f.toml"), &text, []).map_err(|errors| errors.to_string())
}

#[test]
fn a_constituent_is_here_or_a_partners_and_may_be_defined_later() {
    let group = temporary("t", &["g@x.org", "p@y.org"]);
    let settings = accepted(&format!("{PARTNER}{group}min_to_start = 3\nmin_affiliated = 3{CREW}"));
    assert_eq!(constituents(&settings), ["sip:g@x.org", "sip:p@y.org"]);
    assert_eq!(warnings(&settings), [""; 0]);
}

#[test]
fn any_other_constituent_needs_a_group_management_server() {
    for id in ["h@x.org", "p@z.org"] {
        let text = format!("{CREW}{}", temporary("t", &["g@x.org", id]));
        assert_error(read(&text), "groups[1].constituents[1]", "is not a group");
        assert_eq!(constituents(&accepted(&format!("{GROUP_SERVER}{text}"))).len(), 2);
    }
}

#[test]
fn a_constituent_must_make_sense() {
    for (keys, ids, place, words) in [
        ("", &["g@x.org", "g@x.org"][..], "[1]", "is listed twice"),
        ("", &["a@x.org"], "[0]", "is a user"),
        ("", &["g@x.org", "t@x.org"], "[1]", "makes a loop"),
        ("", &[], "", "is empty"),
        ("preconfigured_only = true\n", &["g@x.org"], "[0]", "preconfigured"),
    ] {
        let text = format!("{GROUP_SERVER}{CREW}{keys}{}", temporary("t", ids));
        assert_error(read(&text), &format!("groups[1].constituents{place}"), words);
    }
}

#[test]
fn each_link_of_a_loop_is_named_and_a_group_reached_twice_is_no_loop() {
    let outer = temporary("t", &["g@x.org", "u@x.org"]) + &temporary("w", &["t@x.org"]);
    let text = |last| format!("{CREW}{outer}{}", temporary("u", &[last]));
    assert!(accepted(&text("g@x.org")).warnings.is_empty());
    let errors = read(&text("t@x.org")).unwrap_err().to_string();
    let places: Vec<_> = errors.lines().map(|line| line.split(": ").nth(2).unwrap()).collect();
    assert_eq!(places, ["groups[1].constituents[1]", "groups[3].constituents[0]"], "{errors}");
}

#[test]
fn only_a_member_of_a_constituent_is_affiliated_to_the_temporary_group_by_profile() {
    let text = |members| {
        format!(
            "{}{CREW}[[groups]]\nid = 'sip:h@x.org'\nmembers = ['sip:a@x.org', '{members}']\n\
             [[users]]\nid = 'sip:c@x.org'\npassword = 'c'\nimplicit_affiliations = ['sip:t@x.org']",
            temporary("t", &["g@x.org", "h@x.org"]),
        )
    };
    assert!(accepted(&text("sip:c@x.org")).warnings.is_empty());
    let place = "users[2].implicit_affiliations[0]";
    assert_error(read(&text("sip:b@x.org")), place, "does not have this user as a member");
}

#[test]
fn a_document_means_the_same_and_its_mistakes_have_lines() {
    let settings = with_document(DOCUMENT).unwrap();
    let toml = accepted(&format!("{PARTNER}{CREW}{}", temporary("t", &["g@x.org", "p@y.org"])));
    let id = "sip:t@x.org".parse().unwrap();
    assert_eq!(settings.config.directory.group(&id), toml.config.directory.group(&id));
    assert_eq!(warnings(&settings), [""; 0]);
    for (to, words) in [
        ("sip:t@x.org", "sip:t@x.org makes a loop"),
        ("sip:p@z.org", "sip:p@z.org is not a group"),
        ("police", "<constituent-MCPTT-group-ID> is not"),
    ] {
        let errors = with_document(&DOCUMENT.replace("sip:p@y.org", to)).unwrap_err();
        assert!(errors.contains(&format!("t.xml: line 6: {words}")), "{errors}");
        assert_eq!(errors.lines().count(), 1, "{errors}");
    }
}

#[test]
fn a_temporary_group_is_not_taken_from_a_group_management_server() {
    let fault = read_group(DOCUMENT.as_bytes(), &"sip:t@x.org".parse().unwrap()).unwrap_err();
    assert_eq!((fault.line, fault.fault.as_str()), (5, "a temporary group cannot be fetched"));
}
