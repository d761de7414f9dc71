//! The addresses in `[sip]` and `[media]`, and the defaults that each takes from the other.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use config::ValueKind;
use mcptt_actors::{Endpoint, Listener, MediaAddress, Network};
use mcptt_sip::Transport;

use super::problem::{Place, Placed, Report};
use super::table::Table;
use super::values::{Invalid, Kind, endpoint, invalid, ip_address, port_range};

const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 5060);
const DEFAULT_PORTS: RangeInclusive<u16> = 20000..=29999;

/// The addresses as they were written.
#[derive(Debug)]
pub struct Addresses {
    pub sip: Sip,
    pub media: Media,
    /// Of `[sip.tls]`.
    pub tls: Place,
    pub data_dir: Place,
    pub hep: Place,
    pub cluster: Place,
}

#[derive(Debug)]
pub struct Sip {
    pub listen: Vec<Placed<Endpoint>>,
    advertise: PerFamily,
}

#[derive(Debug)]
pub struct Media {
    pub address: PerFamily,
    pub ports: Placed<RangeInclusive<u16>>,
    advertise: PerFamily,
}

/// At most one IPv4 address and one IPv6 address.
#[derive(Debug)]
pub struct PerFamily {
    pub place: Place,
    addresses: Vec<Placed<IpAddr>>,
}

impl PerFamily {
    fn read(table: &mut Table<'_>, key: &'static str, kind: impl Kind<IpAddr>) -> Self {
        let mut kept = Self { place: table.place_of(key), addresses: Vec::new() };
        for address in table.list(key, kind) {
            if kept.like(address.value).is_some() {
                let fault = format!("is a second {} address", family(address.value));
                table.report.error(&address.place, fault, "give at most one of each family");
            } else {
                kept.addresses.push(address);
            }
        }
        kept
    }

    fn values(&self) -> impl Iterator<Item = IpAddr> {
        self.addresses.iter().map(|address| address.value)
    }

    fn like(&self, other: IpAddr) -> Option<IpAddr> {
        self.values().find(|&address| family(address) == family(other))
    }
}

impl Sip {
    pub fn read(table: &mut Table<'_>) -> Self {
        let listen = table.filled_list("listen", endpoint).unwrap_or_else(|| {
            let listener = |transport| Placed {
                place: table.place_of("listen"),
                value: Endpoint { transport, address: DEFAULT_LISTEN },
            };
            [Transport::Udp, Transport::Tcp].map(listener).into()
        });
        let advertise = PerFamily::read(table, "advertise", reachable);
        let sip = Self { listen, advertise };
        sip.check_overlaps(table.report);
        sip
    }

    fn addresses(&self) -> impl Iterator<Item = IpAddr> {
        self.listen.iter().map(|listener| listener.value.address.ip())
    }

    fn check_overlaps(&self, report: &Report) {
        for (index, Placed { place, value }) in self.listen.iter().enumerate() {
            let (ip, port) = (value.address.ip(), value.address.port());
            let mut earlier = self.listen[..index].iter().map(|listener| listener.value);
            let overlaps = |other: &Endpoint| {
                let other_ip = other.address.ip();
                same_kind(other, value)
                    && port != 0
                    && other.address.port() == port
                    && (other_ip == ip || other_ip.is_unspecified() || ip.is_unspecified())
            };
            if let Some(other) = earlier.find(overlaps) {
                report.error(place, format!("repeats {other}"), "remove one, or change its port");
            }
        }
    }
}

impl Media {
    pub fn read(table: &mut Table<'_>) -> Self {
        let ports = table.get("ports", port_range).unwrap_or(DEFAULT_PORTS);
        Self {
            address: PerFamily::read(table, "address", ip_address),
            advertise: PerFamily::read(table, "advertise", reachable),
            ports: Placed { place: table.place_of("ports"), value: ports },
        }
    }
}

impl Addresses {
    pub fn resolve(&self, workers: NonZeroUsize, report: &Report) -> Network {
        let media = self.media_addresses(report);
        let listener = |Placed { place, value: endpoint }: &Placed<Endpoint>| {
            let bind = endpoint.address.ip();
            let of_media = media.iter().find(|media| family(media.bind) == family(bind));
            let of_media = of_media.and_then(|media| specific(media.advertise));
            let advertise = self.sip.advertise.like(bind).or(specific(bind)).or(of_media);
            if advertise.is_none() {
                report.error(place, WILDCARD, advertise_fix("sip", bind));
            } else if !bind.is_loopback() && of_media.is_some_and(|media| media.is_loopback()) {
                let fault = "other hosts can call, but media is on loopback, so they hear nothing";
                report.warn(place, fault, "set media.address to an address that they can reach");
            }
            Listener { endpoint: *endpoint, advertise: advertise.unwrap_or(bind) }
        };
        let listeners = self.sip.listen.iter().map(listener).collect();
        check_used(&self.sip.advertise, self.sip.addresses(), "sip.listen", report);
        check_used(&self.media.advertise, media.iter().map(|m| m.bind), "media.address", report);
        let media_ports = self.media.ports.value.clone();
        let (tls, peers, group_server, key_source) = Default::default();
        Network {
            workers,
            listeners,
            tls,
            peers,
            media,
            media_ports,
            group_server,
            key_source,
            data_dir: None,
            cluster: None,
            operations: Default::default(),
        }
    }

    /// The first address, bound or advertised, by which another host could take part.
    pub fn off_loopback(&self) -> Option<Placed<String>> {
        let endpoints = self.sip.listen.iter();
        let endpoints =
            endpoints.map(|e| Placed { place: e.place.clone(), value: e.value.address.ip() });
        let others = [&self.sip.advertise, &self.media.address, &self.media.advertise];
        let others = others.into_iter().flat_map(|list| list.addresses.iter().cloned());
        let found = endpoints.chain(others).find(|address| !address.value.is_loopback())?;
        Some(Placed { place: found.place, value: found.value.to_string() })
    }

    fn media_addresses(&self, report: &Report) -> Vec<MediaAddress> {
        let (sip, media) = (&self.sip, &self.media);
        let written = |Placed { place, value: bind }: &Placed<IpAddr>| {
            let advertise =
                media.advertise.like(*bind).or(specific(*bind)).or(sip.advertise.like(*bind));
            if advertise.is_none() {
                report.error(place, WILDCARD, advertise_fix("media", *bind));
            }
            MediaAddress { bind: *bind, advertise: advertise.unwrap_or(*bind) }
        };
        if !media.address.addresses.is_empty() {
            return media.address.addresses.iter().map(written).collect();
        }
        // Media follows SIP, to the listener of each family that the most clients can reach.
        let follow = |of_family: fn(&IpAddr) -> bool| {
            let candidates = sip.addresses().filter(of_family);
            let bind = candidates.min_by_key(|ip| (ip.is_loopback(), !ip.is_unspecified()))?;
            let advertise = media.advertise.like(bind).or(sip.advertise.like(bind));
            Some(MediaAddress { bind, advertise: advertise.unwrap_or(bind) })
        };
        [IpAddr::is_ipv4, IpAddr::is_ipv6].into_iter().filter_map(follow).collect()
    }
}

const WILDCARD: &str = "is a wildcard address, which clients cannot be told to send to";

fn advertise_fix(table: &str, bind: IpAddr) -> String {
    format!("set {table}.advertise to the {} address at which they reach this server", family(bind))
}

fn check_used(
    advertise: &PerFamily,
    bound: impl Iterator<Item = IpAddr>,
    key: &str,
    report: &Report,
) {
    let families: Vec<_> = bound.map(family).collect();
    for Placed { place, value } in &advertise.addresses {
        if !families.contains(&family(*value)) {
            let fault = format!("is an {} address, but {key} has none", family(*value));
            report.error(place, fault, format!("remove it, or add one to {key}"));
        }
    }
}

fn reachable(value: &ValueKind) -> Result<IpAddr, Invalid> {
    let fix = "give the address at which they reach this server";
    specific(ip_address(value)?).ok_or_else(|| invalid(WILDCARD, fix))
}

fn specific(address: IpAddr) -> Option<IpAddr> {
    (!address.is_unspecified()).then_some(address)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    V4,
    V6,
}

impl std::fmt::Display for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::V4 => "IPv4",
            Self::V6 => "IPv6",
        })
    }
}

pub fn family(address: IpAddr) -> Family {
    if address.is_ipv4() { Family::V4 } else { Family::V6 }
}

/// TLS takes a TCP port.
fn same_kind(one: &Endpoint, other: &Endpoint) -> bool {
    one.transport.is_reliable() == other.transport.is_reliable()
        && one.address.is_ipv4() == other.address.is_ipv4()
}
