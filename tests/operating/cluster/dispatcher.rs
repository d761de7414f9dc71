//! The example of `config/cluster`, behind Kamailio's dispatcher, with only its addresses changed.

use std::fs;
use std::net::{SocketAddr, TcpStream};

use mcptt_testkit::{Device, Loopback, Network};
use tempfile::TempDir;

use super::nats::{Nats, program};
use super::{Cluster, alone, follow_away_from};
use crate::server::{Process, Server, own_host, wait_for};

const GROUP: &str = "fire-north";

/// SIGKILL would leave its workers running.
struct Kamailio(Process);

impl Drop for Kamailio {
    fn drop(&mut self) {
        self.0.signal("TERM");
        self.0.exit_code();
    }
}

#[test]
#[ignore = "needs nats-server and Kamailio"]
fn clients_of_a_core_keep_their_call_when_the_node_that_has_it_dies() {
    let (alone, nats, core) = (alone(), Nats::start(3, ""), SocketAddr::new(own_host(), 5060));
    let mut file = include_str!("../../../config/cluster/node.toml")
        .replace("127.0.0.2:", &format!("{}:", core.ip()))
        .replace("127.0.0.2\"", &format!("{}\"", core.ip()));
    for (written, url) in (21..).zip(nats.urls()) {
        file = file.replace(&format!("nats://127.0.0.{written}:4222"), &url);
    }
    let nodes = ["a", "b", "c"].map(|name| {
        let folder = TempDir::new().unwrap();
        let own = file.replace(r#"node = "a""#, &format!("node = '{name}'"));
        fs::write(folder.path().join("mcptt.toml"), own + "\n[service.floor]\nidle_sends = 1\n")
            .unwrap();
        Server::start_in(folder, (own_host(), 0).into())
    });
    let mut cluster = Cluster::of(nodes, nats, alone);

    let (folder, mut list) = (
        TempDir::new().unwrap(),
        include_str!("../../../config/cluster/dispatcher.list").to_owned(),
    );
    for (written, node) in (11..).zip(&cluster.nodes) {
        list = list.replace(&format!("127.0.0.{written}:5060"), &node.sip.to_string());
    }
    fs::write(folder.path().join("dispatcher.list"), list).unwrap();
    fs::write(folder.path().join("kamailio.cfg"), include_str!("../../../config/kamailio.cfg"))
        .unwrap();
    let mut command = program("kamailio");
    command.args([
        "-f",
        "kamailio.cfg",
        "-DD",
        "-E",
        "-Y",
        ".",
        "-w",
        ".",
        "-A",
        &format!("CORE_IP={}", core.ip()),
    ]);
    command.args(["-A", &format!("DISPATCHER_LIST={:?}", folder.path().join("dispatcher.list"))]);
    let _kamailio = Kamailio(Process::spawn(command.current_dir(&folder)));
    wait_for("Kamailio to listen", || TcpStream::connect(core).ok());

    let [alice, bob] = ["alice", "bob"].map(|name| {
        let device = Device { ip: [127, 0, 0, 10].into(), ..Device::default() };
        let mut phone = Loopback::new(core).phone_with(name, device);
        phone.public_id = format!("sip:{name}@ims.example.org");
        phone.register().uri("sip:ims.example.org").authenticated().expect(200);
        phone.publish_settings().expect(200);
        phone.affiliate(&[GROUP]);
        phone
    });
    let (call, [leg]) = alice.call_with(GROUP, [&bob]);
    call.talk_to(&[&leg]);

    // Twice, so that at least once a node goes whose address is in a dialog.
    for _ in 0..2 {
        std::thread::sleep(mcptt_testkit::millis(500));
        let owner = cluster.owner();
        owner.process.signal("KILL");
        [&call, &leg].into_iter().for_each(|own| follow_away_from(&owner, own));
        cluster.settle();
        for own in [&call, &leg] {
            while own.next_message().is_some() {
                own.answer();
            }
            own.floor_messages();
        }
        leg.talk_to(&[&call]);
    }
    call.hang_up();
    leg.expect_bye();
}
