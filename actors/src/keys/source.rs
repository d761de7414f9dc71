//! Where a token issuer publishes its keys, and one blocking read of them.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use mcptt_call::token::{KeySet, KeySetError};
use ureq::http::{StatusCode, Uri};

use crate::{Authorities, XcapRoot, xcap};

const MEDIA_TYPES: &str = "application/jwk-set+json, application/json";
/// Keys often come with their certificate chains.
const MOST_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct KeySource {
    pub jwks: Jwks,
    /// Without them, the web's public authorities are trusted.
    pub authorities: Option<Authorities>,
    pub timeout: Duration,
    /// The longest time between reads.
    pub refresh: Duration,
    /// The shortest, however many tokens name a key that is not known.
    pub min_refresh: Duration,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Jwks {
    File(PathBuf),
    Url(JwksUrl),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct JwksUrl {
    whole: Uri,
    /// Without the query, which may hold a secret.
    shown: XcapRoot,
}

impl JwksUrl {
    pub fn new(url: &str) -> Option<Self> {
        Some(Self { whole: url.parse().ok()?, shown: XcapRoot::new(url.split('?').next()?)? })
    }

    pub fn is_https(&self) -> bool {
        self.shown.is_https()
    }

    pub fn is_loopback(&self) -> bool {
        self.shown.is_loopback()
    }
}

impl fmt::Display for Jwks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Url(url) => url.shown.fmt(f),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("cannot be read: {0}")]
    File(#[from] std::io::Error),
    #[error("cannot be fetched: {0}")]
    Http(#[from] ureq::Error),
    #[error("cannot be fetched: the server answered {0}")]
    Status(StatusCode),
    #[error(transparent)]
    Document(#[from] KeySetError),
}

impl KeySource {
    pub fn read(&self) -> Result<KeySet, Failure> {
        let mut json = Vec::new();
        match &self.jwks {
            Jwks::File(path) => _ = File::open(path)?.take(MOST_BYTES).read_to_end(&mut json)?,
            Jwks::Url(url) => {
                let request = xcap::agent(self.authorities.as_ref(), MEDIA_TYPES).get(&url.whole);
                let response =
                    request.config().timeout_global(Some(self.timeout)).build().call()?;
                if response.status() != StatusCode::OK {
                    return Err(Failure::Status(response.status()));
                }
                json = response.into_body().into_with_config().limit(MOST_BYTES).read_to_vec()?;
            }
        }
        Ok(KeySet::from_jwks(&json)?)
    }
}
