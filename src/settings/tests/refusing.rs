use super::{CREW, Settings, assert_error, read};

fn user(keys: &str) -> String {
    format!("[[users]]\nid = 'sip:a@x.org'\n{keys}")
}

#[test]
fn the_domain_is_required() {
    assert_error(Settings::from_toml("f.toml", ""), "domain", "is missing; add it");
    for domain in ["sip:x.org", "x.org:5060", "a@x.org", "x y", ""] {
        let text = format!("domain = '{domain}'");
        assert_error(Settings::from_toml("f.toml", &text), "domain", "is not a domain name");
    }
}

#[test]
fn an_unknown_key_is_answered_with_the_likely_one() {
    for (text, place, words) in [
        ("sip.lisen = 1", "sip.lisen", "did you mean `listen`?"),
        ("[[user]]", "user", "did you mean `users`?"),
        ("[sip]\nworkers = 1", "sip.workers", "move it to the top"),
        ("ports = '1-2'", "ports", "move it under [media]"),
        ("log.colour = 1", "log.colour", "use one of: format, level"),
        ("admin.tokn = 'x'", "admin.tokn", "did you mean `token`?"),
        (&user("Password = 'x'"), "users[0].Password", "did you mean `password`?"),
    ] {
        assert_error(read(text), place, words);
    }
}

#[test]
fn a_bad_value_is_answered_with_a_good_one() {
    for (key, value, words) in [
        ("workers", "0", "from 1 to 1024"),
        ("workers", "1.5", "is not a whole number"),
        ("sip", "1", "is not a table"),
        ("sip.t1", "500", "a duration with a unit"),
        ("sip.t1", "'-1s'", "from 10ms to 1m"),
        ("sip.t2", "'100ms'", "is shorter than sip.t1"),
        ("sip.session_expires", "'30s'", "is shorter than sip.min_session_expires"),
        ("sip.session_expires", "'100.5s'", "whole seconds"),
        ("sip.trusted_peers", "'core.x.org'", "CIDR"),
        ("sip.digest_algorithms", "[]", "is empty"),
        ("media.ports", "'30000-20000'", "20000-29999"),
        ("service.require_accept_contact", "'maybe'", "true or false"),
        ("service.floor.queue_depth", "254", "from 0 to 253"),
        ("identities.controlling", "'sip:participating@x.org'", "its own URI"),
        ("log.format", "'xml'", r#""text" or "json""#),
        ("admin.listen", "'8080'", "127.0.0.1:8080"),
    ] {
        assert_error(read(&format!("{key} = {value}")), key, words);
    }
}

#[test]
fn a_cluster_needs_its_servers_a_name_and_one_kind_of_credentials() {
    let cluster = |keys: &str| read(&format!("[cluster]\n{keys}"));
    assert_error(cluster("node = 'a'"), "cluster.nats", "is missing");
    assert_error(cluster("nats = 'nats://127.0.0.1'"), "cluster.node", "is missing");
    for url in ["u:p@h", "h:42222222", "h:", ":4222", "a:4222,b:4222"] {
        let keys = format!("node = 'a'\nnats = 'nats://{url}'");
        assert_error(cluster(&keys), "cluster.nats", "a NATS URL without credentials");
    }
    assert_error(
        cluster("node = 'a'\nnats = 'nats://h'\nuser = 'u'"),
        "cluster",
        "user and password",
    );
}

#[test]
fn a_user_must_make_sense() {
    for (keys, place, words) in [
        ("password = 1234", "password", "put it in quotes"),
        ("password = ''", "password", "is empty"),
        ("digest = {}", "digest", "holds no hash"),
        ("digest.md5 = 'abc'", "digest.md5", "32 hexadecimal digits"),
        ("allow = ['allow-private-call']", "allow[0]", r#"did you mean "private-call"?"#),
        ("allow = 'private-call'\ndeny = 'private-call'", "deny", "both allowed and denied"),
        ("implicit_affiliations = ['sip:g@x.org']", "implicit_affiliations[0]", "not a group"),
    ] {
        assert_error(read(&user(keys)), &format!("users[0].{place}"), words);
    }
    assert_error(read("[[users]]\nid = 'alice'"), "users[0].id", "sip:name@");
}

#[test]
fn users_and_groups_must_agree() {
    for (more, place, words) in [
        ("min_to_start = 2", "groups[0].min_to_start", "lower it to 1"),
        ("[[users]]\nid = 'sip:a@X.ORG'", "users[2].id", "is listed twice"),
        ("[[users]]\nid = 'sip:a@y.org'\npassword = 'p'", "users[2].id", "same digest user name"),
        ("[[users]]\nid = 'sip:controlling@x.org'", "users[2]", "server's own identities"),
        ("[[groups]]\nid = 'sip:g@x.org'", "groups[1].id", "is listed twice"),
        ("[[groups]]\nid = 'sip:a@x.org'", "groups[1].id", "is also a user"),
        (
            "[[groups]]\nid = 'sip:h@x.org'\nmembers = ['sip:z@x.org']",
            "groups[1].members[0]",
            "sip:z@x.org is not a user",
        ),
        (
            "[[users]]\nid = 'sip:c@x.org'\nimplicit_affiliations = ['sip:g@x.org']",
            "users[2].implicit_affiliations[0]",
            "add the user to its members",
        ),
    ] {
        assert_error(read(&format!("{CREW}{more}")), place, words);
    }
}

#[test]
fn bad_toml_is_placed_by_line_and_column() {
    for (text, place, words) in [
        ("domain = 'y.org'", "line 2, column 1", "write each key and [table] once"),
        ("\ndata_dir = “data”", "line 3, column 12", "typographic quotes"),
        ("workers =\u{a0}2", "line 2, column 10", "no-break or invisible space"),
        (r#"data_dir = "C:\data""#, "line 2, column 16", "write a backslash twice"),
        ("```", "line 2, column 4", "remove the ``` lines"),
        ("workers = 99999999999999999999", "line 2, column 11", "too large"),
    ] {
        assert_error(read(text), place, words);
    }
}

#[test]
fn no_error_repeats_a_secret() {
    const SECRET: &str = "73519";
    for keys in [
        "password = 73519",
        "password = 7351973519735197351973519",
        "password = x73519",
        "password = \"73519",
        "password = ['73519']",
        "password = '73519'\npassword = '73519'",
        "password: 73519",
        "pasword = '73519'",
        "digest = '73519'",
        "digest.sha256 = '73519'",
        "max_calls = 'x73519'",
        "allow = ['73519']",
    ] {
        let errors = read(&user(keys)).unwrap_err().to_string();
        assert!(!errors.contains(SECRET), "{errors}");
    }
}

#[test]
fn one_run_shows_every_error_up_to_a_screenful() {
    let errors = read("workers = 0\nmedia.ports = 1\nfoo = 1").unwrap_err().to_string();
    assert_eq!(errors.lines().count(), 3, "{errors}");

    let errors = read(&"[[users]]\n".repeat(60)).unwrap_err().to_string();
    assert_eq!(errors.lines().nth(50), Some("and 10 more errors"));
}
