//! `mcptt check`.

use std::ffi::OsStr;
use std::net::UdpSocket;
use std::os::unix::ffi::OsStrExt;

use crate::{EXAMPLE, Outcome, folder_with, mcptt};

const CHECK: &[&str] = &["check", "--config", "mcptt.toml"];

fn check(contents: impl AsRef<[u8]>) -> Outcome {
    mcptt(folder_with(contents).path(), CHECK).output().unwrap().into()
}

fn check_example_under(name: &str, value: impl AsRef<OsStr>) -> Outcome {
    mcptt(folder_with(EXAMPLE).path(), CHECK).env(name, value).output().unwrap().into()
}

#[test]
fn the_example_passes_with_a_summary() {
    let stdout = "mcptt.toml: ok: domain mcptt.example.org, 4 users, 1 group, 1 functional alias, \
                  SIP on udp://127.0.0.1:5060 tcp://127.0.0.1:5060\n";
    assert_eq!(check(EXAMPLE), Outcome { code: Some(0), stdout: stdout.into(), stderr: "".into() });
}

#[test]
fn the_example_documents_are_found_beside_their_file_and_pass() {
    let arguments = ["check", "--config", "config/with-documents.toml"];
    let mut command = mcptt(env!("CARGO_MANIFEST_DIR").as_ref(), &arguments);
    command.env("MCPTT_GROUP_SERVER__URL", "http://127.0.0.1:1/root");
    let Outcome { code, stdout, stderr } = command.output().unwrap().into();
    assert_eq!((code, stderr.as_str()), (Some(0), ""));
    assert!(stdout.contains("4 users, 2 groups"), "{stdout}");
    assert!(stdout.ends_with("other groups from http://127.0.0.1:1/root\n"), "{stdout}");
}

#[test]
fn an_error_names_the_file_the_key_and_the_fix() {
    let outcome = check(EXAMPLE.replace("hang_time", "hangtime"));
    outcome.assert_refused("mcptt.toml: groups[0].hangtime", "did you mean `hang_time`?");
}

#[test]
fn a_warning_does_not_fail_the_check() {
    let outcome = check(format!("admin.token = 't'\n{EXAMPLE}"));
    assert_eq!(outcome.code, Some(0));
    assert!(outcome.stderr.starts_with("warning: mcptt.toml: admin: "), "{outcome:?}");
}

#[test]
fn a_missing_file_is_named() {
    let output = mcptt(folder_with("").path(), &["check", "--config", "other.toml"]).output();
    Outcome::from(output.unwrap()).assert_refused("other.toml", "give --config a readable");
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    // The second is refused with a line and column, which must not move either.
    for (clean, code) in
        [(format!("# Zürich 消防\n{EXAMPLE}"), 0), (format!("{EXAMPLE}'é' = é"), 1)]
    {
        let expected = check(&clean);
        assert_eq!(expected.code, Some(code));
        for (mark, ending) in [("", "\n"), ("\u{feff}", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            let text = format!("{mark}{}", clean.replace('\n', ending));
            assert_eq!(check(&text), expected, "UTF-8 {mark:?} {ending:?}");
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<_> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(check(bytes), expected, "UTF-16 {mark:?} {ending:?}");
            }
        }
    }
}

#[test]
fn a_legacy_code_page_is_not_guessed() {
    let outcome = check(b"domain = 'x.org'\n[[users]]\npassword = 'caf\xe9'");
    outcome.assert_refused("mcptt.toml: line 3, column 16", "save the file as UTF-8");
}

#[test]
fn variables_apply_and_no_port_is_opened() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let listen = format!("udp://{}", taken.local_addr().unwrap());
    let outcome = check_example_under("MCPTT_SIP__LISTEN", &listen);
    assert!(outcome.stdout.ends_with(&format!("SIP on {listen}\n")), "{outcome:?}");
}

#[test]
fn a_variable_that_is_not_utf_8_is_named_but_not_shown() {
    let outcome = check_example_under("MCPTT_ADMIN__TOKEN", OsStr::from_bytes(b"hunter2\xff"));
    outcome.assert_refused("mcptt.toml: MCPTT_ADMIN__TOKEN", "set it again as UTF-8");
    assert!(!outcome.stderr.contains("hunter2"));
}

#[test]
fn a_copy_of_the_example_cannot_leave_loopback() {
    let outcome = check(EXAMPLE.replace("127.0.0.1", "192.0.2.1"));
    outcome.assert_refused("mcptt.toml: sip.listen[0]", "passwords of your own");
    assert!(!outcome.stderr.contains("example-alice"));
}
