//! Turns a TOML file, its 3GPP documents and the `MCPTT_` variables into what the server runs on.
//!
//! A new key is one line in the function that reads its table. Unknown keys, suggestions and
//! overrides all follow from what those functions ask for.

mod admin;
mod calls;
mod cluster;
mod directory;
mod documents;
mod environment;
mod example;
mod file;
mod group_server;
mod groups;
mod inert;
mod network;
mod peers;
mod problem;
pub mod provisioned;
mod service;
mod signalling;
mod start;
mod table;
#[cfg(test)]
mod tests;
mod tls;
mod tokens;
mod unknown;
mod users;
mod values;
pub mod written;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use mcptt_actors::{Network, Operations};
use mcptt_call::directory::Directory;
use mcptt_call::{Config, NotAnIdentity};
use mcptt_sip::digest::Realm;

pub use self::admin::{Admin, Token};
use self::directory::Entries;
use self::documents::Documents;
use self::environment::Overrides;
pub use self::file::read_toml;
use self::network::Addresses;
use self::peers::Neighbours;
pub use self::problem::Errors;
use self::problem::{Place, Report, Warning};
use self::table::Table;
use crate::logging;

/// Stands in for a missing domain, so that the rest of the file can still be checked.
const NO_DOMAIN: &str = "domain.invalid";
const DRAIN_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub struct Settings {
    pub config: Config,
    pub network: Network,
    pub admin: Option<Admin>,
    /// How long SIGTERM waits for running calls.
    pub drain_timeout: Duration,
    pub log: logging::Options,
    pub warnings: Vec<Warning>,
    /// Which key each address came from, to explain a failure to start.
    pub addresses: Addresses,
}

impl Settings {
    /// A file, under the environment's overrides.
    pub fn load(path: &Path) -> Result<Self, Errors> {
        let text = file::read(path, &Place::file(&path.display().to_string()))?;
        Self::layered(path, &text, std::env::vars_os())
    }

    /// The built-in example, under the environment's overrides.
    pub fn example() -> Result<Self, Errors> {
        Self::layered(example::NAME, example::TEXT, std::env::vars_os())
    }

    /// Exactly `text`, whatever the environment holds. Messages call it `name`.
    pub fn from_toml(name: &str, text: &str) -> Result<Self, Errors> {
        Self::layered(name, text, [])
    }

    fn layered(
        path: impl AsRef<Path>,
        text: &str,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<Self, Errors> {
        let (path, report) = (path.as_ref(), Report::default());
        let file = Place::file(&path.display().to_string());
        let values = file::parse(text, &file)?;
        let overrides = Overrides::new(variables, &file, &report);
        let base = path.parent().unwrap_or(path);
        let settings =
            table::read_root(&file, values, &overrides, &report, |root| Self::read(root, base));
        Ok(Self { warnings: report.finish()?, ..settings })
    }

    /// Relative paths start at `base`.
    fn read(root: &mut Table<'_>, base: &Path) -> Self {
        let domain = root.require("domain", values::domain, "mcptt.example.org");
        let domain = domain.unwrap_or_else(|| NO_DOMAIN.into());
        let workers = root.get("workers", values::number(1..=1024)).and_then(NonZeroUsize::new);
        let workers = workers.or(std::thread::available_parallelism().ok());
        let identities = root.table("identities", |table| signalling::identities(table, &domain));
        let mut operations =
            Operations { hep: root.table("hep", admin::hep), ..Operations::default() };
        root.table("records", |table| admin::records(table, &mut operations));
        let admin = root.table("admin", |table| admin::admin(table, base, &mut operations));
        let (sip, mut neighbours, tls, algorithms, timers) = root.table("sip", |table| {
            let sip = network::Sip::read(table);
            table.set("dscp", &mut operations.sip_dscp, admin::dscp);
            let (neighbours, tls) = (Neighbours::read(table, &sip), tls::read(table, &sip, base));
            (sip, neighbours, tls, signalling::digest_algorithms(table), signalling::timers(table))
        });
        root.tables("partners", None, |table| neighbours.partner(table, &domain, &sip));
        let Neighbours { peers, trusted: trusted_peers, partners, off_loopback } = neighbours;
        let media = root.table("media", |table| {
            table.set("dscp", &mut operations.media_dscp, admin::dscp);
            network::Media::read(table)
        });
        let addresses = Addresses {
            sip,
            media,
            tls: root.place.child("sip.tls"),
            data_dir: root.place.child("data_dir"),
            cluster: root.place.child("cluster"),
            hep: root.place.child("hep.collector"),
        };
        let network = addresses.resolve(workers.unwrap_or(NonZeroUsize::MIN), root.report);
        let (group_server, group_refresh) = group_server::read(root, base).unzip();
        let (issuer, key_source) = tokens::read(root, base);
        let data_dir = root.get("data_dir", values::text).map(|folder| base.join(folder));
        let network =
            Network { tls, peers, group_server, key_source, data_dir, operations, ..network };
        let network = Network { cluster: cluster::read(root, base), ..network };
        let documents = Documents::read(root, base, &domain);
        let drain_timeout =
            root.get("drain_timeout", values::duration(Duration::ZERO..=values::DAY));
        let drain_timeout = drain_timeout.unwrap_or(DRAIN_TIMEOUT);
        let log = root.table("log", service::log);
        let (service, adhoc) = root.table("service", |t| service::service(t, documents.service));
        let mut config = Config {
            realm: Realm { name: domain, algorithms, key: rand::random() },
            participating: identities.participating,
            controlling: identities.controlling,
            non_controlling: identities.non_controlling,
            timers,
            partners,
            group_refresh,
            trusted_peers,
            // The flow to the core is known only once the listeners are bound.
            core: None,
            issuer,
            service,
            topology: None,
            limits: root.table("limits", admin::limits),
            directory: Directory::default(),
        };
        let mut profiles = documents.profiles.choose(root.report);
        let mut users =
            root.tables("users", None, |t| users::user(t, &config.realm, &mut profiles));
        users.extend(profiles.into_values());
        let mut groups = root.tables("groups", None, groups::group);
        groups.extend(documents.groups);
        let mut aliases = root.tables("functional_aliases", None, calls::alias);
        aliases.extend(documents.aliases);
        example::guard(&users, addresses.off_loopback().or(off_loopback), root.report);
        let entries = Entries { users, groups, aliases, adhoc };
        config.directory = directory::build(entries, &config, root.report);
        Self { config, network, admin, drain_timeout, log, warnings: Vec::new(), addresses }
    }
}

/// Stands in for an entry's missing ID, so that its other keys can still be checked.
fn nobody<T: FromStr<Err = NotAnIdentity>>() -> T {
    format!("sip:nobody@{NO_DOMAIN}").parse().expect("it is a SIP URI")
}
