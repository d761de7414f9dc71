use std::ops::Deref;
use std::sync::Arc;

use bytes::Bytes;

use crate::body::{self, BodyError, Part};
use crate::headers::Headers;
use crate::ids::{Branch, Tag};
use crate::syntax::{seconds, value_and_params};
use crate::{Address, Method, Owner, Params, Status, Uri, Via};

const VALIDATED: &str = "checked when the message was parsed";

/// A received message. It is shared, since an actor keeps its events for replay.
#[derive(Debug, Clone)]
pub enum Message {
    Request(Arc<Request>),
    Response(Arc<Response>),
}

impl Message {
    /// The agent that this message answers, or whose dialog it is within.
    pub fn owner(&self) -> Option<Owner> {
        match self {
            Self::Request(request) => request.landmarks.tag.map(|tag| tag.owner),
            Self::Response(response) => response.landmarks.branch.map(|branch| branch.owner),
        }
    }
}

#[derive(Debug)]
pub struct Request {
    pub(crate) uri: String,
    pub(crate) envelope: Envelope,
}

impl Request {
    pub fn uri(&self) -> Uri<'_> {
        Uri::parse(&self.uri).expect(VALIDATED)
    }

    pub fn is_in_dialog(&self) -> bool {
        self.landmarks.has_to_tag
    }

    /// The response that stands for a failure to send this request (RFC 3261 §8.1.3.1).
    pub fn undeliverable(&self) -> Message {
        let envelope = Envelope { body: Bytes::new(), ..self.envelope.clone() };
        Message::Response(Arc::new(Response { status: Status::SERVICE_UNAVAILABLE, envelope }))
    }
}

#[derive(Debug)]
pub struct Response {
    pub status: Status,
    pub(crate) envelope: Envelope,
}

/// What requests and responses have in common: headers and body.
#[derive(Debug, Clone)]
pub struct Envelope {
    /// The request's method, or that of the request answered.
    pub method: Method,
    pub cseq: u32,
    pub body: Bytes,
    pub(crate) headers: Headers,
    pub(crate) landmarks: Landmarks,
}

/// What every layer asks of a message, read once.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Landmarks {
    /// That of the top Via, and the To tag, if they have the form of ours.
    pub branch: Option<Branch>,
    pub tag: Option<Tag>,
    pub has_to_tag: bool,
}

impl Landmarks {
    pub fn of(via: Via, to: Address) -> Self {
        let (branch, tag) = (via.branch().and_then(Branch::parse), to.tag());
        Self { branch, tag: tag.and_then(Tag::parse), has_to_tag: tag.is_some() }
    }
}

impl Deref for Request {
    type Target = Envelope;

    fn deref(&self) -> &Envelope {
        &self.envelope
    }
}

impl Deref for Response {
    type Target = Envelope;

    fn deref(&self) -> &Envelope {
        &self.envelope
    }
}

impl Envelope {
    pub fn header(&self, name: &'static str) -> Option<&str> {
        self.headers.first(name)
    }

    /// The value of each line with this name, for headers in which a comma separates no items.
    pub fn lines(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.headers.lines(name)
    }

    /// Every item of a list header, whether they came on several lines or joined by commas.
    pub fn list(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.headers.list(name)
    }

    /// Whether a list header holds `item`.
    pub fn lists(&self, name: &'static str, item: &str) -> bool {
        self.list(name).any(|found| value_and_params(found).0.eq_ignore_ascii_case(item))
    }

    /// A header of the form `value;name=x`.
    pub fn header_with_params(&self, name: &'static str) -> Option<(&str, Params<'_>)> {
        self.header(name).map(value_and_params)
    }

    /// A header that holds delta-seconds, such as Expires.
    pub fn seconds(&self, name: &'static str) -> Option<u32> {
        seconds(self.header_with_params(name)?.0)
    }

    pub fn via(&self) -> Via<'_> {
        self.list("Via").next().and_then(Via::parse).expect(VALIDATED)
    }

    pub fn from(&self) -> Address<'_> {
        self.header("From").and_then(Address::parse).expect(VALIDATED)
    }

    pub fn to(&self) -> Address<'_> {
        self.header("To").and_then(Address::parse).expect(VALIDATED)
    }

    pub fn call_id(&self) -> &str {
        self.header("Call-ID").expect(VALIDATED)
    }

    pub fn contact(&self) -> Option<Address<'_>> {
        self.list("Contact").next().and_then(Address::parse)
    }

    /// The body's parts, with multiparts opened. A plain body is one part.
    pub fn parts(&self) -> Result<Vec<Part>, BodyError> {
        body::parts(&self.headers, &self.body)
    }
}
