//! The start line and mandatory headers of what we send.

use std::fmt::{Display, Write};
use std::sync::Arc;

use bytes::Bytes;
use mcptt_base::keyed_hash;
use serde::{Deserialize, Serialize};

use crate::headers::Headers;
use crate::ids::Branch;
use crate::message::Landmarks;
use crate::{Address, Content, Envelope, Flow, Hop, Method, Packet, Request, Response, Status};
use crate::{Via, method_name};

/// A request's head (RFC 3261 §8.1.1), kept to derive its CANCEL and ACK.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct RequestHead {
    #[serde(with = "crate::method")]
    pub method: Method,
    pub uri: Arc<str>,
    pub routes: Arc<[String]>,
    pub from: Arc<str>,
    pub to: Arc<str>,
    pub call_id: Arc<str>,
    pub cseq: u32,
    pub hop: Hop,
}

impl RequestHead {
    pub fn write(&self, branch: Branch, content: &Content) -> Packet {
        let (method, via, cseq) =
            (method_name(self.method), self.via(branch), self.cseq.to_string());
        let routes: String =
            self.routes.iter().flat_map(|route| ["Route: ", route, "\r\n"]).collect();
        #[rustfmt::skip]
        let head = [
            method, " ", &self.uri, " SIP/2.0\r\n",
            "Via: ", &via, "\r\n",
            "Max-Forwards: 70\r\n",
            &routes,
            "From: ", &self.from, "\r\n",
            "To: ", &self.to, "\r\n",
            "Call-ID: ", &self.call_id, "\r\n",
            "CSeq: ", &cseq, " ", method, "\r\n",
        ];
        self.hop.request(content.write_after(&head))
    }

    /// RFC 3261 §8.1.3.1: a timeout is treated as a 408.
    pub fn timeout(&self, branch: Branch) -> Arc<Response> {
        let mut headers = Headers::default();
        headers.push("Via", self.via(branch));
        for (name, value) in [("From", &self.from), ("To", &self.to), ("Call-ID", &self.call_id)] {
            headers.push(name, value.to_string());
        }
        let (method, cseq) = (self.method, self.cseq);
        let landmarks = Landmarks { branch: Some(branch), ..Landmarks::default() };
        let envelope = Envelope { method, cseq, body: Bytes::new(), headers, landmarks };
        Arc::new(Response { status: Status::REQUEST_TIMEOUT, envelope })
    }

    fn via(&self, branch: Branch) -> String {
        let flow = self.hop.flow();
        let mut via = String::with_capacity(128);
        let _ = write!(
            via,
            "SIP/2.0/{} {};branch={branch};rport",
            flow.transport.via_name(),
            flow.local
        );
        via
    }
}

/// The headers that a response copies from its request (RFC 3261 §8.2.6), and where it goes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ReplyHead {
    lines: Arc<str>,
    pub flow: Flow,
}

impl ReplyHead {
    /// Works on broken requests too, copying whatever they have.
    pub fn new(request: &Headers, mut flow: Flow, tag: impl Display) -> Self {
        let mut lines = String::with_capacity(384);
        for (position, value) in request.list("Via").enumerate() {
            lines.push_str("Via: ");
            match (position == 0).then(|| Via::parse(value)).flatten() {
                Some(top) => {
                    top.write_stamped(flow.remote, &mut lines);
                    if !flow.transport.is_reliable() {
                        flow.remote = top.reply_address(flow.remote);
                    }
                }
                None => lines.push_str(value),
            }
            lines.push_str("\r\n");
        }
        for name in ["From", "To", "Call-ID", "CSeq"] {
            let Some(value) = request.first(name) else { continue };
            lines.extend([name, ": ", value]);
            if name == "To" && Address::parse(value).is_some_and(|to| to.tag().is_none()) {
                let _ = write!(lines, ";tag={tag}");
            }
            lines.push_str("\r\n");
        }
        Self { lines: lines.into(), flow }
    }

    /// RFC 3261 §8.2.7: without state, a retransmission must still get the same tag.
    pub fn stateless(request: &Headers, flow: Flow) -> Self {
        let hash = keyed_hash([0, 0], request.first("Via").unwrap_or_default().as_bytes());
        Self::new(request, flow, format_args!("{hash:x}"))
    }

    pub fn write(&self, status: Status, content: &Content) -> Packet {
        let (code, reason) = (status.code().to_string(), content.reason.as_deref());
        let head = ["SIP/2.0 ", &code, " ", reason.unwrap_or(status.phrase()), "\r\n", &self.lines];
        Packet::on_flow(self.flow, content.write_after(&head))
    }
}

/// Answers without keeping anything, as befits a sender who has not shown who it is.
pub fn reply_statelessly(
    request: &Request,
    flow: Flow,
    status: Status,
    content: &Content,
) -> Packet {
    ReplyHead::stateless(&request.headers, flow).write(status, content)
}
