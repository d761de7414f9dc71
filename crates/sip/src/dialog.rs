//! Dialog state and the requests built from it (RFC 3261 §12).

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::head::RequestHead;
use crate::ids::Tag;
use crate::{Address, Content, Envelope, Flow, Hop, Method, Request, Response};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Dialog {
    call_id: Arc<str>,
    /// Our From and the peer's To, tags included.
    local: Arc<str>,
    remote: Arc<str>,
    target: Arc<str>,
    route_set: Arc<[String]>,
    local_cseq: u32,
    remote_cseq: Option<u32>,
    pub hop: Hop,
}

impl Dialog {
    /// §12.1.1: the route set keeps the order of the Record-Route values. `None` without a Contact.
    pub fn as_uas(request: &Request, tag: Tag, hop: Hop) -> Option<Self> {
        Some(Self {
            call_id: request.call_id().into(),
            local: format!("{};tag={tag}", request.header("To")?).into(),
            remote: request.header("From")?.into(),
            target: request.contact()?.uri.text.into(),
            route_set: request.list("Record-Route").map(str::to_owned).collect(),
            local_cseq: 0,
            remote_cseq: Some(request.cseq),
            hop,
        })
    }

    /// The dialog that `request` will create, once [`Self::establish`] has seen a response.
    pub fn as_uac(request: &RequestHead) -> Self {
        Self {
            call_id: request.call_id.clone(),
            local: request.from.clone(),
            remote: request.to.clone(),
            target: request.uri.clone(),
            route_set: request.routes.clone(),
            local_cseq: request.cseq,
            remote_cseq: None,
            hop: request.hop,
        }
    }

    /// §12.1.2: the route set is the Record-Route values reversed.
    pub fn establish(&mut self, response: &Response) {
        let readable =
            response.list("Record-Route").filter(|route| Address::parse(route).is_some());
        let mut routes: Vec<String> = readable.map(str::to_owned).collect();
        routes.reverse();
        self.route_set = routes.into();
        // Each fork numbers its own requests.
        if self.remote_cseq.is_some() && self.remote_tag() != response.to().tag() {
            self.remote_cseq = None;
        }
        self.remote = response.header("To").unwrap_or_default().into();
        self.refresh_target(response);
    }

    /// §12.2: a re-INVITE, UPDATE, SUBSCRIBE or NOTIFY, or its 2xx, may move the remote target.
    pub fn refresh_target(&mut self, message: &Envelope) {
        if let Some(contact) = message.contact() {
            self.target = contact.uri.text.into();
        }
    }

    /// Whether a request that carries our tag belongs here.
    pub fn matches(&self, request: &Request) -> bool {
        let is_verbatim = request.header("From") == Some(&self.remote);
        *request.call_id() == *self.call_id
            && (is_verbatim || request.from().tag() == self.remote_tag())
    }

    /// RFC 3891 §3: the value by which the peer knows this dialog.
    pub fn replaces(&self) -> String {
        let (theirs, ours) = (self.remote_tag().unwrap_or("0"), self.local_tag().unwrap_or("0"));
        format!("{};to-tag={theirs};from-tag={ours}", self.call_id)
    }

    /// RFC 4538 §4. Senders differ on whose tag is the local one, so either order will do.
    pub fn is_target(&self, value: &str) -> bool {
        let (call_id, params) = crate::syntax::value_and_params(value);
        let named = [params.get("local-tag"), params.get("remote-tag")];
        let (ours, theirs) = (self.local_tag(), self.remote_tag());
        *call_id == *self.call_id && [[ours, theirs], [theirs, ours]].contains(&named)
    }

    fn local_tag(&self) -> Option<&str> {
        Address::parse(&self.local)?.tag()
    }

    pub fn target(&self) -> &str {
        &self.target
    }

    pub fn remote_tag(&self) -> Option<&str> {
        Address::parse(&self.remote)?.tag()
    }

    /// §12.2.2: takes note of a new request, unless it is out of order.
    pub fn admit(&mut self, request: &Request, hop: Hop) -> bool {
        if self.remote_cseq.is_some_and(|last| request.cseq < last) {
            return false;
        }
        self.remote_cseq = Some(request.cseq);
        // A client that reconnected, or whose NAT binding moved, is reachable only where it is now.
        if let (Hop::Client(_), Hop::Client(_)) = (self.hop, hop) {
            self.hop = hop;
        }
        true
    }

    /// §12.1.1: a response that creates the dialog repeats the request's Record-Route.
    pub fn with_record_route(&self, content: Content) -> Content {
        content.headers("Record-Route", self.route_set.iter())
    }

    /// Past any request that was sent after the checkpoint. §12.2.2 allows a gap.
    pub fn skip_ahead(&mut self) {
        self.local_cseq = self.local_cseq.saturating_add(1000);
    }

    pub fn next_cseq(&mut self) -> u32 {
        self.local_cseq = self.local_cseq.saturating_add(1);
        self.local_cseq
    }

    pub fn request(&mut self, method: Method) -> RequestHead {
        let cseq = self.next_cseq();
        self.head(method, cseq)
    }

    /// §12.2.1.1.
    pub fn head(&self, method: Method, cseq: u32) -> RequestHead {
        let first = self.route_set.first().and_then(|route| Address::parse(route));
        let (uri, routes) = match first {
            Some(strict) if !strict.uri.params.has("lr") => {
                let rest = self.route_set[1..].iter().cloned();
                (strict.uri.text.into(), rest.chain([format!("<{}>", self.target)]).collect())
            }
            _ => (self.target.clone(), self.route_set.clone()),
        };
        let hop = match (self.hop, first.and_then(|route| route.uri.socket_address())) {
            (Hop::Peer(flow), Some(mut remote)) if remote.is_ipv4() == flow.local.is_ipv4() => {
                let port = first.and_then(|route| route.uri.port);
                remote.set_port(port.unwrap_or(flow.transport.default_port()));
                Hop::Peer(Flow { remote, ..flow })
            }
            (hop, _) => hop,
        };
        let (from, to, call_id) = (self.local.clone(), self.remote.clone(), self.call_id.clone());
        RequestHead { method, uri, routes, from, to, call_id, cseq, hop }
    }
}
