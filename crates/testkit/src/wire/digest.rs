//! A client's half of digest authentication (RFC 7616 §3.4).

use md5::Md5;
use sha2::{Digest, Sha256};

use super::between;

/// The Authorization value that answers one WWW-Authenticate value.
pub fn authorization(
    challenge: &str,
    user: &str,
    password: &str,
    method: &str,
    uri: &str,
) -> String {
    let algorithm = if challenge.contains("algorithm=SHA-256") { "SHA-256" } else { "MD5" };
    let hash = |text: String| match algorithm {
        "MD5" => hex::encode(Md5::digest(text)),
        _ => hex::encode(Sha256::digest(text)),
    };
    let realm = between(challenge, "realm=\"", "\"").expect("a realm");
    let nonce = between(challenge, "nonce=\"", "\"").expect("a nonce");
    let secret = hash(format!("{user}:{realm}:{password}"));
    let request = hash(format!("{method}:{uri}"));
    let response = hash(format!("{secret}:{nonce}:00000001:0a4f113b:auth:{request}"));
    format!(
        "Digest username=\"{user}\", realm=\"{realm}\", nonce=\"{nonce}\", uri=\"{uri}\", \
         response=\"{response}\", algorithm={algorithm}, qop=auth, nc=00000001, cnonce=\"0a4f113b\""
    )
}
