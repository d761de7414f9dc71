//! Traces a failure to open a socket or the store back to the key that asked for it.

use std::io::{self, ErrorKind};

use mcptt_actors::StartError;

use super::Admin;
use super::network::Addresses;
use super::problem::{Place, Placed, Problem};

impl Addresses {
    pub fn explain(&self, error: &StartError) -> Problem {
        let (address, port, source) = match error {
            StartError::Listen { index, source, .. } => {
                let place = &self.sip.listen[*index].place;
                (place, place, source)
            }
            StartError::Tls(fault) => {
                return self.tls.problem(fault.to_string(), "correct the file");
            }
            StartError::Store(fault) => {
                return self.data_dir.problem(fault.to_string(), fault.remedy());
            }
            StartError::Cluster(fault) => {
                return self.cluster.problem(fault.to_string(), fault.remedy());
            }
            StartError::Hep(source) => (&self.hep, &self.hep, source),
            StartError::Media { source, .. } => {
                (&self.media.address.place, &self.media.ports.place, source)
            }
        };
        let (place, fix) = remedy(source, address, port);
        place.problem(error.to_string(), fix)
    }
}

impl Admin {
    pub fn explain(&self, error: &io::Error) -> Problem {
        let Placed { place, value: address } = &self.listen;
        place.problem(format!("cannot listen on {address}: {error}"), remedy(error, place, place).1)
    }
}

fn remedy<'a>(error: &io::Error, address: &'a Place, port: &'a Place) -> (&'a Place, &'static str) {
    match error.kind() {
        ErrorKind::AddrInUse => (port, "stop the program that has the port, or choose another"),
        ErrorKind::PermissionDenied => {
            (port, "choose a port above 1023, or grant CAP_NET_BIND_SERVICE")
        }
        _ => (address, "use an address that this machine has"),
    }
}
