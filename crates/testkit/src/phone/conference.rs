//! Ways into a call that is already there, and its conference events (TS 24.379 §10.1.3.2).

use std::collections::BTreeSet;

use crate::wire::between;
use crate::{Dialog, Draft, Message, Phone, uri};

const CONFERENCE_INFO: &str = "application/conference-info+xml";

impl Message {
    /// The MCPTT session identity, in an invitation or in a response to an INVITE.
    #[track_caller]
    pub fn session_identity(&self) -> &str {
        self.uri_in("Contact").expect("a Contact")
    }

    pub fn conference_info(&self) -> Option<&str> {
        self.part(CONFERENCE_INFO)
    }
}

impl Phone {
    pub fn chat_invite(&self, group: &str) -> Draft {
        self.invite(group).info("session-type", "chat")
    }

    /// Gives the leg, and its 200.
    #[track_caller]
    pub fn enter_chat(&self, group: &str) -> (Dialog, Message) {
        let leg = self.chat_invite(group).send();
        let answer = leg.expect(200);
        (leg, answer)
    }

    pub fn broadcast_invite(&self, group: &str) -> Draft {
        self.invite(group).info("broadcast-ind", "true")
    }

    /// For the session whose identity is in `named_by`.
    pub fn rejoin_invite(&self, group: &str, named_by: &Message) -> Draft {
        self.invite(group).uri(named_by.session_identity())
    }

    /// For the session whose identity is in `named_by`.
    pub fn subscribe_to_call(&self, group: &str, named_by: &Message) -> Draft {
        (self.subscribe("conference").uri(named_by.session_identity()))
            .header("Accept", CONFERENCE_INFO)
            .info("mcptt-request-uri", &uri(group))
    }

    /// Subscribes, and takes the first NOTIFY.
    #[track_caller]
    pub fn watch_call(&self, group: &str, named_by: &Message) -> Roster {
        let mut roster = Roster::new(self.subscribe_to_call(group, named_by).send());
        roster.dialog.expect(200);
        roster.expect_notify();
        roster
    }
}

/// What a subscriber knows of a call's participants, kept as RFC 4575 §4.6 says.
pub struct Roster {
    pub dialog: Dialog,
    /// The user part of each MCPTT ID.
    users: BTreeSet<String>,
    version: Option<u32>,
}

impl Roster {
    pub fn new(dialog: Dialog) -> Self {
        Self { dialog, users: BTreeSet::new(), version: None }
    }

    /// Sorted.
    pub fn users(&self) -> Vec<&str> {
        self.users.iter().map(String::as_str).collect()
    }

    #[track_caller]
    pub fn expect_notify(&mut self) -> Message {
        let notify = self.dialog.accept("NOTIFY");
        self.read(&notify);
        notify
    }

    /// The next NOTIFY must leave these users.
    #[track_caller]
    pub fn expect_users(&mut self, users: &[&str]) -> Message {
        let notify = self.expect_notify();
        assert_eq!(self.users(), users, "what {} knows", self.dialog.phone.name);
        notify
    }

    /// The server ends the subscription, and says no more about the call.
    #[track_caller]
    pub fn expect_end(&self) {
        let last = self.dialog.accept("NOTIFY");
        last.has("Subscription-State", "terminated;reason=noresource").lacks("Content-Type");
    }

    /// Answers and reads every NOTIFY that has arrived, and those that the answers bring.
    #[track_caller]
    pub fn catch_up(&mut self) -> Vec<Message> {
        let mut taken = Vec::new();
        while let Some(notify) = self.dialog.next_message() {
            assert!(notify.is_request("NOTIFY"), "expected NOTIFY, but got{notify:?}");
            self.dialog.response_to(&notify, 200).send();
            self.read(&notify);
            taken.push(notify);
        }
        taken
    }

    /// Versions must not skip, and a partial document must say nothing that is known already.
    #[track_caller]
    pub fn read(&mut self, notify: &Message) {
        let Some(document) = notify.conference_info() else { return };
        let root = between(document, "<conference-info ", ">").expect("a root element");
        let version = between(root, "version=\"", "\"").expect("a version").parse().unwrap();
        let previous = self.version.replace(version);
        assert!(previous.is_none_or(|last| version == last + 1), "{version} after {previous:?}");
        match between(root, "state=\"", "\"") {
            Some("partial") => assert!(previous.is_some(), "the first document is partial"),
            _ => self.users.clear(),
        }
        for user in document.split("<user entity=\"sip:").skip(1) {
            let (name, rest) = user.split_once('@').expect("an MCPTT ID");
            let is_news = match rest.split_once('"').expect("a closing quote").1 {
                rest if rest.starts_with(" state=\"deleted\"") => self.users.remove(name),
                _ => self.users.insert(name.into()),
            };
            assert!(is_news, "version {version} says nothing new of {name}");
        }
    }
}
