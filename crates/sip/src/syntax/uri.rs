use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use super::{Params, split_at_byte};

pub(crate) const DEFAULT_PORT: u16 = 5060;
/// RFC 3966 §3.
const VISUAL_SEPARATORS: [char; 4] = ['-', '.', '(', ')'];

/// What a user part must escape (RFC 3261 §25.1).
const USER_ESCAPES: &AsciiSet = &{
    let (allowed, mut set, mut at) =
        (b"-_.!~*'()&=+$,;?/", NON_ALPHANUMERIC.union(AsciiSet::EMPTY), 0);
    while at < allowed.len() {
        set = set.remove(allowed[at]);
        at += 1;
    }
    set
};

/// A URI (RFC 3261 §19.1). Outside `sip:` and `sips:`, everything before the parameters is `user`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Uri<'a> {
    pub text: &'a str,
    pub scheme: &'a str,
    pub user: Option<&'a str>,
    /// With its brackets, if it is an IPv6 address.
    pub host: &'a str,
    pub port: Option<u16>,
    pub params: Params<'a>,
    /// What follows `?`, still escaped.
    pub headers: &'a str,
}

impl<'a> Uri<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (scheme, rest) = split_at_byte(text, b':')?;
        let legal = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
            && !rest.is_empty()
            && rest.bytes().fold(true, |all, byte| all & may_be_in_uri(byte));
        if !legal {
            return None;
        }
        let params = Params::default();
        let mut uri = Self { text, scheme, user: None, host: "", port: None, params, headers: "" };
        if !uri.is_sip() {
            let (opaque, params) = super::value_and_params(rest);
            let is_blank = opaque.chars().all(|c| uri.is_tel() && VISUAL_SEPARATORS.contains(&c));
            return (!is_blank).then_some(Self { user: Some(opaque), params, ..uri });
        }
        // The user part may hold `;` and `?`, so `@` is looked for first.
        let rest = match split_at_byte(rest, b'@') {
            Some((userinfo, rest)) => {
                let user = split_at_byte(userinfo, b':').map_or(userinfo, |(user, _)| user);
                uri.user = Some(Some(user).filter(|user| !user.is_empty())?);
                rest
            }
            None => rest,
        };
        let (rest, headers) = split_at_byte(rest, b'?').unwrap_or((rest, ""));
        let (authority, params) = super::value_and_params(rest);
        let (host, port) = host_and_port(authority)?;
        Some(Self { host, port, params, headers, ..uri })
    }

    pub fn is_sip(&self) -> bool {
        self.scheme.eq_ignore_ascii_case("sip") || self.scheme.eq_ignore_ascii_case("sips")
    }

    pub fn is_tel(&self) -> bool {
        self.scheme.eq_ignore_ascii_case("tel")
    }

    /// The one spelling of whom this URI names: no port, parameters or needless escapes, the host in
    /// lower case (RFC 3261 §10.3 step 5), and no visual separators in a number (RFC 3966 §4).
    pub fn identity(&self) -> String {
        let mut identity = String::with_capacity(self.text.len());
        identity.push_str(if self.is_sip() { "sip" } else { self.scheme });
        identity.make_ascii_lowercase();
        identity.push(':');
        match self.user {
            Some(number) if self.is_tel() => identity.extend(number.split(VISUAL_SEPARATORS)),
            Some(user) if self.is_sip() => {
                let decoded: std::borrow::Cow<'_, [u8]> = percent_decode_str(user).into();
                identity.extend(percent_encode(&decoded, USER_ESCAPES));
                identity.push('@');
            }
            other => identity.extend(other),
        }
        let host_at = identity.len();
        identity.push_str(self.host);
        identity[host_at..].make_ascii_lowercase();
        identity
    }

    /// Where the URI points, if its host is an IP address.
    pub fn socket_address(&self) -> Option<SocketAddr> {
        Some(SocketAddr::new(ip_of(self.host)?, self.port.unwrap_or(DEFAULT_PORT)))
    }
}

/// Without a branch, so that the compiler checks many bytes at once.
fn may_be_in_uri(byte: u8) -> bool {
    byte.is_ascii_graphic() & (byte != b'<') & (byte != b'>') & (byte != b'"')
}

pub(super) fn ip_of(host: &str) -> Option<IpAddr> {
    host.trim_start_matches('[').trim_end_matches(']').parse().ok()
}

pub(super) fn host_and_port(authority: &str) -> Option<(&str, Option<u16>)> {
    let host_end = match authority.strip_prefix('[') {
        Some(rest) => {
            let (address, _) = rest.split_once(']')?;
            address.parse::<Ipv6Addr>().ok()?;
            address.len() + 2
        }
        None => authority
            .bytes()
            .position(|byte| !byte.is_ascii_alphanumeric() && !matches!(byte, b'-' | b'.' | b'_'))
            .unwrap_or(authority.len()),
    };
    let (host, rest) = authority.split_at(host_end);
    let port = match rest.trim_ascii() {
        "" => None,
        rest => Some(rest.strip_prefix(':')?.trim_ascii_start().parse().ok()?),
    };
    (!host.is_empty()).then_some((host, port))
}
