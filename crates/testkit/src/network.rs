//! What a phone needs of the world, which is all that differs between memory and sockets.

use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use crate::{Device, Phone};

/// A UDP socket, or a TCP connection that carries whole SIP messages.
pub trait Socket {
    fn address(&self) -> SocketAddr;

    fn send(&self, to: SocketAddr, bytes: &[u8]);

    /// The next message. With `wait`, `None` means that none is going to come.
    fn receive(&self, wait: bool) -> Option<Vec<u8>>;
}

pub trait Network {
    /// A UDP socket on a free port.
    fn bind(&self, ip: IpAddr) -> Box<dyn Socket>;

    /// A socket for this device's SIP, and the server's address.
    fn connect(&self, device: &Device) -> (Box<dyn Socket>, SocketAddr);

    /// Lets the server's timers run. Real time needs no help, since every `expect` waits.
    fn allow(&self, span: Duration);

    /// Another handle to this network.
    fn share(&self) -> Rc<dyn Network>;

    /// A phone that has sent nothing yet.
    fn phone(&self, user: &str) -> Phone {
        self.phone_with(user, Device::default())
    }

    fn phone_with(&self, user: &str, device: Device) -> Phone {
        Phone::new(self.share(), user, device)
    }

    /// A phone that has logged in and is affiliated to `group`.
    fn member(&self, group: &str, user: &str, device: Device) -> Phone {
        let phone = self.phone_with(user, device);
        phone.log_in();
        phone.affiliate(&[group]);
        phone
    }

    /// Members who answer automatically.
    fn members<const N: usize>(&self, group: &str, users: [&str; N]) -> [Phone; N]
    where
        Self: Sized,
    {
        users.map(|user| self.member(group, user, Device::default()))
    }

    /// Members who answer manually.
    fn manual_members<const N: usize>(&self, group: &str, users: [&str; N]) -> [Phone; N]
    where
        Self: Sized,
    {
        users.map(|user| self.member(group, user, Device::manual()))
    }
}
