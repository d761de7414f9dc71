//! Digest authentication with `qop=auth` (RFC 3261 §22, RFC 7616, RFC 8760).
//!
//! rsip's generator is not used to compute: it needs the clear password, counts `nc` in a decimal
//! byte and rewrites the URI. The tests check our results against it where it is right.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use mcptt_base::{Time, keyed_hash};
use md5::Md5;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::{Content, Method, Request, Response, method_name, quote, split_list, unquote};

const NONCE_LIFETIME: Duration = Duration::from_secs(300);
const REMEMBERED_NONCES: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    Md5,
    Sha256,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Md5 => "MD5",
            Self::Sha256 => "SHA-256",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Md5, Self::Sha256].into_iter().find(|known| known.name().eq_ignore_ascii_case(name))
    }

    fn hash(self, fields: &[&str]) -> String {
        let text = fields.join(":");
        match self {
            Self::Md5 => hex::encode(Md5::digest(text)),
            Self::Sha256 => hex::encode(Sha256::digest(text)),
        }
    }
}

/// H(user:realm:password) in lower-case hex, for each algorithm that the user can log in with.
#[derive(Default, Clone, PartialEq, Eq)]
pub struct Secret {
    pub md5: Option<String>,
    pub sha256: Option<String>,
}

impl Secret {
    pub fn from_password(user: &str, realm: &str, password: &str) -> Self {
        let hash = |algorithm: Algorithm| Some(algorithm.hash(&[user, realm, password]));
        Self { md5: hash(Algorithm::Md5), sha256: hash(Algorithm::Sha256) }
    }

    pub fn hash(&self, algorithm: Algorithm) -> Option<&str> {
        match algorithm {
            Algorithm::Md5 => self.md5.as_deref(),
            Algorithm::Sha256 => self.sha256.as_deref(),
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

/// The parameters of a Digest challenge or of the credentials that answer one.
#[derive(Clone, Copy)]
pub struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    fn parse(value: &'a str) -> Option<Self> {
        let (scheme, fields) = value.split_once([' ', '\t'])?;
        scheme.eq_ignore_ascii_case("Digest").then_some(Self(fields))
    }

    fn get(self, wanted: &str) -> Option<Cow<'a, str>> {
        split_list(self.0)
            .filter_map(|field| field.split_once('='))
            .find(|(name, _)| name.trim_end().eq_ignore_ascii_case(wanted))
            .map(|(_, value)| unquote(value.trim_start()))
    }

    fn algorithm(self) -> Option<Algorithm> {
        self.get("algorithm").map_or(Some(Algorithm::Md5), |name| Algorithm::from_name(&name))
    }

    /// RFC 8760 §2.6: a challenge without `qop` means `auth`.
    fn allows_qop_auth(self) -> bool {
        self.get("qop").is_none_or(|qop| split_list(&qop).any(|q| q.eq_ignore_ascii_case("auth")))
    }

    pub fn username(self) -> Option<Cow<'a, str>> {
        self.get("username")
    }
}

/// RFC 7616 §3.4.1.
fn response(
    algorithm: Algorithm,
    secret: &str,
    method: Method,
    [uri, nonce, nc, cnonce]: [&str; 4],
) -> String {
    let request = algorithm.hash(&[method_name(method), uri]);
    algorithm.hash(&[secret, nonce, nc, cnonce, "auth", &request])
}

/// A client's Authorization value for the first challenge in `challenge` that it can answer.
pub fn authorization(
    challenge: &Response,
    uri: &str,
    user: &str,
    password: &str,
    cnonce: u64,
) -> Option<String> {
    let challenges = challenge.lines("WWW-Authenticate").filter_map(Fields::parse);
    challenges.filter(|fields| fields.allows_qop_auth()).find_map(|fields| {
        let (algorithm, realm, nonce) = (fields.algorithm()?, fields.get("realm")?, fields.get("nonce")?);
        let (secret, cnonce) = (algorithm.hash(&[user, &realm, password]), format!("{cnonce:016x}"));
        let response = response(algorithm, &secret, challenge.method, [uri, &nonce, "00000001", &cnonce]);
        let opaque = fields.get("opaque").map(|value| format!(", opaque={}", quote(&value)));
        Some(format!(
            "Digest username={}, realm={}, nonce={}, uri={}, response=\"{response}\", algorithm={}, \
             qop=auth, nc=00000001, cnonce=\"{cnonce}\"{}",
            quote(user),
            quote(&realm),
            quote(&nonce),
            quote(uri),
            algorithm.name(),
            opaque.unwrap_or_default(),
        ))
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Accepted,
    /// The password is right, but the nonce is old, used or not ours: challenge again.
    Stale,
    Wrong,
}

/// Issues and checks challenges. A nonce carries its own proof, so a challenge costs no state.
#[derive(Clone)]
pub struct Realm {
    pub name: String,
    /// In the order offered.
    pub algorithms: Vec<Algorithm>,
    pub key: [u64; 2],
}

impl fmt::Debug for Realm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Realm").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Realm {
    /// The headers of a 401 to `request`. With `secret`, only what it can be checked by is offered.
    pub fn challenge(
        &self,
        now: Time,
        request: &Request,
        source: IpAddr,
        secret: Option<&Secret>,
        stale: bool,
    ) -> Content {
        let salt = format!("{} {} {}", request.call_id(), request.cseq, request.via().params.0);
        let nonce = self.nonce(now, keyed_hash(self.key, salt.as_bytes()), source);
        let (realm, stale) = (quote(&self.name), if stale { ", stale=true" } else { "" });
        let usable =
            self.algorithms.iter().filter(|&&a| secret.is_none_or(|s| s.hash(a).is_some()));
        let challenges = usable.map(|algorithm| {
            let algorithm = algorithm.name();
            format!("Digest realm={realm}, nonce=\"{nonce}\", algorithm={algorithm}, qop=\"auth\"{stale}")
        });
        Content::new().headers("WWW-Authenticate", challenges)
    }

    /// The request's answer to a challenge of this realm. IMS clients send an empty one unasked.
    pub fn credentials<'a>(&self, request: &'a Request) -> Option<Fields<'a>> {
        let lines = request.lines("Authorization").chain(request.lines("Proxy-Authorization"));
        lines.filter_map(Fields::parse).find(|fields| {
            fields.get("realm").is_some_and(|realm| realm == self.name)
                && fields.get("response").is_some_and(|response| !response.is_empty())
        })
    }

    pub fn verify(
        &self,
        now: Time,
        request: &Request,
        source: IpAddr,
        secret: &Secret,
        used: &mut UsedNonces,
    ) -> Verdict {
        let Some((nonce, count)) = self.check_response(request, secret) else {
            return Verdict::Wrong;
        };
        let fresh = self.open(&nonce, source).is_some_and(|(issued, salt)| {
            now - issued < NONCE_LIFETIME && used.admit(issued, salt, count)
        });
        if fresh { Verdict::Accepted } else { Verdict::Stale }
    }

    /// Whether `credentials` answer a challenge that we sent to `source`, which is then not forged.
    pub fn has_challenged(&self, source: IpAddr, credentials: Fields) -> bool {
        credentials.get("nonce").is_some_and(|nonce| self.open(&nonce, source).is_some())
    }

    /// Whether the request shows knowledge of `secret`, whatever its nonce is worth.
    pub fn knows(&self, request: &Request, secret: &Secret) -> bool {
        self.check_response(request, secret).is_some()
    }

    /// The time and the salt of a nonce of ours.
    fn open(&self, nonce: &str, source: IpAddr) -> Option<(Time, u64)> {
        let word = |at: usize| u64::from_str_radix(nonce.get(at..at + 16)?, 16).ok();
        let (issued, salt) = (Time::EPOCH + Duration::from_micros(word(0)?), word(16)?);
        let is_ours = self.nonce(issued, salt, source).as_bytes().ct_eq(nonce.as_bytes());
        bool::from(is_ours).then_some((issued, salt))
    }

    /// The nonce and its count, if the response shows knowledge of `secret`.
    fn check_response<'a>(
        &self,
        request: &'a Request,
        secret: &Secret,
    ) -> Option<(Cow<'a, str>, u32)> {
        let fields = self.credentials(request)?;
        let algorithm =
            fields.algorithm().filter(|algorithm| self.algorithms.contains(algorithm))?;
        // The digest URI need not equal the Request-URI, which proxies rewrite (RFC 3261 §22.4).
        let [uri, nonce, nc, cnonce, given] =
            ["uri", "nonce", "nc", "cnonce", "response"].map(|name| fields.get(name));
        let (nonce, nc) = (nonce?, nc?);
        let expected = response(
            algorithm,
            secret.hash(algorithm)?,
            request.method,
            [&uri?, &nonce, &nc, &cnonce?],
        );
        let right: bool = expected.as_bytes().ct_eq(given?.to_ascii_lowercase().as_bytes()).into();
        right.then_some((nonce, u32::from_str_radix(&nc, 16).ok()?))
    }

    fn nonce(&self, issued: Time, salt: u64, source: IpAddr) -> String {
        let stamp = format!("{:016x}{salt:016x}", issued.since_epoch().as_micros());
        let proof = keyed_hash(self.key, format!("{stamp}{source}").as_bytes());
        format!("{stamp}{proof:016x}")
    }
}

/// The highest count seen with each of a user's recent nonces, against replay (RFC 7616 §5.5).
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct UsedNonces {
    recent: VecDeque<(Time, u64, u32)>,
    /// Nonces issued up to here may have been forgotten, so they are refused.
    forgotten: Option<Time>,
}

impl UsedNonces {
    /// For when it is not known which of the earlier ones have been used.
    pub fn after(now: Time) -> Self {
        Self { recent: VecDeque::new(), forgotten: Some(now) }
    }

    fn admit(&mut self, issued: Time, salt: u64, count: u32) -> bool {
        if let Some((.., highest)) =
            self.recent.iter_mut().find(|(t, s, _)| (*t, *s) == (issued, salt))
        {
            return count > std::mem::replace(highest, count.max(*highest));
        }
        if self.forgotten.is_some_and(|until| issued <= until) {
            return false;
        }
        self.recent.reserve_exact(usize::from(self.recent.is_empty()));
        self.recent.push_back((issued, salt, count));
        let spent = |recent: &VecDeque<(Time, u64, u32)>| {
            recent.len() > REMEMBERED_NONCES || issued - recent[0].0 > NONCE_LIFETIME
        };
        while spent(&self.recent) {
            self.forgotten = self.forgotten.max(self.recent.pop_front().map(|(at, ..)| at));
        }
        true
    }
}
