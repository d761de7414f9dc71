//! What the child server of `mcptt load` is started with.

use std::collections::BTreeSet;
use std::process::Command;

use tempfile::TempDir;

use crate::process::{Process, status};
use crate::running::{mcptt, outcome_of};

fn load(flags: &str) -> (Command, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = mcptt(&format!("load --groups 1 --talk 0s --duration 5m {flags}"));
    command.env("TMPDIR", folder.path());
    (command, folder)
}

/// `look` is given the IDs of the load and of its server.
fn while_running<T>(command: Command, look: impl FnOnce(u32, u32) -> T) -> T {
    let load = Process::spawn(command);
    load.says("Logging in");
    let seen = look(load.id(), load.child());
    load.signal("INT");
    load.outcome();
    seen
}

fn cores(process: u32) -> BTreeSet<usize> {
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        first.parse().unwrap()..=last.parse().unwrap()
    };
    status(process, "Cpus_allowed_list").unwrap().split(',').flat_map(range).collect()
}

#[test]
fn pinning_gives_the_generator_the_last_core_and_the_server_the_others() {
    let ((mut command, _folder), mut others) = (load("--pin"), cores(std::process::id()));
    let last = others.pop_last().unwrap();
    if others.is_empty() {
        assert!(outcome_of(&mut command).text.contains("there is only one core"));
    } else {
        let seen = while_running(command, |load, server| [cores(load), cores(server)]);
        assert_eq!(seen, [[last].into(), others]);
    }
}

#[test]
fn the_server_inherits_no_wish_for_backtraces() {
    let (mut command, _folder) = load("");
    command.env("RUST_BACKTRACE", "1");
    let has = while_running(command, |_, server| {
        let all = std::fs::read(format!("/proc/{server}/environ")).unwrap();
        let has = |name: &[u8]| all.split(|byte| *byte == 0).any(|it| it.starts_with(name));
        [has(b"TMPDIR="), has(b"RUST_BACKTRACE=")]
    });
    assert_eq!(has, [true, false]);
}
