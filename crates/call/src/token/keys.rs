//! An issuer's public keys, from PEM or from a JWK Set (RFC 7517).

use jsonwebtoken::jwk::{Jwk, KeyOperations, PublicKeyUse};
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, Header};
use serde::Deserialize;

/// A token that names no key is tried against each.
const MAX_KEYS: usize = 32;

#[derive(Debug, Clone)]
pub struct Key {
    /// `kid`.
    pub(super) id: Option<String>,
    /// The only one that it may be used with, if the issuer has said.
    algorithm: Option<Algorithm>,
    pub(super) material: DecodingKey,
}

impl Key {
    /// `None` unless this is one RSA, elliptic-curve or Ed25519 public key.
    pub fn from_pem(pem: &str) -> Option<Self> {
        if pem.matches("-----BEGIN ").count() != 1 || !pem.contains(" PUBLIC KEY-----") {
            return None;
        }
        let readers =
            [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem];
        let material = readers.iter().find_map(|read| read(pem.as_bytes()).ok())?;
        Some(Self { id: None, algorithm: None, material })
    }

    /// `None` for a key that is not a public one for checking signatures.
    fn from_jwk(jwk: Jwk) -> Option<Self> {
        let (material, about) = (DecodingKey::from_jwk(&jwk).ok()?, jwk.common);
        let verifies = material.family() != AlgorithmFamily::Hmac
            && about.public_key_use.is_none_or(|purpose| purpose == PublicKeyUse::Signature)
            && about.key_operations.is_none_or(|uses| uses.contains(&KeyOperations::Verify));
        let algorithm = about.key_algorithm.map(Algorithm::try_from).transpose().ok()?;
        verifies.then_some(Self { id: about.key_id, algorithm, material })
    }

    pub(super) fn may_have_signed(&self, token: &Header) -> bool {
        self.material.family() == token.alg.family()
            && self.algorithm.is_none_or(|only| only == token.alg)
            && (self.id.is_none() || token.kid.is_none() || self.id == token.kid)
    }
}

#[derive(Debug, Default, Clone)]
pub struct KeySet(Vec<Key>);

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum KeySetError {
    #[error("is not a JWK Set")]
    Malformed,
    #[error("has more than {MAX_KEYS} signature keys")]
    TooManyKeys,
}

impl KeySet {
    /// RFC 7517 §5: keys that are not understood are passed over.
    pub fn from_jwks(json: &[u8]) -> Result<Self, KeySetError> {
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<serde_json::Value>,
        }
        let Document { keys } = serde_json::from_slice(json).map_err(|_| KeySetError::Malformed)?;
        let usable = |key| Key::from_jwk(serde_json::from_value(key).ok()?);
        let keys: Vec<_> = keys.into_iter().filter_map(usable).collect();
        if keys.len() > MAX_KEYS { Err(KeySetError::TooManyKeys) } else { Ok(Self(keys)) }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Key> {
        self.0.iter()
    }
}
