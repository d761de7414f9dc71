//! `mcptt call`, on a server with the example's users.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::process::Process;
use crate::running::{Outcome, mcptt, outcome_of};

const GROUP: &str = "--group sip:fire-north@mcptt.example.org";

struct Air {
    _server: Process,
    url: String,
    folder: TempDir,
}

impl Air {
    fn new(transport: &str) -> Self {
        let (_server, url) = Process::server(Path::new("config/example.toml"), transport);
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("speech.awb"), speech()).unwrap();
        Self { _server, url, folder }
    }

    fn radio(&self, name: &str, flags: &str) -> Command {
        let who = format!("--target {} --user sip:{name}@mcptt.example.org", self.url);
        let mut command = mcptt(&format!("call {who} {flags}"));
        command.env("MCPTT_PASSWORD", format!("example-{name}")).current_dir(&self.folder);
        command
    }

    #[track_caller]
    fn expect_speech_in(&self, name: &str) {
        assert_eq!(std::fs::read(self.folder.path().join(name)).unwrap(), speech());
    }
}

/// RFC 4867 §5.3: two frames of each mode, then comfort noise, 1.2 s of silence and speech again.
fn speech() -> Vec<u8> {
    let bits = [132, 177, 253, 285, 317, 365, 397, 461, 477, 40_usize];
    let mut file = b"#!AMR-WB\n".to_vec();
    for kind in (0..9).chain(0..10).chain([15; 60]).chain([9, 15, 2]) {
        let bits = bits.get(usize::from(kind)).copied().unwrap_or(0);
        file.push(kind << 3 | 0x04);
        for byte in 0..bits.div_ceil(8) {
            let padding = (8 * byte + 8).saturating_sub(bits);
            file.push(((file.len() * 37) as u8) >> padding << padding);
        }
    }
    file
}

#[test]
fn what_one_radio_plays_to_a_group_another_records_frame_for_frame() {
    let air = Air::new("udp");
    let bob = Process::spawn(air.radio("bob", &format!("{GROUP} --listen --record heard.awb")));
    bob.says("is affiliated");
    let alice = outcome_of(&mut air.radio("alice", &format!("{GROUP} --play speech.awb")));
    assert!(alice.code == Some(0) && alice.text.contains("granted the floor"), "{}", alice.text);
    let bob = bob.outcome();
    assert!(bob.code == Some(0) && bob.text.contains("alice has the floor"), "{}", bob.text);
    air.expect_speech_in("heard.awb");
}

#[test]
fn the_callee_of_a_private_call_replies_when_the_floor_is_free() {
    let air = Air::new("tcp");
    let bob = Process::spawn(air.radio("bob", "--listen --play speech.awb --record bob.awb"));
    bob.says("is authorised");
    let flags = "--to sip:bob@mcptt.example.org --play speech.awb --record alice.awb --duration 5m";
    let alice = Process::spawn(air.radio("alice", flags));
    alice.says("bob has the floor");
    alice.says("the floor is free");
    alice.signal("INT");
    assert_eq!([alice.outcome().code, bob.outcome().code], [Some(0); 2]);
    air.expect_speech_in("alice.awb");
    air.expect_speech_in("bob.awb");
}

#[test]
fn a_radio_that_cannot_do_its_job_says_why() {
    let air = Air::new("udp");
    std::fs::write(air.folder.path().join("speech.wav"), "RIFF").unwrap();
    for (flags, message) in [
        ("--listen --password wrong", "does not know this user and password"),
        ("--listen --play speech.wav", "cannot play speech.wav: it does not begin with #!AMR-WB"),
        ("--listen --record missing/heard.awb", "cannot write missing/heard.awb"),
        (GROUP, "error: the call was refused with 480"),
    ] {
        let outcome = outcome_of(&mut air.radio("alice", flags));
        assert!(outcome.code == Some(1) && outcome.text.contains(message), "{}", outcome.text);
    }
}

#[test]
fn a_duration_that_cuts_the_recording_short_is_a_failure() {
    let air = Air::new("udp");
    let bob = Process::spawn(air.radio("bob", &format!("{GROUP} --listen")));
    bob.says("is affiliated");
    let flags = format!("{GROUP} --play speech.awb --duration 500ms");
    let Outcome { code, text } = outcome_of(&mut air.radio("alice", &flags));
    assert!(code == Some(1) && text.contains("before the recording had been played"), "{text}");
}

#[test]
fn a_radio_that_gets_into_no_call_leaves_the_file_of_its_recording_as_it_was() {
    let air = Air::new("udp");
    for flags in ["--listen --password wrong", GROUP] {
        for file in ["speech.awb", "new.awb"] {
            let outcome = outcome_of(&mut air.radio("alice", &format!("{flags} --record {file}")));
            assert_eq!(outcome.code, Some(1), "{}", outcome.text);
        }
    }
    air.expect_speech_in("speech.awb");
    assert!(!air.folder.path().join("new.awb").exists());
}
