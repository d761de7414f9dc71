//! Traces a failure to open a socket or the store back to the key that asked for it.

use std::io::ErrorKind;

use mcptt_actors::StartError;

use super::network::Addresses;
use super::problem::Problem;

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
            StartError::Media { source, .. } => {
                (&self.media.address.place, &self.media.ports.place, source)
            }
        };
        let (place, fix) = match source.kind() {
            ErrorKind::AddrInUse => (port, "stop the program that has the port, or choose another"),
            ErrorKind::PermissionDenied => {
                (port, "choose a port above 1023, or grant CAP_NET_BIND_SERVICE")
            }
            _ => (address, "use an address that this machine has"),
        };
        place.problem(error.to_string(), fix)
    }
}
