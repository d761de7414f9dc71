//! The real binary as an operator runs it: signals, its store and its HTTP interface.

mod actions;
mod browser;
mod calls;
mod cluster;
mod console;
mod formats;
mod installing;
mod lists;
mod openapi;
mod records;
mod server;
mod signals;
mod store;
mod tracing;
mod users;

use mcptt_testkit::{password, uri};

/// Fire has Alice, Bob and Carol. No timer takes the floor from a talker.
fn fire(members: &[&str]) -> String {
    let user = |name| format!("[[users]]\nid = '{}'\npassword = '{}'\n", uri(name), password(name));
    let members: Vec<_> = members.iter().map(|name| uri(name)).collect();
    format!(
        "[service.floor]\nend_of_media = '1m'\nidle_sends = 1\n{}\
         [[groups]]\nid = '{}'\nhang_time = '10m'\nmembers = {members:?}\n",
        CREW.map(user).concat(),
        uri("fire"),
    )
}

const CREW: [&str; 3] = ["alice", "bob", "carol"];
