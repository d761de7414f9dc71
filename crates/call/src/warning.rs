//! MCPTT warnings (TS 24.379 §4.4) and the refusals that carry them.

use std::sync::Arc;

use mcptt_sip::{Content, Envelope, Status, quote, unquote};
use serde::{Deserialize, Serialize};

use crate::body::McpttInfo;

/// A warning code and its text. One from elsewhere keeps its own wording.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    pub code: u16,
    pub text: Arc<str>,
}

macro_rules! reasons {
    ($($name:ident $code:literal $status:ident $text:literal,)*) => {
        /// The rows of table 4.4.2-2 that we send, each with the status that its procedure gives.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Reason { $($name,)* }

        impl Reason {
            fn on_wire(self) -> (Status, u16, &'static str) {
                match self { $(Self::$name => (Status::$status, $code, $text),)* }
            }
        }
    };
}

reasons! {
    LocalPolicy 100 FORBIDDEN "function not allowed due to local policy",
    UserAuthorisation 100 FORBIDDEN "function not allowed due to user authorisation",
    NoPreEstablishedSessions 100 FORBIDDEN "function not allowed due to pre-established session not supported",
    AuthorisationFailed 101 FORBIDDEN "service authorisation failed",
    TooManyAffiliations 102 BUSY_HERE "too many simultaneous affiliations",
    TooManyCalls 103 BUSY_HERE "maximum simultaneous MCPTT group calls reached",
    FocusNotAssigned 104 FORBIDDEN "isfocus not assigned",
    NoSubscriptionInBroadcast 105 TEMPORARILY_UNAVAILABLE "subscription not allowed in a broadcast group call",
    MayNotJoinChat 106 FORBIDDEN "user not authorised to join chat group",
    NoPrivateCalls 107 FORBIDDEN "user not authorised to make private calls",
    NoChatCalls 108 FORBIDDEN "user not authorised to make chat group calls",
    NoPrearrangedCalls 109 FORBIDDEN "user not authorised to make prearranged group calls",
    Declined 110 TEMPORARILY_UNAVAILABLE "user declined the call invitation",
    WithoutRequiredMembers 111 OK "group call proceeded without all required group members",
    RequiredMembersMissing 112 TEMPORARILY_UNAVAILABLE "group call abandoned due to required group members not part of the group session",
    NoGroupDocument 113 NOT_FOUND "group document does not exist",
    GroupServerFailed 114 SERVER_INTERNAL_ERROR "unable to retrieve group document",
    GroupDisabled 115 FORBIDDEN "group is disabled",
    NotAMember 116 FORBIDDEN "user is not part of the MCPTT group",
    GroupIsPrearranged 117 NOT_FOUND "the group identity indicated in the request is a prearranged group",
    GroupIsChat 118 NOT_FOUND "the group identity indicated in the request is a chat group",
    MayNotInitiate 119 FORBIDDEN "user is not authorised to initiate the group call",
    NotAffiliated 120 FORBIDDEN "user is not affiliated to this group",
    MayNotJoin 121 FORBIDDEN "user is not authorised to join the group call",
    TooManyParticipants 122 BUSY_HERE "too many participants",
    SessionExists 123 OK "MCPTT session already exists",
    TooManyPrivateCalls 124 BUSY_HERE "maximum number of private calls reached",
    NoAutomaticCommencement 125 FORBIDDEN "user not authorised to make private call with automatic commencement",
    NoManualCommencement 126 FORBIDDEN "user not authorised to make private call with manual commencement",
    MayNotBeCalled 127 FORBIDDEN "user not authorised to be called in private call",
    FocusAssigned 128 FORBIDDEN "isfocus already assigned",
    NoSuchCall 137 NOT_FOUND "the indicated group call does not exist",
    MayNotWatchConference 138 FORBIDDEN "subscription of conference events not allowed",
    CannotDecrypt 140 FORBIDDEN "unable to decrypt XML content",
    UserUnknown 141 NOT_FOUND "user unknown to the participating function",
    NoControllingFunction 142 NOT_FOUND "unable to determine the controlling function",
    MayNotForceAnswer 143 FORBIDDEN "not authorised to force auto answer",
    MayNotCallThisUser 144 FORBIDDEN "user not authorised to call this particular user",
    NoCalledParty 145 FORBIDDEN "unable to determine called party",
    NoServiceSettings 146 TEMPORARILY_UNAVAILABLE "T-PF unable to determine the service settings for the called user",
    Regrouped 148 FORBIDDEN "group is regrouped",
    InfoPending 149 OK "SIP INFO request pending",
    InvalidCombination 150 FORBIDDEN "invalid combinations of data received in MIME body",
    MayCallNoneOfThem 153 FORBIDDEN "user not authorised to call any of the users requested in the first-to-answer call",
    NoAmbientListening 154 FORBIDDEN "user not authorised to make ambient listening call",
    NoFirstToAnswer 156 FORBIDDEN "user not authorised to originate a first-to-answer call",
    MayNotBeCalledByThisUser 159 FORBIDDEN "user not authorised to be called by this originating user",
    TooManyAuthorisations 164 BUSY_HERE "maximum number of service authorizations reached",
    ConstituentInEmergency 166 FORBIDDEN "constituent group is in an emergency call state",
    NoCallsOnPreconfigured 167 FORBIDDEN "call is not allowed on the preconfigured group",
    NoAlertsOnPreconfigured 168 FORBIDDEN "alert is not allowed on the preconfigured group",
    BarredFromAdhocCalls 184 FORBIDDEN "user not authorised to make adhoc group calls",
    MayNotInitiateAdhoc 185 FORBIDDEN "user not authorised to initiate the adhoc group call",
    NoAdhocCalls 186 FORBIDDEN "the MCPTT system do not support adhoc group call",
    NoAdhocParticipants 187 FORBIDDEN "can't determine the adhoc group participants",
    MayNotJoinAdhoc 188 FORBIDDEN "user is not allowed to participate in adhoc group call",
    TooManyAdhocParticipants 189 FORBIDDEN "maximum number of allowed adhoc group participants exceeded",
    MayNotModifyAdhoc 190 FORBIDDEN "user is not authorised to initiate modify adhoc group call participants",
    NoAdhocGroup 195 FORBIDDEN "can't determine the adhoc group",
    InAnotherConstituent 196 BUSY_HERE "user participates under another constituent group",
}

impl From<Reason> for Warning {
    fn from(reason: Reason) -> Self {
        let (_, code, text) = reason.on_wire();
        Self { code, text: text.into() }
    }
}

impl Warning {
    /// The most warnings passed on from one message.
    const MAX: usize = 4;

    /// The MCPTT warnings of a message. The code is inside the quotes, after warn-code 399.
    pub fn all_in(message: &Envelope) -> Vec<Self> {
        let read = |value: &str| {
            let quoted = unquote(&value[value.find('"')?..]);
            let (code, text) = quoted.split_once(' ').unwrap_or((&quoted, ""));
            Some(Self { code: code.parse().ok().filter(|_| code.len() == 3)?, text: text.into() })
        };
        message.list("Warning").filter_map(read).take(Self::MAX).collect()
    }

    /// Adds a Warning header for each, with `host` as the warn-agent.
    pub fn add_all(warnings: &[Self], host: &str, content: Content) -> Content {
        content.headers("Warning", warnings.iter().map(|warning| warning.header(host)))
    }

    pub(crate) fn header(&self, host: &str) -> String {
        format!("399 {host} {}", quote(&format!("{} {}", self.code, self.text)))
    }
}

/// A final response other than 2xx.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    pub status: Status,
    pub warnings: Vec<Warning>,
    /// Any further headers, body or reason phrase.
    pub content: Box<Content>,
}

impl Refusal {
    pub fn with(status: Status, content: Content) -> Self {
        Self { status, warnings: Vec::new(), content: content.into() }
    }

    /// A refusal whose reason phrase says what was wrong.
    pub fn because(status: Status, phrase: impl std::fmt::Display) -> Self {
        Self::with(status, Content::new().reason(phrase))
    }

    /// §6.3.3.1.14: a 403 whose indications say how things stand, in place of what was asked.
    pub(crate) fn denying(indications: &McpttInfo) -> Self {
        Self::with(Status::FORBIDDEN, Content::new().part(indications.to_part()))
    }

    /// Step 1 of every procedure: we lack the resources, or have failed.
    pub fn congested() -> Self {
        Self::with(Status::SERVER_INTERNAL_ERROR, Content::new().header("Retry-After", 2))
    }

    pub fn into_content(self, host: &str) -> Content {
        Warning::add_all(&self.warnings, host, *self.content)
    }

    pub(crate) fn is(&self, reason: Reason) -> bool {
        self.code() == Some(Warning::from(reason).code)
    }

    /// The first warning's code, for the log.
    pub(crate) fn code(&self) -> Option<u16> {
        self.warnings.first().map(|warning| warning.code)
    }
}

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self::with(status, Content::new())
    }
}

impl From<Reason> for Refusal {
    fn from(reason: Reason) -> Self {
        Self { warnings: vec![reason.into()], ..reason.on_wire().0.into() }
    }
}

/// [`Refusal::congested`] for [`require`], which then writes it only if it has to.
pub(crate) struct Congested;

impl From<Congested> for Refusal {
    fn from(Congested: Congested) -> Self {
        Self::congested()
    }
}

/// One step of an admission procedure; the first refusal wins.
pub(crate) fn require(condition: bool, otherwise: impl Into<Refusal>) -> Result<(), Refusal> {
    if condition { Ok(()) } else { Err(otherwise.into()) }
}
