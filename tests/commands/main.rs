//! The `demo` and `load` commands of the real binary.

mod demo;
mod load;
mod stopping;

use std::process::Command;

fn mcptt(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcptt"));
    command.args(args);
    command
}

/// Runs a command that must succeed, and gives its standard output.
#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [out, errors] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{}\n{out}\n{errors}", output.status);
    out
}
