//! Functional aliases, as a client activates and uses them (TS 24.379 §9A.2.1).

use mcptt_call::directory::FunctionalAlias;

use crate::media_type::PIDF;
use crate::wire::between;
use crate::{Dialog, Draft, Floor, FloorPacket, Message, Phone, Setup, uri, xml};

/// TS 24.380 §8.2.3.19.
const ALIAS_FIELD: u8 = 17;

impl Setup {
    /// Adds an alias that any number of `users` may hold, unless `change` says otherwise.
    pub fn functional_alias(
        self,
        name: &str,
        users: &[&str],
        change: impl FnOnce(&mut FunctionalAlias),
    ) -> Self {
        let mut alias = FunctionalAlias {
            id: uri(name).parse().unwrap(),
            users: users.iter().map(|user| uri(user).parse().unwrap()).collect(),
            max_activations: None,
            allow_take_over: false,
        };
        change(&mut alias);
        self.with_config(|config| config.directory.add_alias(alias).unwrap())
    }
}

impl Phone {
    /// Its `p-id-fa` is the names joined by `+`, after `fa:`.
    pub fn alias_publication(&self, aliases: &[&str]) -> Draft {
        let entry =
            |name: &&str| format!("<fa:functionalAlias functionalAliasID=\"{}\"/>", uri(name));
        let document = format!(
            "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\" \
             xmlns:fa=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\" entity=\"{}\">\r\n\
             <tuple id=\"{}\"><status>{}</status></tuple>\r\n\
             <fa:p-id-fa>fa:{}</fa:p-id-fa>\r\n</presence>",
            uri(&self.name),
            self.client_id,
            aliases.iter().map(entry).collect::<String>(),
            aliases.join("+"),
        );
        self.publish_affiliations(&[]).part(PIDF, document)
    }

    pub fn alias_subscription(&self) -> Draft {
        let request_type = "<request-type>functional-alias-status-determination</request-type>";
        self.subscribe("presence").info("anyExt", request_type)
    }

    /// Subscribes to its user's aliases, and takes the first NOTIFY.
    #[track_caller]
    pub fn watch_aliases(&self) -> Dialog {
        let subscription = self.alias_subscription().send();
        subscription.expect(200);
        subscription.accept("NOTIFY");
        subscription
    }

    /// Fetches its user's aliases, as [`Message::alias_statuses`] gives them.
    #[track_caller]
    pub fn alias_statuses(&self) -> Vec<String> {
        let fetch = self.alias_subscription().header("Expires", 0).send();
        fetch.expect(200);
        fetch.accept("NOTIFY").alias_statuses()
    }

    /// Replaces its user's aliases, and gives their statuses once none is pending.
    #[track_caller]
    pub fn take_aliases(&self, aliases: &[&str]) -> Vec<String> {
        self.alias_publication(aliases).expect(200);
        let is_settled = |all: &Vec<String>| !all.iter().any(|entry| entry.ends_with("ating"));
        (0..200).map(|_| self.alias_statuses()).find(is_settled).expect("the aliases to settle")
    }
}

impl Draft {
    /// For [`Phone::alias_publication`].
    pub fn taking_over(self) -> Self {
        self.replace("</presence>", "<fa:take-over>true</fa:take-over></presence>")
    }

    /// Names the sender's alias.
    pub fn acting_as(self, alias: &str) -> Self {
        self.info("anyExt", &xml::info_element("functional-alias-URI", &uri(alias)))
    }

    /// Says that the resource list's entry is an alias.
    pub fn calling_an_alias(self) -> Self {
        self.info("anyExt", "<call-to-functional-alias-ind>true</call-to-functional-alias-ind>")
    }

    /// Names the alias by which the called user was found.
    pub fn redirected_from(self, alias: &str) -> Self {
        self.info("anyExt", &xml::info_element("called-functional-alias-URI", &uri(alias)))
    }
}

impl Dialog {
    /// Takes an idle floor, with `claim` in the Floor Request, is heard by `listener`, and leaves
    /// the floor idle again. Gives the alias in the listener's Floor Taken.
    #[track_caller]
    pub fn talk_as(&self, claim: Option<&str>, listener: &Self) -> Option<String> {
        match claim {
            Some(alias) => self.send_floor(0, &[(ALIAS_FIELD, uri(alias).as_bytes())]),
            None => self.press(),
        }
        self.expect_floor(Floor::Granted);
        self.speak("over");
        let taken = listener.expect_floor(Floor::taken_by(&self.phone.name));
        listener.expect_speech("over");
        self.release();
        for leg in [self, listener] {
            leg.expect_floor(Floor::Idle);
        }
        taken.functional_alias()
    }
}

impl FloorPacket {
    pub fn functional_alias(&self) -> Option<String> {
        self.field(ALIAS_FIELD).map(|bytes| String::from_utf8_lossy(bytes).into())
    }
}

impl Message {
    /// Each entry of an alias document, as "engine activated".
    pub fn alias_statuses(&self) -> Vec<String> {
        let entry = |element: &str| {
            let alias = between(element, "functionalAliasID=\"sip:", "@").expect("an alias");
            format!("{alias} {}", between(element, "status=\"", "\"").expect("a status"))
        };
        self.part(PIDF)
            .expect("a pidf body")
            .split(":functionalAlias ")
            .skip(1)
            .map(entry)
            .collect()
    }
}
