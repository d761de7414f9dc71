use std::fmt::Write;
use std::net::SocketAddr;

use super::uri::{DEFAULT_PORT, host_and_port, ip_of};
use super::{Params, split_at_byte};

/// One Via value (RFC 3261 §20.42).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Via<'a> {
    /// Protocol and sent-by, as they were written.
    sender: &'a str,
    pub host: &'a str,
    pub port: Option<u16>,
    pub params: Params<'a>,
}

impl<'a> Via<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (sender, params) = super::value_and_params(text);
        let after_version =
            split_at_byte(split_at_byte(sender, b'/')?.1, b'/')?.1.trim_ascii_start();
        let (_transport, sent_by) = after_version.split_once([' ', '\t'])?;
        let (host, port) = host_and_port(sent_by.trim_ascii_start())?;
        Some(Self { sender, host, port, params })
    }

    pub fn branch(&self) -> Option<&'a str> {
        self.params.get("branch")
    }

    /// Where the sender believes it is, if it gave an IP address.
    pub fn sent_by(&self) -> Option<SocketAddr> {
        Some(SocketAddr::new(ip_of(self.host)?, self.port.unwrap_or(DEFAULT_PORT)))
    }

    /// Where responses go on UDP (RFC 3261 §18.2.2, RFC 3581 §4).
    ///
    /// A sender that is wrong about its address is behind NAT and wrong about its port too, so it
    /// is answered as if it had asked for `rport`.
    pub(crate) fn reply_address(&self, source: SocketAddr) -> SocketAddr {
        match self.sent_by() {
            Some(stated) if stated.ip() == source.ip() && !self.params.has("rport") => stated,
            _ => source,
        }
    }

    /// Writes this value with `received` and `rport` telling what we saw.
    pub(crate) fn write_stamped(&self, source: SocketAddr, out: &mut String) {
        out.push_str(self.sender);
        let stamp = |name: &str| ["received", "rport"].iter().any(|n| n.eq_ignore_ascii_case(name));
        for (name, value) in self.params.iter().filter(|(name, _)| !stamp(name)) {
            out.extend([";", name, if value.is_empty() { "" } else { "=" }, value]);
        }
        let rport = self.params.has("rport");
        if rport || ip_of(self.host) != Some(source.ip()) {
            let _ = write!(out, ";received={}", source.ip());
        }
        if rport {
            let _ = write!(out, ";rport={}", source.port());
        }
    }
}
