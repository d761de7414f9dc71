//! One blocking XCAP GET of a group document (TS 24.481, RFC 4825).

use std::io::ErrorKind;
use std::sync::Arc;
use std::time::Duration;

use mcptt_call::documents::{self, Fault};
use mcptt_call::{Fetched, GroupId};
use tracing::warn;
use ureq::Agent;
use ureq::http::StatusCode;
use ureq::http::header::{AUTHORIZATION, ETAG, IF_NONE_MATCH};
use ureq::tls::{RootCerts, TlsConfig};

use super::{Authorities, GroupServer};

const MEDIA_TYPE: &str = "application/vnd.oma.poc.groups+xml";
/// Room for some 15,000 members.
const MOST_BYTES: u64 = 4 << 20;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the server answered {0}")]
    Status(StatusCode),
    #[error("no answer in time")]
    Timeout,
    #[error("too many fetches are waiting")]
    Overloaded,
    #[error("the server cannot be reached: {0}")]
    Unreachable(ureq::Error),
    #[error("the answer is unusable: {0}")]
    Answer(ureq::Error),
    #[error("the document is unusable: {0}")]
    Document(#[from] Fault),
    #[error("the fetch panicked")]
    Panic,
}

impl Failure {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::Status(status) if status.is_client_error() || status.is_server_error() => *status,
            Self::Timeout => StatusCode::GATEWAY_TIMEOUT,
            Self::Overloaded | Self::Unreachable(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Status(_) | Self::Answer(_) | Self::Document(_) | Self::Panic => {
                StatusCode::BAD_GATEWAY
            }
        }
    }

    fn of(error: ureq::Error, otherwise: fn(ureq::Error) -> Self) -> Self {
        match error {
            ureq::Error::Timeout(_) => Self::Timeout,
            ureq::Error::Io(error) if error.kind() == ErrorKind::TimedOut => Self::Timeout,
            ureq::Error::Protocol(_) | ureq::Error::LargeResponseHeader(..) => Self::Answer(error),
            error => otherwise(error),
        }
    }
}

/// Without `authorities`, the web's public ones are trusted.
pub fn agent(authorities: Option<&Authorities>, media_type: &str) -> Agent {
    #[allow(deprecated, reason = "it lacks post-quantum key exchange, but is a far smaller build")]
    let provider = rustls::crypto::ring::default_provider();
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(provider))
        .root_certs(authorities.map_or(RootCerts::WebPki, Authorities::roots));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        // The configured server is asked, and no other.
        .proxy(None)
        .max_redirects(0)
        // A kept connection that the server has just closed would cost a caller their call.
        .max_idle_connections(0)
        .http_status_as_error(false)
        .accept(media_type)
        .user_agent(concat!("mcptt/", env!("CARGO_PKG_VERSION")));
    config.build().new_agent()
}

pub struct Client {
    agent: Agent,
    server: GroupServer,
}

impl Client {
    pub fn new(server: GroupServer) -> Self {
        Self { agent: agent(server.authorities.as_ref(), MEDIA_TYPE), server }
    }

    pub fn get(
        &self,
        group: &GroupId,
        etag: Option<&str>,
        timeout: Duration,
    ) -> Result<Fetched, Failure> {
        if timeout.is_zero() {
            return Err(Failure::Timeout);
        }
        let mut request = self.agent.get(self.server.root.document_of(group));
        if let Some(token) = &self.server.token {
            request = request.header(AUTHORIZATION, token.credentials());
        }
        if let Some(etag) = etag {
            request = request.header(IF_NONE_MATCH, etag);
        }
        let response = request.config().timeout_global(Some(timeout)).build().call();
        let (head, body) = response.map_err(|e| Failure::of(e, Failure::Unreachable))?.into_parts();
        match head.status {
            StatusCode::OK => {}
            StatusCode::NOT_MODIFIED if etag.is_some() => return Ok(Fetched::NotModified),
            StatusCode::NOT_FOUND => return Ok(Fetched::NotFound),
            status => return Err(Failure::Status(status)),
        }
        let bytes = body.into_with_config().limit(MOST_BYTES).read_to_vec();
        let bytes = bytes.map_err(|error| Failure::of(error, Failure::Answer))?;
        let (document, warnings) = documents::read_group(&bytes, group)?;
        if let Some(first) = warnings.first() {
            warn!(%group, warnings = warnings.len(), "in the fetched document, {first}");
        }
        let etag = head.headers.get(ETAG).and_then(|etag| etag.to_str().ok()).map(Into::into);
        Ok(Fetched::Document { document: document.into(), etag })
    }
}
