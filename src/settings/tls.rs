//! `[sip.tls]`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use mcptt_actors::{ClientCertificates, Tls, TlsFile};
use mcptt_sip::Transport;

use super::network::Sip;
use super::table::Table;
use super::values::{DAY, TIMER, choice, duration, path};

const RELOAD_INTERVAL: Duration = Duration::from_secs(5);

type Demand = Option<fn(PathBuf) -> ClientCertificates>;

const DEMANDS: &[(&str, Demand)] = &[
    ("none", None),
    ("optional", Some(ClientCertificates::Optional)),
    ("required", Some(ClientCertificates::Required)),
];

/// `parent` is `[sip]`.
pub fn read(parent: &mut Table<'_>, sip: &Sip, base: &Path) -> Option<Tls> {
    let is_needed = sip.listen.iter().any(|listener| listener.value.transport == Transport::Tls);
    if parent.has("tls") && !is_needed {
        let fix = "add a tls:// address to sip.listen, or remove the table";
        parent.warn("tls", "has no effect, since nothing listens for TLS", fix);
    }
    parent.table("tls", |table| {
        let mut file = |key, example| match is_needed {
            true => table.require(key, path(base), example),
            false => table.get(key, path(base)),
        };
        let (certificate, key) = (file("certificate", "server.pem"), file("key", "server.key"));
        let authorities = table.get("ca_file", path(base));
        let client_key = if table.has("client_ca_file") { "client_ca_file" } else { "ca_file" };
        let clients = clients(table, base, authorities.as_ref());
        let interval = table.get("reload_interval", duration(*TIMER.start()..=DAY));
        let reload_interval = interval.unwrap_or(RELOAD_INTERVAL);
        let tls =
            Tls { certificate: certificate?, key: key?, authorities, clients, reload_interval };
        if is_needed && let Err(fault) = tls.check() {
            let trusted = "name a PEM file of the certificates to trust";
            let (key, fix) = match fault.file {
                TlsFile::Certificate => {
                    ("certificate", "name a PEM file of this server's certificate, then its chain")
                }
                TlsFile::Key => ("key", "name a PEM file of the certificate's private key"),
                TlsFile::Authorities => ("ca_file", trusted),
                TlsFile::ClientAuthorities => (client_key, trusted),
            };
            table.error(key, fault.to_string(), fix);
        }
        is_needed.then_some(tls)
    })
}

/// The web's authorities are no default here, since they would let in anybody with a domain.
fn clients(table: &mut Table<'_>, base: &Path, shared: Option<&PathBuf>) -> ClientCertificates {
    let is_stated = table.has("client_certificates");
    let demand = table.get("client_certificates", choice(DEMANDS)).flatten();
    let own = table.get("client_ca_file", path(base));
    if own.is_some() && !is_stated {
        let fix = "set client_certificates to \"required\" or \"optional\"";
        table.error("client_ca_file", "is given, but no certificate is asked for", fix);
    }
    match (demand, own.or(shared.cloned())) {
        (Some(demand), Some(authorities)) => return demand(authorities),
        (Some(_), None) => {
            let fault = "has no authorities to verify them by";
            table.error("client_certificates", fault, "set client_ca_file or ca_file");
        }
        (None, _) => {}
    }
    ClientCertificates::None
}
