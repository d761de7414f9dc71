//! A message that has not been sent yet, and can be changed in any way.

use std::fmt::Display;

use crate::media_type::{INFO, SDP};
use crate::{Dialog, Message, digest, password, uri, xml};

const BOUNDARY: &str = "phone-boundary";

#[derive(Clone)]
#[must_use]
pub struct Draft {
    dialog: Dialog,
    start_line: String,
    headers: Vec<(String, String)>,
    parts: Vec<(String, Vec<u8>)>,
    /// The children of `mcptt-Params`, from which that part is written.
    info: Vec<(String, String)>,
}

impl Draft {
    pub(super) fn new(dialog: &Dialog, start_line: String) -> Self {
        let (headers, parts, info) = Default::default();
        Self { dialog: dialog.clone(), start_line, headers, parts, info }
    }

    /// Sets the Request-URI.
    pub fn uri(mut self, name: &str) -> Self {
        self.start_line = format!("{} {} SIP/2.0", self.word(0), uri(name));
        self
    }

    /// Sets a header, in place of any of that name.
    pub fn header(self, name: &str, value: impl Display) -> Self {
        self.without(name).also(name, value)
    }

    /// Adds a header line.
    pub fn also(mut self, name: &str, value: impl Display) -> Self {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    /// Leaves out the headers, mcptt-info element or body part of this name or type.
    pub fn without(mut self, name: &str) -> Self {
        self.headers.retain(|(found, _)| found != name);
        self.parts.retain(|(found, _)| found != name);
        let elements = self.info.len();
        self.info.retain(|(found, _)| found != name);
        if self.info.len() < elements { self.write_info() } else { self }
    }

    /// Sets an mcptt-info element.
    pub fn info(mut self, name: &str, value: &str) -> Self {
        self.info.retain(|(found, _)| found != name);
        self.info.push((name.into(), xml::info_element(name, value)));
        self.write_info()
    }

    fn write_info(self) -> Self {
        let children: String = self.info.iter().map(|(_, element)| element.as_str()).collect();
        self.part(INFO, xml::info(&children))
    }

    /// Sets the body part of this type.
    pub fn part(mut self, media_type: &str, bytes: impl AsRef<[u8]>) -> Self {
        match self.parts.iter_mut().find(|(found, _)| found == media_type) {
            Some((_, old)) => *old = bytes.as_ref().into(),
            None => self.parts.push((media_type.into(), bytes.as_ref().into())),
        }
        self
    }

    /// Sets the whole body.
    pub fn body(self, content_type: &str, bytes: impl AsRef<[u8]>) -> Self {
        self.without_body().part(content_type, bytes)
    }

    pub fn without_body(mut self) -> Self {
        (self.parts, self.info) = Default::default();
        self
    }

    /// Adds the dialog's SDP.
    pub fn with_sdp(self) -> Self {
        let sdp = self.dialog.sdp();
        self.part(SDP, sdp)
    }

    /// Asks for the floor in the offer (TS 24.379 §6.4).
    pub fn requesting_the_floor(self) -> Self {
        self.replace("a=fmtp:MCPTT ", "a=fmtp:MCPTT mc_granted;mc_implicit_request;")
    }

    /// Changes text in the body. Set mcptt-info elements first.
    #[track_caller]
    pub fn replace(mut self, from: &str, to: &str) -> Self {
        let before = self.parts.clone();
        for (_, bytes) in &mut self.parts {
            if let Ok(text) = str::from_utf8(bytes) {
                *bytes = text.replace(from, to).into();
            }
        }
        assert!(self.parts != before, "no {from:?} in the body");
        self
    }

    /// The text of one body part.
    pub fn text_of(&self, media_type: &str) -> String {
        let part = self.parts.iter().find(|(found, _)| found == media_type);
        String::from_utf8_lossy(&part.expect("no such part").1).into()
    }

    /// Sends this, and gives the same request with an answer to the first challenge of the 401.
    #[track_caller]
    pub fn authenticated(self) -> Self {
        let challenge = self.clone().expect(401);
        let secret = password(&self.dialog.phone.name);
        self.answering(challenge.header("WWW-Authenticate").expect("a challenge"), &secret)
    }

    /// This request again, with credentials for one WWW-Authenticate value.
    pub fn answering(self, challenge: &str, password: &str) -> Self {
        let (name, method) = (&self.dialog.phone.name, self.word(0));
        let user = name.rsplit(':').next().and_then(|rest| rest.split('@').next()).unwrap_or(name);
        let credentials = digest::authorization(challenge, user, password, method, self.word(1));
        self.again().header("Authorization", credentials)
    }

    /// This request as a new transaction, with the next CSeq.
    pub fn again(self) -> Self {
        let (via, cseq) = (self.dialog.phone.via(), self.dialog.next_cseq(self.word(0)));
        self.header("Via", via).header("CSeq", cseq)
    }

    fn word(&self, index: usize) -> &str {
        self.start_line.split(' ').nth(index).unwrap_or_default()
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut head = format!("{}\r\n", self.start_line);
        head.extend(self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        let mut body = Vec::new();
        match self.parts.as_slice() {
            [] => {}
            [(kind, bytes)] => {
                head += &format!("Content-Type: {kind}\r\n");
                body.extend(bytes);
            }
            parts => {
                head += &format!("Content-Type: multipart/mixed;boundary={BOUNDARY}\r\n");
                for (kind, bytes) in parts {
                    body.extend(format!("--{BOUNDARY}\r\nContent-Type: {kind}\r\n\r\n").bytes());
                    body.extend(bytes.iter().chain(b"\r\n"));
                }
                body.extend(format!("--{BOUNDARY}--\r\n").bytes());
            }
        }
        head += &format!("Content-Length: {}\r\n\r\n", body.len());
        [head.into_bytes(), body].concat()
    }

    pub fn send(self) -> Dialog {
        self.send_as(self.bytes())
    }

    /// Sends the text as `edit` leaves it. Content-Length is not corrected.
    pub fn send_edited(self, edit: impl FnOnce(String) -> String) -> Dialog {
        self.send_as(edit(String::from_utf8(self.bytes()).unwrap()).into())
    }

    fn send_as(&self, bytes: Vec<u8>) -> Dialog {
        self.dialog.note_sent(Message::new(&self.bytes()));
        self.dialog.phone.send_raw(bytes);
        self.dialog.clone()
    }

    /// Sends this, and expects a response.
    #[track_caller]
    pub fn expect(self, status: u16) -> Message {
        self.send().expect(status)
    }
}
