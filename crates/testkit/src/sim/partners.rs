//! Several servers in one [`Sim`], and what a test can do to the links between them.

use std::net::IpAddr;
use std::time::Duration;

use mcptt_call::PartnerRole;

use super::world::{Link, Passage};
use super::{SIP_PORT, Sim};
use crate::{Device, Message, Network, Phone, Setup};

impl Sim {
    /// Runs these servers as they are set up. A phone uses the one that has its name's domain, or
    /// else the first, which alone has IPv6.
    pub fn of(setups: impl IntoIterator<Item = Setup>) -> Self {
        Self::with_servers(setups.into_iter().map(|setup| (setup.ip(), setup.config())))
    }

    /// As [`Sim::of`], with each a partner of all the others.
    pub fn partners<const N: usize>(setups: [Setup; N]) -> Self {
        Self::of(setups.iter().map(|setup| {
            let others = setups.iter().filter(|other| other.ip() != setup.ip());
            others
                .fold(setup.clone(), |ours, other| ours.partnered_with(other.domain(), other.ip()))
        }))
    }

    /// The same simulation, narrowed to one server: faults and counts are that one's, and phones
    /// talk to it whatever their names.
    #[track_caller]
    pub fn at(&self, domain: &str) -> Self {
        let place = self.place_of(domain).unwrap_or_else(|| panic!("no server has {domain}"));
        Self { only: Some(place), ..self.clone() }
    }

    /// Picks what holds in this arrangement: in one process, or with the roles split.
    pub fn either<T>(&self, one_process: T, split: T) -> T {
        let servers = &self.world.borrow().servers;
        let mut partners = servers.iter().flat_map(|server| &server.config.partners);
        if partners.any(|partner| partner.role != PartnerRole::Both) { split } else { one_process }
    }

    pub(super) fn place_of(&self, domain: &str) -> Option<usize> {
        self.world.borrow().servers.iter().position(|server| server.config.realm.name == domain)
    }

    /// A scripted partner, which listens on the SIP port of `ip` and asserts `name`.
    pub fn peer(&self, name: &str, ip: IpAddr) -> Phone {
        self.peer_with(name, Device { ip, behind_core: true, ..Device::default() })
    }

    pub fn peer_with(&self, name: &str, device: Device) -> Phone {
        Phone::new(Self { port: Some(SIP_PORT), ..self.clone() }.share(), name, device)
    }

    /// Nothing passes between this server and the others. Its phones still reach it.
    pub fn cut_off(&self, domain: &str) {
        self.change_link(domain, |link| link.cut = true);
    }

    /// SIP and media between this server and the others take this long each way.
    pub fn delay(&self, domain: &str, delay: Duration) {
        self.change_link(domain, |link| link.delay = delay);
    }

    /// Large requests reach this server by UDP, as small ones do.
    pub fn refuse_tcp(&self, domain: &str) {
        let never = self.now() + Duration::from_secs(u32::MAX.into());
        self.change_link(domain, |link| link.without_tcp = Some(never));
    }

    fn change_link(&self, domain: &str, change: impl FnOnce(&mut Link)) {
        let place = self.at(domain).home();
        change(&mut self.world.borrow_mut().servers[place].link);
    }

    /// The next such message from one server to another is lost.
    pub fn lose_next(&self, which: impl Fn(&Message) -> bool + 'static) {
        self.world.borrow_mut().losses.push(Box::new(which));
    }

    /// Takes the SIP that the servers have sent each other so far.
    pub fn passages(&self) -> Vec<Passage> {
        std::mem::take(&mut self.world.borrow_mut().passages)
    }

    /// Takes the first request with this method that one server has sent another.
    #[track_caller]
    pub fn passed(&self, method: &str) -> Message {
        self.first_passage(method, |message| message.is_request(method))
    }

    /// Likewise for a response.
    #[track_caller]
    pub fn passed_back(&self, status: u16, method: &str) -> Message {
        let fits =
            |message: &Message| (message.status(), message.method()) == (Some(status), method);
        self.first_passage(&format!("{status} to {method}"), fits)
    }

    #[track_caller]
    fn first_passage(&self, wanted: &str, fits: impl Fn(&Message) -> bool) -> Message {
        let passages = &mut self.world.borrow_mut().passages;
        match passages.iter().position(|passage| fits(&passage.message)) {
            Some(at) => passages.remove(at).message,
            None => panic!("no {wanted} has passed between the servers, only {passages:?}"),
        }
    }
}
