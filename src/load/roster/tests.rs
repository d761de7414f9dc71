use super::*;
use crate::load::tests::args;

/// Each group with its members' names and passwords, and then the idle users.
fn read(name: &str, bytes: &[u8], flags: &str) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let mut args = args(flags);
    args.radios.roster = Some(folder.path().join(name));
    std::fs::write(folder.path().join(name), bytes).unwrap();
    let roster = Roster::new(&args)?;
    let user = |(radio, profile): (usize, &Profile)| {
        let group = roster.group_of(radio).map(|group| &roster.groups[group]);
        let group = group
            .map_or("-".into(), |it| format!("{}{}", it.id, ["", " chat"][it.is_chat as usize]));
        format!("{} {} {group}", profile.id, profile.password)
    };
    let lines = roster.profiles.iter().enumerate().map(user).chain(roster.notes.clone());
    Ok(lines.collect::<Vec<_>>().join("\n").replace("@x.org", "").replace("sip:", ""))
}

const READ: &str = "ann 007 fire chat\nben a;b fire chat\ncy é -";

#[test]
fn a_roster_is_the_same_however_a_spreadsheet_saves_it() {
    let plain =
        "user,password,group,kind\nann@x.org,007,fire,chat\ncy@x.org,é,,\nben@x.org,a;b,fire,\n";
    let excel = "\u{feff}sep=;\r\nRadios;;;\r\n\r\nKind;Group;Name;MCPTT ID;PASSWORD\r\n\
        Chat;sip:fire@x.org;Ann;<sip:ann@x.org>;007\r\n;;;;\r\n;fire;Ben; ben ;\"a;b\"\r\n;;Cy;cy;é";
    let tabs = format!("\u{feff}{}", plain.replace(',', "\t").replace('\n', "\r"));
    let unicode_text: Vec<_> = tabs.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [plain.as_bytes(), excel.as_bytes(), &unicode_text] {
        assert_eq!(read("users.csv", bytes, "--domain x.org").as_deref(), Ok(READ));
    }
}

#[test]
fn a_server_configuration_is_a_roster() {
    let text = r#"
        domain = "x.org"
        sip.listen = "udp://127.0.0.1"
        users = [
            { id = "sip:ann@x.org", password = "007", tags = ["medic"] },
            { id = "sip:cy@x.org", password = "é" },
            { id = "sip:ben@x.org", password = "a;b" },
        ]
        [[groups]]
        id = "sip:fire@x.org"
        kind = "chat"
        members = ["sip:ann@x.org", { id = "sip:ben@x.org", priority = 3 }]
    "#;
    assert_eq!(read("server.TOML", text.as_bytes(), "").as_deref(), Ok(READ));
}

#[test]
fn a_user_takes_part_in_one_group_and_the_run_says_what_it_leaves_out() {
    let text = b"user,password,group\na,1,\"x,y,z\"\nb,1,x\nc,1,y;z\nd,1,z";
    let lines = read("users.csv", text, "--domain x.org").unwrap();
    let lines: Vec<_> = lines.lines().collect();
    assert_eq!(lines[..4], ["a 1 x", "b 1 x", "c 1 z", "d 1 z"]);
    assert!(lines[4].starts_with("Members left out") && lines[5].starts_with("Groups left out"));
    assert_eq!(read("users.csv", text, "--domain x.org --groups 1").unwrap(), "a 1 x\nb 1 x");
}

#[test]
fn a_mistake_names_its_line_or_key_and_no_password() {
    let cases: [(&str, &[u8], &str); 10] = [
        ("a.csv", b"user,password,group\na@x,1,f\nb@x,1,F", "line 3: sip:F@x and sip:f@x differ"),
        ("a.csv", b"ann,secret,fire", "a.csv: has no header row"),
        ("a.csv", b"user,password\n", "line 1: no column is named group"),
        ("a.csv", b"user,password,group\n\n\nann,secret,fire", "line 4: the user has no domain"),
        ("a.csv", b"user,password,group\na@x,,fire", "line 2: has no password"),
        ("a.csv", b"user,password,group\na@x,secret\xe9,fire", "line 2: the password is not UTF-8"),
        ("a.csv", b"user,password,group\na@x,se,cret,fire", "line 2: has more cells"),
        ("a.csv", b"user,password,group\na@x,1,f\na@x,secret,g", "line 3: sip:a@x has another"),
        (
            "a.csv",
            b"user,password,group\na@x,1,f\na@y,1,f",
            "two users in the roster have the name a",
        ),
        ("a.toml", b"[[users]]\nid = 'a@x'\npasword = 'secret'", "users[0].password: is missing"),
    ];
    for (name, bytes, message) in cases {
        let error = read(name, bytes, "").unwrap_err();
        assert!(error.contains(message) && !error.contains("secret"), "{error}");
    }
}

#[test]
fn an_unclosed_quote_is_refused_and_a_cell_of_several_lines_is_not() {
    let with = |rows: &str| {
        let text = format!("user,password,group,note\na,1,f\nb,1,f\n{rows}");
        read("a.csv", text.as_bytes(), "--domain x.org")
    };
    for rows in ["c,1,f,\"tall\nd,1,f\n", "c,1,\"f\nd,1,f", "c,1,f,\"tall\nd,1,f,\"short\"\n"] {
        let error = with(rows).unwrap_err();
        assert!(error.contains("line 4: a quote is not closed"), "{error}");
    }
    let lines = with("c,1,f,\"two\n\"\"lines\"\"\"\nd,1\",f,\"\"").unwrap();
    assert!(lines.ends_with("c 1 f\nd 1\" f"), "{lines}");
}

#[test]
fn the_hang_time_is_raised_only_where_the_floor_may_be_idle_that_long() {
    for (flags, is_raised) in [
        ("--talk 0s", true),
        ("--pause 1s..40s", true),
        ("--pause exp:10s", true),
        ("--pause 0s..10s", false),
    ] {
        let args = args(flags);
        let config = Roster::new(&args).unwrap().provision(&args).to_string();
        assert_eq!(config.contains("hang_time"), is_raised, "{flags}");
    }
}
