//! An identity management server. It writes its JWTs by hand, as the phones write their SIP.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use mcptt_call::token::{ALGORITHMS, Issuer, Key};
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair};
use serde_json::{Value, json};

use crate::{Setup, uri};

pub const ISSUER: &str = "https://idms.example.org";
pub const AUDIENCE: &str = "mcptt-server";
/// 2100-01-01T00:00:00Z.
const LATE: u64 = 4_102_444_800;
/// What goes before a P-256 point in a SubjectPublicKeyInfo (RFC 5480 §2).
const SPKI: &str = "3059301306072a8648ce3d020106082a8648ce3d030107034200";

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Those of a good token for this user.
pub fn claims(user: &str) -> Value {
    json!({ "iss": ISSUER, "aud": AUDIENCE, "exp": LATE, "mcptt_id": uri(user) })
}

pub fn jwks(signers: &[&Signer]) -> String {
    json!({ "keys": signers.iter().map(|signer| signer.jwk()).collect::<Vec<_>>() }).to_string()
}

/// A fresh ES256 key.
pub struct Signer {
    id: String,
    pair: EcdsaKeyPair,
}

impl Signer {
    pub fn new(id: &str) -> Self {
        let random = SystemRandom::new();
        let pkcs8 = EcdsaKeyPair::generate_pkcs8(&ES256, &random).unwrap();
        Self {
            id: id.into(),
            pair: EcdsaKeyPair::from_pkcs8(&ES256, pkcs8.as_ref(), &random).unwrap(),
        }
    }

    pub fn token(&self, user: &str) -> String {
        self.sign(&claims(user))
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(&json!({ "alg": "ES256", "typ": "JWT", "kid": self.id }), claims)
    }

    pub fn sign_with(&self, header: &Value, claims: &Value) -> String {
        let signed = [header, claims].map(|part| base64url(part.to_string())).join(".");
        let signature = self.pair.sign(&SystemRandom::new(), signed.as_bytes()).unwrap();
        format!("{signed}.{}", base64url(signature))
    }

    pub fn jwk(&self) -> Value {
        let (x, y) = self.pair.public_key().as_ref()[1..].split_at(32);
        json!({ "kty": "EC", "crv": "P-256", "kid": self.id, "x": base64url(x), "y": base64url(y) })
    }

    pub fn public_pem(&self) -> String {
        let der = [&hex::decode(SPKI).unwrap(), self.pair.public_key().as_ref()].concat();
        format!("-----BEGIN PUBLIC KEY-----\n{}\n-----END PUBLIC KEY-----\n", STANDARD.encode(der))
    }
}

impl Setup {
    /// Accepts the tokens of [`ISSUER`], with these PEM keys beside any that it publishes.
    pub fn with_issuer(self, keys: &[&str]) -> Self {
        let issuer = Issuer {
            name: ISSUER.into(),
            audiences: vec![AUDIENCE.into()],
            algorithms: ALGORITHMS.iter().map(|&(_, algorithm)| algorithm).collect(),
            keys: keys.iter().map(|pem| Key::from_pem(pem).unwrap()).collect(),
            leeway: Duration::ZERO,
        };
        self.with_config(|config| config.issuer = Some(issuer))
    }
}
