//! The peer's messages, and a reader for ours that shares no code with the crate.

use bytes::Bytes;
use mcptt_sip::{Flow, Message, Packet, Request, Response, Transport, parse};
use std::sync::Arc;

pub fn flow(transport: Transport, remote: &str) -> Flow {
    Flow { transport, local: "127.0.0.1:5060".parse().unwrap(), remote: remote.parse().unwrap() }
}

pub fn udp() -> Flow {
    flow(Transport::Udp, "127.0.0.2:5060")
}

pub fn tcp() -> Flow {
    flow(Transport::Tcp, "127.0.0.2:5060")
}

/// A request from Bob outside any dialog. `extra` is whole header lines.
pub fn request(method: &str, cseq: u32, extra: &str) -> String {
    format!(
        "{method} sip:us@127.0.0.1 SIP/2.0\r\n\
         Via: SIP/2.0/UDP 127.0.0.2:5060;branch=z9hG4bK-{cseq}\r\n\
         From: <sip:bob@example.org>;tag=bob\r\n\
         To: <sip:us@example.org>\r\n\
         Call-ID: call-1\r\n\
         CSeq: {cseq} {method}\r\n\
         Contact: <sip:bob@127.0.0.2>\r\n\
         {extra}\r\n"
    )
}

/// Adds a body to a message that has none.
pub fn with_sdp(message: String, sdp: &str) -> String {
    let head = message.strip_suffix("\r\n").unwrap();
    format!("{head}Content-Type: application/sdp\r\nContent-Length: {}\r\n\r\n{sdp}", sdp.len())
}

pub fn read(bytes: impl AsRef<[u8]>) -> Arc<Request> {
    match parse(&Bytes::copy_from_slice(bytes.as_ref()), udp()) {
        Ok(Message::Request(request)) => request,
        other => panic!("not a request: {other:?}"),
    }
}

pub fn read_response(bytes: impl AsRef<[u8]>) -> Arc<Response> {
    match parse(&Bytes::copy_from_slice(bytes.as_ref()), udp()) {
        Ok(Message::Response(response)) => response,
        other => panic!("not a response: {other:?}"),
    }
}

/// A message that the crate wrote.
#[derive(Debug, Clone, PartialEq)]
pub struct Wire {
    pub text: String,
    pub packet: Packet,
}

impl Wire {
    pub fn new(packet: Packet) -> Self {
        Self { text: String::from_utf8_lossy(&packet.bytes).into(), packet }
    }

    pub fn start_line(&self) -> &str {
        self.text.lines().next().unwrap()
    }

    /// The method of a request, or the code of a response.
    pub fn kind(&self) -> &str {
        self.text.trim_start_matches("SIP/2.0 ").split(' ').next().unwrap()
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        let head = self.text.lines().take_while(|line| !line.is_empty());
        head.filter_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).collect()
    }

    #[track_caller]
    pub fn get(&self, name: &str) -> &str {
        let values = self.all(name);
        assert_eq!(values.len(), 1, "{name} in\n{}", self.text);
        values[0]
    }

    pub fn body(&self) -> &str {
        self.text.split_once("\r\n\r\n").unwrap().1
    }

    /// Bob's response to this request.
    pub fn reply(&self, code: u16, extra: &str) -> String {
        self.reply_from("bob", code, extra)
    }

    pub fn reply_from(&self, fork: &str, code: u16, extra: &str) -> String {
        let [via, from, to, call_id, cseq] =
            ["Via", "From", "To", "Call-ID", "CSeq"].map(|name| self.get(name));
        let tag = if to.contains(";tag=") { String::new() } else { format!(";tag={fork}") };
        format!(
            "SIP/2.0 {code} Any\r\nVia: {via}\r\nFrom: {from}\r\nTo: {to}{tag}\r\n\
             Call-ID: {call_id}\r\nCSeq: {cseq}\r\nContact: <sip:{fork}@127.0.0.2>\r\n{extra}\r\n"
        )
    }

    /// Bob's request in the dialog that this request or response belongs to.
    pub fn follow(&self, method: &str, cseq: u32, extra: &str) -> String {
        let us = self.get(if self.text.starts_with("SIP/") { "To" } else { "From" });
        request(method, cseq, extra)
            .replace("<sip:us@example.org>", us)
            .replace("call-1", self.get("Call-ID"))
    }

    /// The ACK for this response; that of a 2xx is a transaction of its own.
    pub fn ack(&self) -> String {
        let cseq = self.get("CSeq").split(' ').next().unwrap().parse().unwrap();
        let branch = if self.kind() == "200" { "z9hG4bK-ack" } else { "z9hG4bK-" };
        self.follow("ACK", cseq, "").replace("z9hG4bK-", branch)
    }
}
