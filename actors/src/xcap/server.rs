//! Where a group management server is, and how it is trusted.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use mcptt_call::GroupId;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use ureq::http::Uri;
use ureq::tls::{Certificate, RootCerts};

/// TS 24.481 §7.2.10.2.
const BY_GROUP_ID: &str = "org.openmobilealliance.groups/global/byGroupID";
/// What is escaped in a path segment: more than RFC 3986 asks, as some servers read `+` and `;`.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b':').remove(b'@');

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GroupServer {
    pub root: XcapRoot,
    pub token: Option<BearerToken>,
    /// Without them, the web's public authorities are trusted.
    pub authorities: Option<Authorities>,
    /// For a whole fetch, its wait in the queue included.
    pub timeout: Duration,
}

/// An XCAP root URI (RFC 4825 §6.1).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct XcapRoot(Uri);

impl XcapRoot {
    pub fn new(url: &str) -> Option<Self> {
        let uri: Uri = url.parse().ok()?;
        let authority = uri.authority()?;
        // This leaves out a user and password, which would be logged, and a port that is no number.
        let port = authority.port_u16().map_or(String::new(), |port| format!(":{port}"));
        let is_plain = !authority.host().is_empty()
            && authority.as_str().strip_prefix(authority.host()) == Some(&port)
            && !url.contains(['?', '#']);
        (is_plain && matches!(uri.scheme_str()?, "http" | "https")).then_some(Self(uri))
    }

    pub fn is_https(&self) -> bool {
        self.0.scheme_str() == Some("https")
    }

    pub fn is_loopback(&self) -> bool {
        let host = self.0.host().unwrap_or_default().trim_matches(['[', ']']);
        host.eq_ignore_ascii_case("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    }

    pub(super) fn document_of(&self, group: &GroupId) -> String {
        format!("{self}/{BY_GROUP_ID}/{}", utf8_percent_encode(group.as_str(), ESCAPED))
    }
}

impl fmt::Display for XcapRoot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.to_string().trim_end_matches('/'))
    }
}

/// An access token (RFC 6750), which is never shown.
#[derive(Clone, PartialEq, Eq)]
pub struct BearerToken(String);

impl BearerToken {
    pub fn new(token: &str) -> Option<Self> {
        let fits_a_header = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        fits_a_header.then(|| Self(token.into()))
    }

    pub(super) fn credentials(&self) -> String {
        format!("Bearer {}", self.0)
    }
}

impl fmt::Debug for BearerToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BearerToken(..)")
    }
}

/// The certificates that a server's own must lead to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Authorities(Vec<CertificateDer<'static>>);

impl Authorities {
    /// `None` if there is no certificate, or one is unusable.
    pub fn from_pem(pem: &str) -> Option<Self> {
        let all: Vec<_> =
            CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>().ok()?;
        let (good, bad) = RootCertStore::empty().add_parsable_certificates(all.iter().cloned());
        (good > 0 && bad == 0).then_some(Self(all))
    }

    pub(super) fn roots(&self) -> RootCerts {
        self.0.iter().map(|der| Certificate::from_der(der).to_owned()).into()
    }
}
