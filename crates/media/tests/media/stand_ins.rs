//! Ports that expect a partner by the stand-in for its name, before its SDP has come.

use std::net::{IpAddr, SocketAddr};

use mcptt_media::PortPair;
use mcptt_media::anchor::{Anchor, Arrival, Command};
use mcptt_media::relay::{Channel, DropReason};

#[test]
fn the_first_of_a_named_partners_hosts_to_send_is_heard_and_no_other() {
    let stand_in = IpAddr::from([127, 240, 0, 1]);
    let [first, second] = [3, 4].map(|host| SocketAddr::from(([127, 0, 0, host], 7000)));
    let unknown = SocketAddr::from(([127, 0, 0, 99], 0));
    let mut anchor = Anchor::default();
    let aim = Command::Aim(PortPair { audio: unknown, floor: unknown }, Some(stand_in));
    [aim, Command::Attach(Some(1))].into_iter().for_each(|order| anchor.apply(order, |_, _| {}));
    let mut arrive = |from: SocketAddr, is_partners: bool| {
        anchor.narrow(Channel::Audio, from.ip(), |host| is_partners && host == stand_in);
        anchor.receive(Channel::Audio, from, &[0x80, 97])
    };
    assert_eq!(arrive(second, false), Arrival::Dropped(DropReason::UnknownSource));
    assert_eq!(arrive(first, true), Arrival::Forward(1, unknown));
    assert_eq!(arrive(second, true), Arrival::Dropped(DropReason::UnknownSource));
}
