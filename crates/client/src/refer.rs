//! The REFERs that start and leave calls on a pre-established session (TS 24.379 §6.2.4.2,
//! §10.1.2.2.2.1, §11.1.1.2.2.1, RFC 5368).

use mcptt_base::Time;
use mcptt_call::body::ResourceList;
use mcptt_call::feature_tags;
use mcptt_sip::{Content, Handle, Method, Response};

use crate::signalling::Signalling;

/// The entries of a longer list are bare, or the REFER would not fit into a datagram.
const MOST_DESCRIBED: usize = 8;

/// How requests outside its dialog name a pre-established session.
#[derive(Debug, Clone)]
pub(crate) struct TargetDialog {
    pub uri: String,
    call_id: String,
    own_tag: String,
    server_tag: String,
}

impl TargetDialog {
    pub fn of(ok: &Response) -> Option<Self> {
        Some(Self {
            uri: ok.contact()?.uri.text.into(),
            call_id: ok.call_id().into(),
            own_tag: ok.from().tag()?.into(),
            server_tag: ok.to().tag()?.into(),
        })
    }

    /// RFC 3891 §3.
    pub fn is_replaced_by(&self, (call_id, tags): (&str, mcptt_sip::Params)) -> bool {
        call_id == self.call_id
            && tags.get("to-tag") == Some(&self.own_tag)
            && tags.get("from-tag") == Some(&self.server_tag)
    }

    /// Asks for `invite` to be sent to `targets`. `headers` are for the REFER itself.
    pub fn start(
        &self,
        now: Time,
        sip: &mut Signalling,
        targets: &[String],
        headers: Content,
        invite: Content,
    ) -> Handle {
        let invite = feature_tags::with_accept_contact(invite);
        let content = if targets.is_empty() {
            // §17.3.2.2.1 item 1 b: with nobody to list, the cid names the call's own bodies.
            invite
        } else {
            let described = invite.to_uri_headers();
            let entry = |(index, target): (usize, &String)| match index < MOST_DESCRIBED {
                true => format!("{target}?{described}"),
                false => target.clone(),
            };
            headers.part(ResourceList::from_iter(targets.iter().enumerate().map(entry)).to_part())
        };
        let id = format!("{:016x}@{}", sip.rng.next_u64(), sip.profile.domain);
        let content = content
            .header("Require", "multiple-refer")
            .header("Refer-To", format_args!("<cid:{id}>"))
            .header("Content-ID", format_args!("<{id}>"));
        self.send(now, sip, content)
    }

    /// Asks for a BYE with the headers of `bye`. Before Connect, the call has no identity.
    pub fn leave(
        &self,
        now: Time,
        sip: &mut Signalling,
        call: Option<&str>,
        bye: &Content,
    ) -> Handle {
        let (call, headers) = (call.unwrap_or(&self.uri), bye.to_uri_headers());
        let mark = if headers.is_empty() { "" } else { "?" };
        let refer_to = format!("<{call};method=BYE{mark}{headers}>");
        self.send(now, sip, Content::new().header("Refer-To", refer_to))
    }

    fn send(&self, now: Time, sip: &mut Signalling, content: Content) -> Handle {
        // RFC 4538 §3: local and remote are as the recipient sees them.
        let Self { uri, call_id, own_tag, server_tag } = self;
        let dialog = format!("{call_id};local-tag={server_tag};remote-tag={own_tag}");
        let content = content
            .header("Target-Dialog", dialog)
            .header("Refer-Sub", "false")
            .header("Contact", sip.contact())
            .supporting("norefersub");
        sip.request_to(now, Some(uri), Method::Refer, content)
    }
}
