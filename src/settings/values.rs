//! The kinds of value that keys hold.
//!
//! No message repeats a refused value: a secret on the wrong line would end up in a log.

use std::fmt::Display;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use config::ValueKind;
use ipnet::IpNet;
use jiff::SignedDuration;
use mcptt_actors::{Endpoint, NamedPeer, PeerAddress};
use mcptt_call::NotAnIdentity;
pub use mcptt_call::documents::values::{BURST, DAY, TIMER, TIMER_OR_ZERO};
use mcptt_call::documents::values::{TIME_LIMIT, parse_duration, parse_identity};
use mcptt_sip::{Transport, Uri};

const DNS_PORT: u16 = 53;

pub struct Invalid {
    pub fault: String,
    pub fix: String,
}

pub fn invalid(fault: impl Into<String>, fix: impl Into<String>) -> Invalid {
    Invalid { fault: fault.into(), fix: fix.into() }
}

/// Turns what was written into a `T`.
pub trait Kind<T>: Fn(&ValueKind) -> Result<T, Invalid> {}
impl<T, F: Fn(&ValueKind) -> Result<T, Invalid>> Kind<T> for F {}

/// Text that `parse` understands once trimmed.
pub fn parsed<T>(
    value: &ValueKind,
    what: &str,
    example: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<T, Invalid> {
    let result = match value {
        ValueKind::String(text) => parse(text.trim()),
        _ => None,
    };
    result.ok_or_else(|| invalid(format!("is not {what}"), format!("write it like {example}")))
}

/// Exactly as written, since a space may be part of a password.
pub fn text(value: &ValueKind) -> Result<String, Invalid> {
    match value {
        ValueKind::String(text) if text.is_empty() => {
            Err(invalid("is empty", "fill it in or remove it"))
        }
        ValueKind::String(text) => Ok(text.clone()),
        _ => Err(invalid("is not text", "put it in quotes")),
    }
}

pub fn boolean(value: &ValueKind) -> Result<bool, Invalid> {
    let fault = |_| invalid("is not true or false", "write true or false");
    match value {
        ValueKind::Boolean(_) | ValueKind::String(_) | ValueKind::I64(0 | 1) => {
            config::Value::from(value.clone()).into_bool().map_err(drop).map_err(fault)
        }
        _ => Err(fault(())),
    }
}

pub fn number<T>(range: RangeInclusive<T>) -> impl Kind<T>
where
    T: TryFrom<i64> + PartialOrd + Display,
{
    move |value: &ValueKind| {
        let fix = || format!("write a whole number from {} to {}", range.start(), range.end());
        let whole = match value {
            ValueKind::I64(number) => Some(*number),
            ValueKind::String(text) => text.trim().parse().ok(),
            _ => None,
        };
        let whole = whole.ok_or_else(|| invalid("is not a whole number", fix()))?;
        let number = T::try_from(whole).ok().filter(|number| range.contains(number));
        number.ok_or_else(|| invalid("is out of range", fix()))
    }
}

pub fn duration(range: RangeInclusive<Duration>) -> impl Kind<Duration> {
    move |value: &ValueKind| {
        let examples = r#""500ms", "30s", "5m" or "PT30S""#;
        let signed = parsed(value, "a duration with a unit", examples, parse_duration)?;
        Duration::try_from(signed).ok().filter(|time| range.contains(time)).ok_or_else(|| {
            let [least, most] = [range.start(), range.end()]
                .map(|&bound| SignedDuration::try_from(bound).unwrap_or(SignedDuration::MAX));
            invalid("is out of range", format!("write a duration from {least:#} to {most:#}"))
        })
    }
}

/// Zero is no limit.
pub fn time_limit(value: &ValueKind) -> Result<Option<Duration>, Invalid> {
    duration(TIME_LIMIT)(value).map(|limit| (!limit.is_zero()).then_some(limit))
}

/// A relative path starts at `base`.
pub fn path(base: &Path) -> impl Kind<PathBuf> {
    move |value: &ValueKind| text(value).map(|path| base.join(path))
}

/// One of some names, in either case.
pub fn choice<T: Copy>(options: &'static [(&'static str, T)]) -> impl Kind<T> {
    move |value: &ValueKind| {
        let written = text(value).unwrap_or_default();
        let chosen = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(written.trim()));
        chosen.map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<_> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
            invalid("is not one of the choices", format!("write {}", names.join(" or ")))
        })
    }
}

/// In lower case, as the host of an identity is.
pub fn domain(value: &ValueKind) -> Result<String, Invalid> {
    parsed(value, "a domain name", r#""mcptt.example.org""#, |text| {
        let bare = Uri::parse(&format!("sip:{text}"))?.host == text;
        (bare && !text.contains("..")).then(|| text.to_ascii_lowercase())
    })
}

pub fn identity<T: FromStr<Err = NotAnIdentity>>(value: &ValueKind) -> Result<T, Invalid> {
    parsed(value, "a SIP URI with a user part", r#""sip:name@mcptt.example.org""#, parse_identity)
}

pub fn ip_address(value: &ValueKind) -> Result<IpAddr, Invalid> {
    parsed(value, "an IP address", r#""192.0.2.10" or "2001:db8::10""#, ip_of).and_then(unicast)
}

pub fn ip_range(value: &ValueKind) -> Result<IpNet, Invalid> {
    parsed(value, "an IP address or CIDR range", r#""192.0.2.10" or "192.0.2.0/24""#, |text| {
        text.parse().ok().or_else(|| ip_of(text).map(IpNet::from))
    })
}

pub fn socket_address(value: &ValueKind) -> Result<SocketAddr, Invalid> {
    parsed(value, "an IP address and port", r#""127.0.0.1:8080""#, |text| text.parse().ok())
}

pub fn name_server(value: &ValueKind) -> Result<SocketAddr, Invalid> {
    parsed(value, "an IP address, with or without a port", r#""192.0.2.53""#, |text| {
        let address = text.parse().ok().or_else(|| Some(SocketAddr::new(ip_of(text)?, DNS_PORT)));
        address.filter(|address| address.port() != 0 && !address.ip().is_unspecified())
    })
}

pub fn endpoint(value: &ValueKind) -> Result<Endpoint, Invalid> {
    let examples = r#""udp://127.0.0.1:5060", "tcp://[::1]:5060" or "tls://127.0.0.1:5061""#;
    let endpoint = parsed(value, "a transport, IP address and port", examples, endpoint_of)?;
    unicast(endpoint.address.ip()).map(|_| endpoint)
}

pub fn peer_address(value: &ValueKind) -> Result<PeerAddress, Invalid> {
    let examples = r#""udp://192.0.2.20:5060", "tcp://[::1]:5060" or "tls://sip.example.net""#;
    let address = parsed(value, "a transport and a host", examples, |text| {
        endpoint_of(text).map(PeerAddress::Fixed).or_else(|| named(text).map(PeerAddress::Named))
    })?;
    if let PeerAddress::Fixed(endpoint) = address {
        unicast(endpoint.address.ip())?;
    }
    Ok(address)
}

fn transport_and_rest(text: &str) -> Option<(Transport, &str)> {
    let (scheme, rest) = text.split_once("://")?;
    let mut all = [Transport::Udp, Transport::Tcp, Transport::Tls].into_iter();
    Some((all.find(|transport| transport.to_string().eq_ignore_ascii_case(scheme))?, rest))
}

fn endpoint_of(text: &str) -> Option<Endpoint> {
    let (transport, rest) = transport_and_rest(text)?;
    // Without brackets, the port of "::1:5060" would pass for part of the address.
    let with_port = |_| format!("{rest}:{}", transport.default_port()).parse();
    let mut address: SocketAddr = rest.parse().or_else(with_port).ok()?;
    address.set_ip(address.ip().to_canonical());
    Some(Endpoint { transport, address })
}

fn named(text: &str) -> Option<NamedPeer> {
    let (transport, rest) = transport_and_rest(text)?;
    let Some((name, port)) = rest.split_once(':') else {
        return NamedPeer::new(transport, rest, None);
    };
    NamedPeer::new(transport, name, Some(port.parse().ok().filter(|&port| port != 0)?))
}

pub fn port_range(value: &ValueKind) -> Result<RangeInclusive<u16>, Invalid> {
    let what = "a rising range of ports within 1-65535";
    parsed(value, what, r#""20000-29999""#, |text| {
        let (first, last) = text.split_once(['-', '–'])?;
        let (first, last) = (first.trim().parse().ok()?, last.trim().parse().ok()?);
        (0 < first && first < last).then_some(first..=last)
    })
}

fn ip_of(text: &str) -> Option<IpAddr> {
    let address = match text.strip_prefix('[') {
        Some(rest) => rest.strip_suffix(']')?.parse::<Ipv6Addr>().ok()?.into(),
        None => text.parse::<IpAddr>().ok()?,
    };
    Some(address.to_canonical())
}

fn unicast(address: IpAddr) -> Result<IpAddr, Invalid> {
    if address.is_multicast() || matches!(address, IpAddr::V4(v4) if v4.is_broadcast()) {
        return Err(invalid("is a multicast or broadcast address", "use the address of one host"));
    }
    Ok(address)
}
