//! However a document is saved, it says the same.

use super::{ALICE, COMMAND, DAVE, FIRE, SERVICE, assert_lines, examples};

#[test]
fn encodings_and_line_endings_change_neither_values_nor_line_numbers() {
    let good = examples().edit(ALICE, "North", "Zürich 消防");
    let bad = good.clone().edit(FIRE, "PT20S", "20").edit(DAVE, "</Common>", "");
    for (files, is_good) in [(good, true), (bad, false)] {
        let clean = files.load_as(|text| text.into());
        assert_eq!(clean.is_ok(), is_good);
        for (mark, ending) in [("\u{feff}", "\n"), ("\u{feff}", "\r\n"), ("", "\r\n"), ("", "\r")] {
            let saved = |text: &str| format!("{mark}{}", text.replace('\n', ending));
            assert_eq!(files.load_as(|text| saved(text).into()), clean, "{mark:?} {ending:?}");
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let wide = |text: &str| saved(text).encode_utf16().flat_map(order).collect();
                assert_eq!(files.load_as(wide), clean, "UTF-16 {mark:?} {ending:?}");
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_read_only_if_it_is_declared() {
    let latin = |text: &str| text.chars().map(|c| c as u8).collect();
    let files = examples().edit(ALICE, "North", "Zürich");
    let place = files.place(ALICE, "Zürich");
    assert_lines(&files.load_as(latin).unwrap_err(), &[(place, "save the file as UTF-8")]);
    assert_eq!(files.clone().edit(ALICE, "UTF-8", "ISO-8859-1").load_as(latin), Ok(files.model()));
}

#[test]
fn prefixes_change_nothing() {
    let prefixed = |text: &str| {
        let name_at = |tag: &str| usize::from(tag.starts_with('/'));
        let rename = |tag: &str| {
            let name = tag[name_at(tag)..].split([' ', '/', '>']).next().unwrap();
            let is_bare = name.starts_with(char::is_alphabetic) && !name.contains(':');
            let (slash, rest) = tag.split_at(name_at(tag));
            format!("<{slash}{}{rest}", if is_bare { "ns0:" } else { "" })
        };
        let text: String = text.split('<').skip(1).map(rename).collect();
        text.replace("xmlns=", "xmlns:ns0=").replace("gi:", "x:").replace(":gi=", ":x=").into()
    };
    assert_eq!(examples().load_as(prefixed), Ok(examples().model()));
}

#[test]
fn extensions_change_nothing() {
    let extension = "<v:own xmlns:v='urn:example:v'><entry uri='x'/><Status>false</Status></v:own>\
                     <anyExt><from-a-later-release>7</from-a-later-release></anyExt>\
                     <off-network-hang-timer>PT1S</off-network-hang-timer><OffNetwork/>";
    let mut files = examples().edit(FIRE, "<entry ", "<entry xmlns:v='urn:example:v' v:uri='x' ");
    for (file, parents) in [
        (FIRE, &["group", "list-service", "list", "entry", "cp:ruleset", "cp:actions"][..]),
        (COMMAND, &["gi:multi-talker-control"]),
        (ALICE, &["mcptt-user-profile", "Common", "OnNetwork", "ImplicitAffiliations", "entry"]),
        (SERVICE, &["service-configuration-info", "on-network", "fc-timers-counters"]),
    ] {
        for end in parents.iter().map(|parent| format!("</{parent}>")) {
            files = files.edit(file, &end, &format!("{extension}{end}"));
        }
    }
    assert_eq!(files.model(), examples().model());
}
