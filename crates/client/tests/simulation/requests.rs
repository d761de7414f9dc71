//! Watches that each request which reaches a server gets one final response.

use std::collections::BTreeMap;
use std::time::Duration;

use mcptt_base::Time;
use mcptt_testkit::{Message, Transit};

/// What a server has learned more recently than this may die with it.
const CHECKPOINT: Duration = Duration::from_millis(100);
/// A challenge and a failed step keep no state, so a repeat of the request is judged afresh.
const STATELESS: [u16; 2] = [401, 500];

struct Request {
    summary: String,
    arrived: Time,
    is_answered: bool,
    /// What any repeat of the response must say.
    outcome: Option<u16>,
}

#[derive(Default)]
pub struct Requests {
    /// By branch and method.
    seen: BTreeMap<(String, String), Request>,
}

pub fn summary(message: &Message) -> String {
    let [call_id, cseq] = ["Call-ID", "CSeq"].map(|name| message.header(name).unwrap_or_default());
    format!("{} ({cseq} of {call_id}) {:?}", message.start_line(), message.warnings())
}

fn key(message: &Message) -> (String, String) {
    let branch = message.header("Via").and_then(|via| via.split(";branch=").nth(1));
    (
        branch.and_then(|rest| rest.split(';').next()).expect("a branch").into(),
        message.method().into(),
    )
}

impl Requests {
    pub fn arrived(&mut self, now: Time, packet: &Transit) {
        let message = Message::new(&packet.bytes);
        if message.status().is_none() && !message.is_request("ACK") {
            let request = Request {
                summary: summary(&message),
                arrived: now,
                is_answered: false,
                outcome: None,
            };
            self.seen.entry(key(&message)).or_insert(request);
        }
    }

    pub fn sent(&mut self, packet: &Transit) {
        let message = Message::new(&packet.bytes);
        let Some(status @ 200..) = message.status() else { return };
        let Some(request) = self.seen.get_mut(&key(&message)) else { return };
        request.is_answered = true;
        if !STATELESS.contains(&status) {
            let earlier = *request.outcome.get_or_insert(status);
            assert_eq!(earlier, status, "two final responses to {}", request.summary);
        }
    }

    /// No record holds a transaction that has only just begun.
    pub fn killed(&mut self, now: Time) {
        self.seen.retain(|_, request| request.is_answered || now - request.arrived > CHECKPOINT);
        self.forget_outcomes();
    }

    /// Completed transactions go with their actor, so a late repeat is a new request to it.
    pub fn forget_outcomes(&mut self) {
        self.seen.values_mut().for_each(|request| request.outcome = None);
    }

    pub fn expect_all_answered(&self) {
        let open = self.seen.values().filter(|request| !request.is_answered);
        let open: Vec<_> = open.map(|request| &request.summary).collect();
        assert!(open.is_empty(), "no final response: {open:?}");
    }
}
