//! What the elements mean: TS 24.481 §7.2, TS 24.484 §8.3 and §8.4, RFC 4745.

use mcptt_call::directory::{GroupKind, Member, Permission, Permissions, RequiredAction};
use mcptt_media::floor::Mode;

use super::{ALICE, COMMAND, DAVE, FIRE, Files, Model, SERVICE, Settings, TOML};
use super::{assert_lines, examples};

const HANG: &str = "<gi:on-network-hang-timer>";
const DAVE_ALONE: &str = r#"<cp:one id="sip:dave@mcptt.example.org"/>"#;

/// The members of the fire group of whom `has` holds.
fn those(files: &Files, has: fn(&Member) -> bool) -> String {
    let fire = files.model().fire;
    let names: Vec<_> = fire.members.iter().filter(|m| has(m)).map(|m| m.id.user_name()).collect();
    names.join(" ")
}

#[test]
fn the_examples_equal_their_toml_form() {
    let toml = Settings::from_toml("same.toml", include_str!("same.toml")).unwrap();
    assert!(toml.warnings.is_empty());
    assert_eq!(examples().model(), Model::of(&toml));
}

#[test]
fn the_other_group_elements_reach_their_fields() {
    let more = "<gi:on-network-disabled/>
        <gi:preconfigured-group-use-only>1</gi:preconfigured-group-use-only>
        <gi:anyExt><gi:mcptt-on-network-audio-cut-in>true</gi:mcptt-on-network-audio-cut-in></gi:anyExt>";
    let files = (examples().edit(FIRE, HANG, &format!("{more}{HANG}")))
        .edit(FIRE, "<gi:on-network-invite-members>true</gi:on-network-invite-members>", "")
        .edit(FIRE, ">proceed<", ">abandon<")
        .edit(FIRE, "start>1<", "start>3<")
        .edit(FIRE, ">50<", ">0<")
        .edit(FIRE, "PT1H", "PT0S")
        .edit(FIRE, "on-network-recvonly", "on-network-affiliation-to-group-required");
    let fire = files.model().fire;
    assert!(fire.disabled && fire.preconfigured_only);
    assert_eq!((fire.kind, fire.floor_mode), (GroupKind::Chat, Mode::AudioCutIn));
    assert_eq!((fire.on_required_timeout, fire.min_to_start), (RequiredAction::Abandon, 3));
    assert_eq!((fire.max_participants, fire.max_duration), (None, None));
    assert_eq!(those(&files, |member| member.affiliation_required), "carol");
}

#[test]
fn a_rule_applies_to_those_whom_its_conditions_name() {
    let but_bob = r#"<cp:many><cp:except id="sip:bob@mcptt.example.org"/></cp:many>"#;
    for (identity, watchers) in [
        (r#"<cp:many domain="MCPTT.example.org"/>"#, "alice bob carol dave"),
        (r#"<cp:many domain="example.net"/>"#, ""),
        (r#"<cp:many><cp:except domain="mcptt.example.org"/></cp:many>"#, ""),
        (but_bob, "alice carol dave"),
        (
            &format!(
                "{DAVE_ALONE}</cp:identity><cp:sphere value='work'/><cp:identity>{DAVE_ALONE}"
            ),
            "",
        ),
    ] {
        let files = examples().edit(FIRE, DAVE_ALONE, identity);
        assert_eq!(those(&files, |member| member.may_watch_conference), watchers, "{identity}");
    }
}

#[test]
fn one_rule_cannot_take_away_what_another_grants() {
    let watch = "<gi:on-network-allow-conference-state>";
    let files =
        examples().edit(FIRE, watch, &format!("<join-handling>false</join-handling>{watch}"));
    assert_eq!(those(&files, |member| member.may_join), "alice bob carol dave");
}

#[test]
fn a_group_of_another_service_takes_no_calls() {
    let files = examples().edit(FIRE, "icsi.mcptt", "icsi.mcdata");
    assert_eq!(those(&files, |member| member.may_join || member.may_initiate), "");
    let place = files.place(FIRE, "supported-services");
    assert_lines(&files.model().warnings, &[(place, "nobody can start or join")]);
}

#[test]
fn an_absent_permission_is_false() {
    let mut expected = Permissions::default();
    expected.allow(Permission::PrearrangedGroupCall);
    expected.allow(Permission::ChatGroupCall);
    expected.allow(Permission::ConferenceState);
    let files = examples().edit(DAVE, "cp:actions", "cp:transformations");
    assert_eq!(files.model().users["dave"].permissions, expected);

    expected.allow(Permission::AdhocGroupCall);
    let rule = "<cp:actions><anyExt><allow-adhoc-group-call>true</allow-adhoc-group-call></anyExt>\
                </cp:actions></cp:rule>";
    assert_eq!(files.edit(DAVE, "</cp:rule>", rule).model().users["dave"].permissions, expected);
}

#[test]
fn a_profile_without_an_entry_has_no_password() {
    let entry = "[[users]]\nid = \"sip:dave@mcptt.example.org\"\npassword = \"example-dave\"";
    let files = examples().edit(TOML, entry, "");
    let model = files.model();
    assert_eq!((&model.users["dave"].secret, model.users["dave"].max_calls), (&None, 8));
    let place = files.place(DAVE, "<mcptt-user-profile");
    assert_lines(&model.warnings, &[(place, "give a password in [[users]]")]);
}

#[test]
fn a_disabled_profile_keeps_its_user_out_despite_their_password() {
    let files = examples().edit(ALICE, "<Status>true", "<Status>false");
    let model = files.model();
    assert!(!model.users.contains_key("alice"));
    assert_lines(&model.warnings, &[(files.place(ALICE, "<mcptt-user-profile"), "is refused")]);
}

#[test]
fn of_several_profiles_the_preselected_one_is_in_force() {
    const NIGHT: &str = "documents/x/dave-2.XML";
    let files = (examples().copy(DAVE, NIGHT).edit(NIGHT, ">8<", ">1<")).edit(
        NIGHT,
        "profile-index=\"1\"",
        "profile-index=\"2\"",
    );
    let place = files.place(NIGHT, "<mcptt-user-profile");
    assert_lines(&files.errors(), &[(place, "<Pre-selected-indication/>")]);

    let files = files.edit(NIGHT, "<Status>", "<Pre-selected-indication/><Status>");
    assert_eq!(files.model().users["dave"].max_calls, 1);
    assert_eq!(files.edit(NIGHT, "<Status>true", "<Status>0").model().users["dave"].max_calls, 8);
}

#[test]
fn a_service_key_overrides_only_its_own_element() {
    let key = "documents = \"documents\"\nservice.floor.talk_limit = \"1m\"";
    let overridden = examples().edit(TOML, "documents = \"documents\"", key).model();
    assert_eq!(overridden, examples().edit(SERVICE, "PT45S", "PT1M").model());
    assert_ne!(overridden, examples().model());
}

#[test]
fn of_several_services_the_one_of_our_domain_is_read() {
    let ours = "<service-configuration-params ";
    let files = examples().edit(SERVICE, ours, &format!("{ours}domain='example.net'/>{ours}"));
    assert_eq!(files.model(), examples().model());
}

#[test]
fn values_that_the_schema_allows_are_brought_within_the_servers_limits() {
    let with = |file, from, to| examples().edit(file, from, to).model();
    assert_eq!(with(SERVICE, ">16<", ">256<"), with(SERVICE, ">16<", ">255<"));
    assert_eq!(with(COMMAND, ">3<", ">1000<").command.floor_mode, Mode::MultiTalker(255));
    let once = examples().edit(SERVICE, "PT1.5S", "PT1S").edit(SERVICE, "idle>5<", "idle>1<");
    assert_eq!(with(SERVICE, "PT1.5S", "PT0S"), once.model());
}
