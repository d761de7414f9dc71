//! Access tokens: JWTs (RFC 7519) that say which MCPTT user a client is (TS 24.379 §7.3.2, §7.3.3).
//!
//! Keys change while the server runs, so the door checks all that depends on them, and a user's
//! steps can be replayed. What is left for the user is the token's [`Validity`].

mod keys;
mod provider;

use std::fmt;
use std::time::Duration;

pub use jsonwebtoken::Algorithm;
use jsonwebtoken::Validation;
use jsonwebtoken::errors::ErrorKind;
use mcptt_base::Time;
use serde::Deserialize;

pub use self::keys::{Key, KeySet, KeySetError};
use crate::McpttId;
use crate::body::{Body, BodyError, Element, McpttInfo};

/// None has a shared secret, with which whoever can check a token could make one.
pub const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("RS256", Algorithm::RS256),
    ("RS384", Algorithm::RS384),
    ("RS512", Algorithm::RS512),
    ("PS256", Algorithm::PS256),
    ("PS384", Algorithm::PS384),
    ("PS512", Algorithm::PS512),
    ("ES256", Algorithm::ES256),
    ("ES384", Algorithm::ES384),
    ("EdDSA", Algorithm::EdDSA),
];

/// The identity management server whose tokens are accepted.
#[derive(Debug, Clone)]
pub struct Issuer {
    /// The `iss` claim.
    pub name: String,
    /// The `aud` claim must hold one of these.
    pub audiences: Vec<String>,
    pub algorithms: Vec<Algorithm>,
    /// Those that are configured, beside any that the issuer publishes.
    pub keys: Vec<Key>,
    /// How far its clock may be from ours.
    pub leeway: Duration,
}

/// When a token may be used, leeway included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Validity {
    from: Time,
    until: Time,
}

impl Validity {
    pub(crate) fn covers(self, now: Time) -> bool {
        (self.from..self.until).contains(&now)
    }
}

/// Why a token is refused. It holds nothing of the token, so it can be logged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Rejection {
    #[error("it is not a signed JWT")]
    Malformed,
    #[error("its algorithm is not accepted")]
    Algorithm,
    #[error("no known key has signed it")]
    UnknownKey,
    #[error("its signature is wrong")]
    Signature,
    #[error("it is from another issuer")]
    Issuer,
    #[error("it is for another audience")]
    Audience,
    #[error("iss, aud, exp or mcptt_id is missing, or a claim is unreadable")]
    Claims,
    #[error("its mcptt_id is not a user here")]
    UnknownUser,
    #[error("it is another user's")]
    OtherUser,
}

#[derive(Deserialize)]
struct Claims {
    mcptt_id: String,
    exp: f64,
    #[serde(default)]
    nbf: f64,
}

impl Issuer {
    /// Checks everything but the time.
    pub(crate) fn verify(
        &self,
        AccessToken(token): &AccessToken,
        published: &KeySet,
    ) -> Result<(McpttId, Validity), Rejection> {
        provider::install();
        let header = jsonwebtoken::decode_header(token).map_err(|_| Rejection::Malformed)?;
        if !self.algorithms.contains(&header.alg) {
            return Err(Rejection::Algorithm);
        }
        let mut validation = Validation::new(header.alg);
        validation.set_issuer(&[&self.name]);
        validation.set_audience(&self.audiences);
        validation.set_required_spec_claims(&["iss", "aud", "exp"]);
        // The library would read the system's clock.
        validation.validate_exp = false;

        let keys = || self.keys.iter().chain(published.iter());
        for key in keys().filter(|key| key.may_have_signed(&header)) {
            let error = match jsonwebtoken::decode(token, &key.material, &validation) {
                Ok(decoded) => return self.read(decoded.claims),
                Err(error) => error,
            };
            return Err(match error.kind() {
                ErrorKind::InvalidSignature => continue,
                ErrorKind::InvalidIssuer => Rejection::Issuer,
                ErrorKind::InvalidAudience => Rejection::Audience,
                ErrorKind::Json(_)
                | ErrorKind::MissingRequiredClaim(_)
                | ErrorKind::InvalidClaimFormat(_) => Rejection::Claims,
                _ => Rejection::Malformed,
            });
        }
        let is_known = header.kid.is_some() && keys().any(|key| key.id == header.kid);
        Err(if is_known { Rejection::Signature } else { Rejection::UnknownKey })
    }

    fn read(&self, claims: Claims) -> Result<(McpttId, Validity), Rejection> {
        let span = |seconds| Duration::try_from_secs_f64(seconds).map_err(|_| Rejection::Claims);
        let validity = Validity {
            from: Time::EPOCH + span(claims.nbf)?.saturating_sub(self.leeway),
            until: Time::EPOCH + span(claims.exp)? + self.leeway,
        };
        Ok((claims.mcptt_id.parse().map_err(|_| Rejection::Claims)?, validity))
    }
}

/// The text of `mcptt-access-token`, which is never shown and never kept.
pub(crate) struct AccessToken(String);

impl fmt::Debug for AccessToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("AccessToken(..)")
    }
}

/// The one element of mcptt-info that [`McpttInfo`] leaves out, since that is passed around.
impl Body for Option<AccessToken> {
    const MEDIA_TYPE: &'static str = McpttInfo::MEDIA_TYPE;
    const NAME: &'static str = McpttInfo::NAME;

    fn from_xml(root: &Element) -> Result<Self, BodyError> {
        // An encrypted or broken body is refused as such, and not as a bad token.
        McpttInfo::from_xml(root)?;
        let elements = root.descendants("mcptt-access-token");
        let mut texts = elements.iter().flat_map(|e| e.children().chain([*e])).map(Element::text);
        Ok(texts.find(|text| !text.is_empty()).map(|text| AccessToken(text.into())))
    }
}
