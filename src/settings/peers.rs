//! The core, `[[partners]]`, and whom to trust.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use config::ValueKind;
use ipnet::IpNet;
use mcptt_actors::{CORE_STAND_INS, PeerAddress, Peers};
use mcptt_call::Partner;
use mcptt_sip::Flow;

use super::network::{Sip, family};
use super::problem::{Placed, unplaced};
use super::signalling;
use super::table::Table;
use super::values::{
    Invalid, TIMER, domain, duration, invalid, ip_range, name_server, peer_address,
};

/// A transaction lasts 32 s, and the next address needs some of that.
const LONGEST_FAILOVER: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Neighbours {
    pub peers: Peers,
    pub trusted: Vec<IpNet>,
    pub partners: Vec<Partner>,
    /// The first peer that may be another host.
    pub off_loopback: Option<Placed<String>>,
}

impl Neighbours {
    /// Reads `[sip]`.
    pub fn read(table: &mut Table<'_>, sip: &Sip) -> Self {
        let mut this = Self::default();
        this.peers.core = table.get("core", peer_address);
        if let Some(core) = this.peers.core.clone() {
            this.check(table, "core", &core, sip);
        }
        this.trusted = trusted_peers(table, this.peers.core.as_ref());
        this.peers.name_servers = unplaced(&table.list("name_servers", name_server));
        let range = *TIMER.start()..=LONGEST_FAILOVER;
        table.set("failover_timeout", &mut this.peers.failover_timeout, duration(range));
        this
    }

    /// Reads one entry of `[[partners]]`.
    pub fn partner(&mut self, table: &mut Table<'_>, ours: &str, sip: &Sip) -> Option<()> {
        let domain = table.require("domain", domain, "partner.example.net");
        let address = table.require("address", peer_address, "udp://192.0.2.20:5060");
        let host = domain.as_deref().unwrap_or(super::NO_DOMAIN);
        let identities = table.table("identities", |table| signalling::identities(table, host));
        address.iter().for_each(|address| self.check(table, "address", address, sip));
        let (domain, address) = domain.zip(address)?;
        if domain == ours {
            table.error("domain", "is this server's own domain", "give the partner's");
            return None;
        } else if self.partners.iter().any(|other| other.domain == domain) {
            let fix = "keep one entry, and give it a name that has each of the addresses";
            table.error("domain", format!("{domain} is listed twice"), fix);
        }
        // The flow is known only once the listeners are bound.
        let unbound = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
        self.partners.push(Partner {
            domain: domain.clone(),
            role: Default::default(),
            flow: Flow { transport: address.transport(), local: unbound, remote: unbound },
            participating: identities.participating,
            controlling: identities.controlling,
            non_controlling: identities.non_controlling,
        });
        self.peers.partners.push((domain, address));
        Some(())
    }

    fn check(&mut self, table: &Table<'_>, key: &str, address: &PeerAddress, sip: &Sip) {
        let listeners = || sip.listen.iter().map(|listener| listener.value);
        let transport = address.transport();
        let (host, is_loopback, kind) = match address {
            PeerAddress::Named(peer) => {
                (peer.name().into(), peer.name() == "localhost", format!("a {transport}://"))
            }
            PeerAddress::Fixed(peer) => {
                let ip = peer.address.ip();
                if ip.is_unspecified() || peer.address.port() == 0 {
                    return table.error(key, "cannot be sent to", "give its own address and port");
                } else if listeners().any(|listener| listener == *peer) {
                    return table.error(key, "is this server's own address", "give the peer's");
                }
                (ip.to_string(), ip.is_loopback(), format!("an {} {transport}://", family(ip)))
            }
        };
        if !listeners().any(|listener| address.is_reached_from(listener)) {
            let fix = format!("add {kind} address to sip.listen");
            table.error(key, "has no listener to send from", fix);
        }
        if !is_loopback {
            self.off_loopback.get_or_insert(Placed { place: table.place_of(key), value: host });
        }
    }
}

fn trusted_peers(table: &mut Table<'_>, core: Option<&PeerAddress>) -> Vec<IpNet> {
    let written = table.list("trusted_peers", |value: &ValueKind| trusted(value, core));
    let mut ranges = Vec::new();
    for Placed { place, value } in written {
        if value.iter().any(|range| range.prefix_len() == 0) {
            let fault = "lets any host claim to be any user";
            table.report.warn(&place, fault, "list only the SIP core's addresses");
        }
        ranges.extend(value);
    }
    let trusts = |host: IpAddr| ranges.iter().any(|range| range.contains(&host));
    match core {
        Some(PeerAddress::Fixed(core)) if !trusts(core.address.ip()) => {
            let fault = "is not a trusted peer, so the identities that it asserts are not believed";
            table.warn("core", fault, "add its address to sip.trusted_peers");
        }
        Some(PeerAddress::Named(core)) if ranges.is_empty() => {
            let fault = "is not a trusted peer, so the identities that it asserts are not believed";
            table.warn("core", fault, format!("add \"{}\" to sip.trusted_peers", core.name()));
        }
        _ => {}
    }
    ranges
}

fn trusted(value: &ValueKind, core: Option<&PeerAddress>) -> Result<Vec<IpNet>, Invalid> {
    if let (ValueKind::String(text), Some(PeerAddress::Named(core))) = (value, core)
        && text.trim().trim_end_matches('.').eq_ignore_ascii_case(core.name().trim_end_matches('.'))
    {
        let (v4, v6) = CORE_STAND_INS;
        return Ok(vec![IpAddr::V4(v4).into(), IpAddr::V6(v6).into()]);
    }
    let or_name = |bad: Invalid| invalid(bad.fault, bad.fix + ", or give the name in sip.core");
    ip_range(value).map(|range| vec![range]).map_err(or_name)
}
