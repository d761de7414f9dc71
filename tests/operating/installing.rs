//! `init`, `demo --watch`, the shell's help, and systemd.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::server::{PATIENCE, Process, Server, http, own_host, wait_for};

const MCPTT: &str = env!("CARGO_BIN_EXE_mcptt");

#[track_caller]
fn run(folder: &Path, args: &str, code: i32) -> String {
    let mut process = Process::spawn(Command::new(MCPTT).args(args.split(' ')).current_dir(folder));
    assert_eq!(process.exit_code(), Some(code), "{args}");
    process.output()
}

#[test]
fn init_writes_a_private_file_with_fresh_secrets_that_serves_and_is_never_overwritten() {
    let folder = TempDir::new().unwrap();
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    run(folder.path(), "init", 0);
    run(folder.path(), "init --domain rail.example.net --config etc/rail.toml", 0);
    let (first, second) = (read("mcptt.toml"), read("etc/rail.toml"));
    assert!(second.contains("sip:alice@rail.example.net") && !second.contains("example.org"));
    let is_secret = |text: &&str| text.len() == 32 && text.chars().all(char::is_alphanumeric);
    let secrets: Vec<_> = first.split('"').chain(second.split('"')).filter(is_secret).collect();
    assert_eq!(std::collections::BTreeSet::from_iter(&secrets).len(), 6);
    let mode = folder.path().join("mcptt.toml").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);

    assert!(run(folder.path(), "init", 1).contains("mcptt.toml exists"));
    assert_eq!(read("mcptt.toml"), first);
    assert!(run(folder.path(), "init --domain a/b --config bad.toml", 1).contains("--domain"));
    assert!(!run(folder.path(), "check --config mcptt.toml", 0).contains("warning:"));
    let server = Server::start_in(folder, (own_host(), 0).into());
    assert_eq!(server.request("GET", "/api/v1/status", Some(secrets[0]), "").is(200)["users"], 2);
}

#[test]
fn every_command_has_examples_and_completes_in_the_shells() {
    let folder = TempDir::new().unwrap();
    let run = |args: &str| run(folder.path(), args, 0);
    assert_eq!(run("--version"), concat!("mcptt ", env!("CARGO_PKG_VERSION"), "\n"));
    assert!(run("--help").contains("Examples:\n  mcptt "));
    for command in ["init", "serve", "check", "demo", "load", "call", "completions"] {
        let help = run(&format!("{command} --help"));
        let (_, examples) = help.split_once("\nExample").expect(command);
        assert!(examples.contains(&format!("mcptt {command}")), "{help}");
    }
    for shell in ["zsh", "fish"] {
        assert!(run(&format!("completions {shell}")).contains("log-format"));
    }
    let ask = "COMP_WORDS=(mcptt demo --w); COMP_CWORD=2; _mcptt mcptt --w demo; echo $COMPREPLY";
    let script = format!("source <(\"$0\" completions bash); {ask}");
    let output = Command::new("bash").args(["-c", &script, MCPTT]).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "--watch\n");
}

#[test]
fn systemd_hears_of_readiness_of_health_and_of_the_stop() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("notify");
    let systemd = UnixDatagram::bind(&path).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut command = Command::new("/bin/sh");
    command.args(["-c", "WATCHDOG_PID=$$ exec \"$0\" serve --exit-on-stdin-close", MCPTT]);
    command.env_clear().env("MCPTT_SIP__LISTEN", "udp://127.0.0.1:0");
    let mut server =
        Process::spawn(command.env("NOTIFY_SOCKET", path).env("WATCHDOG_USEC", "400000"));
    let mut notices = std::iter::repeat_with(|| {
        let mut notice = [0; 64];
        let length = systemd.recv(&mut notice).unwrap();
        String::from_utf8_lossy(&notice[..length]).trim().to_owned()
    });
    assert_eq!(Vec::from_iter(notices.by_ref().take(3)), ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    server.signal("TERM");
    assert_eq!(notices.find(|notice| notice != "WATCHDOG=1").unwrap(), "STOPPING=1");
    assert_eq!(server.exit_code(), Some(0));
}

#[test]
fn the_watched_demo_makes_calls_behind_the_address_that_it_prints_and_leaves_nothing_behind() {
    let folder = TempDir::new().unwrap();
    let mut command = Command::new(MCPTT);
    let mut demo = Process::spawn(command.args(["demo", "--watch"]).env("TMPDIR", folder.path()));
    let address = demo.says("The console: ");
    let (url, token) = address.split_once("#token=").unwrap();
    assert!(http("GET", url, None, "").text.contains("<title>mcptt</title>"));
    let api = |method, path| http(method, &format!("{url}api/v1/{path}"), Some(token), "");
    let forwarded = || api("GET", "status").is(200)["nodes"][0]["rtp_forwarded"].as_u64();
    wait_for("speech", || forwarded().filter(|packets| *packets > 0));
    api("POST", "reload").is(204);
    assert_eq!(api("GET", "status").is(200)["groups"], 7);

    demo.signal("INT");
    assert_eq!(demo.exit_code(), Some(0));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
