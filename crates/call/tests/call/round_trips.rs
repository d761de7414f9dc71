//! Each XML body is read as it was written, whatever markup its text holds.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::str::FromStr;

use mcptt_call::body::*;
use mcptt_call::{ClientId, McpttId};
use mcptt_media::floor::Talker;
use proptest::collection::{btree_set, vec};
use proptest::option::of;
use proptest::prelude::*;
use proptest::sample::select;

/// Without the white space at its ends, which no reader keeps.
fn text() -> impl Strategy<Value = String> {
    "[a-z](<|>|&|\"|'|&amp;|]]>|<!--|</mc-org>|<alert-ind>| |é|😀){0,6}[a-z]"
}

fn id<T: FromStr<Err: Debug> + Debug>() -> impl Strategy<Value = T> {
    "sip:([a-z&'=+$;]|%22|%3C){1,6}@[a-z]{1,4}".prop_map(|uri| uri.parse().unwrap())
}

fn client() -> impl Strategy<Value = ClientId> {
    text().prop_map(|text| ClientId::new(&text).unwrap())
}

fn info() -> impl Strategy<Value = McpttInfo> {
    use SessionType::*;
    let kinds = (
        of(select(&[Prearranged, Chat, Private, FirstToAnswer, AmbientListening, Adhoc])),
        of(select(&[AmbientType::RemoteInit, AmbientType::LocalInit])),
        of(select(&[Inquiry::GetUserList, Inquiry::UserList, Inquiry::Released])),
    );
    let users = (of(id()), of(id()), of(id()), of(id()), of(client()));
    let others = (of(id()), of(id()), of(id()), of(id()), of(id()));
    let texts = [(); 4].map(|()| of(text()));
    (kinds, users, others, texts, any::<[Option<bool>; 12]>(), any::<bool>()).prop_map(
        |(kinds, users, others, texts, flags, adhoc)| {
            let (session_type, ambient, inquiry) = kinds;
            let (request_uri, calling_user_id, called_party_id, originated_by, client_id) = users;
            let (calling_group_id, associated_group_id, preconfigured_group, alias, called_alias) =
                others;
            let [organisation, release_reason, request_type, criteria] = texts;
            let [emergency, alert, imminent_peril, broadcast, required, floor_taken, rest @ ..] =
                flags;
            let [alert_received, emergency_received, multiple_devices, rest @ ..] = rest;
            let [call_to_alias, of_alert_group, end_to_end_security] = rest;
            McpttInfo {
                session_type,
                ambient,
                inquiry,
                request_uri,
                calling_user_id,
                called_party_id,
                originated_by,
                client_id,
                calling_group_id,
                associated_group_id,
                preconfigured_group,
                alias,
                called_alias,
                organisation,
                release_reason,
                request_type,
                criteria,
                emergency,
                alert,
                imminent_peril,
                broadcast,
                required,
                floor_taken,
                alert_received,
                emergency_received,
                multiple_devices,
                call_to_alias,
                of_alert_group,
                end_to_end_security,
                adhoc: adhoc && emergency.or(alert).is_some(),
            }
        },
    )
}

fn tuple() -> impl Strategy<Value = Tuple> {
    use AffiliationStatus::*;
    let entry = (id(), of(select(&[Affiliating, Affiliated, Deaffiliating])))
        .prop_map(|(group, status)| Affiliation { group, status, expires: None });
    (of(client()), vec(entry, 0..3))
        .prop_map(|(client, affiliations)| Tuple { client, affiliations })
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, cases: 64, ..Default::default() })]

    #[test]
    fn mcptt_info(info in info()) {
        prop_assert_eq!(McpttInfo::parse(&info.to_part().bytes), Ok(info));
    }

    #[test]
    fn affiliations(entity in of(id()), tuples in vec(tuple(), 0..3), p_id in of(text())) {
        let document = Presence { entity, tuples, p_id };
        prop_assert_eq!(Presence::parse(&document.to_part().bytes), Ok(document));
    }

    #[test]
    fn a_groups_affiliations(group in of(id()), users in vec((id(), vec(client(), 0..3)), 0..3), p_id in of(text())) {
        let document = GroupPresence { group, users, expires: None, p_id };
        let read = GroupPresence::parse(&document.to_part().bytes).unwrap();
        prop_assert_eq!((read.group, read.users, read.p_id), (document.group, document.users, document.p_id));
    }

    #[test]
    fn functional_aliases(
        (entity, client, take_over, p_id) in (of(id()), client(), any::<bool>(), of(text())),
        aliases in vec((id(), of(select(&[AliasStatus::Activated, AliasStatus::TakeOverPossible]))), 0..3),
    ) {
        let document = AliasDocument { entity, client: Some(client), aliases, expires: None, take_over, p_id };
        prop_assert_eq!(AliasDocument::parse(&document.to_part().bytes), Ok(document));
    }

    #[test]
    fn settings(modes in vec((of(client()), select(&[AnswerMode::Automatic, AnswerMode::Manual])), 0..3)) {
        let settings = PocSettings(modes);
        prop_assert_eq!(PocSettings::parse(&settings.to_part().bytes), Ok(settings));
    }

    #[test]
    fn a_resource_list(uris in vec("sip:[a-z&']{1,4}@h(;method=BYE)?(\\?a=b&c=%22)?", 0..4)) {
        let written = ResourceList::from_iter(uris.clone()).to_part();
        let read = ResourceList::parse(&written.bytes).unwrap();
        prop_assert_eq!(read.uris().map(|uri| uri.text).collect::<Vec<_>>(), uris);
    }

    #[test]
    fn a_floor_request(user in id::<McpttId>(), (ssrc, priority, reference, queueing, indicator) in any::<(u32, u8, u32, bool, u16)>()) {
        let talker = Talker { id: user.into(), ssrc, priority, reference, queueing, indicator };
        let read = FloorRequest::parse(&FloorRequest(talker.clone()).to_part().bytes).unwrap();
        prop_assert_eq!(read.0, talker);
    }

    #[test]
    fn conference_state(group in id(), first in btree_set(id::<McpttId>(), 0..4), changes in vec((id(), any::<bool>()), 0..4)) {
        let (mut roster, mut expected) = (Roster::default(), BTreeSet::new());
        let full = first.iter().map(|user| (user.clone(), true)).collect();
        let departures = first.into_iter().take(1).map(|user| (user, false));
        for (partial, list) in [(false, full), (true, Vec::from_iter(departures.chain(changes)))] {
            let users = list.into_iter().map(|(user, is_there)| match is_there {
                true => (expected.replace(user.clone()).unwrap_or(user), Attendance::Connected),
                false => (expected.take(&user).unwrap_or(user), Attendance::Gone),
            });
            let users = &users.collect::<Vec<_>>();
            let document = ConferenceInfo { group: &group, version: 1, partial, user_count: 0, users };
            prop_assert!(roster.apply(&document.to_part().bytes).unwrap().iter().eq(&expected));
        }
    }

    /// XML 1.0 §2.2.
    #[test]
    fn no_text_puts_an_illegal_character_into_a_document(text in "(\\x00|\\x1b|\r|\u{fffe}|\u{ffff}|<|a){0,8}") {
        let written = McpttInfo { criteria: Some(text), ..McpttInfo::default() }.to_part().bytes;
        let (_, document) = str::from_utf8(&written).unwrap().split_once("\r\n").unwrap();
        prop_assert!(document.chars().all(|c| (' '..='~').contains(&c)));
    }
}
