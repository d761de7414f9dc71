//! The child server's temporary folder: its configuration, certificate, store and log.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io;
use std::net::Ipv4Addr;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::PathBuf;

use mcptt_sip::Transport;
use tempfile::TempDir;

use crate::load::chaos::Chaos;
use crate::load::roster::Roster;
use crate::load::{Args, Error, cannot};
use crate::radio::quoted;

const CERTIFICATE: &str = "certificate.pem";
const END_OF_LOG: u64 = 4096;

pub struct Home {
    folder: TempDir,
    pub log: File,
    /// For the HTTP interface.
    pub token: String,
}

impl Home {
    pub fn new(args: &Args, roster: &Roster) -> Result<Self, Error> {
        let mut builder = tempfile::Builder::new();
        let folder = builder.prefix("mcptt-load-").permissions(Permissions::from_mode(0o700));
        let folder = folder.tempdir().map_err(cannot("make a temporary folder"))?;
        let path = args.server.server_log.clone().unwrap_or(folder.path().join("server.log"));
        let log = OpenOptions::new().read(true).write(true).create(true).truncate(true).open(&path);
        let log = log.map_err(cannot(format!("write {}", path.display())))?;
        let home = Self { folder, log, token: format!("{:032x}", rand::random::<u128>()) };
        home.furnish(args, roster).map_err(cannot("write the server's configuration"))?;
        Ok(home)
    }

    pub fn path(&self) -> PathBuf {
        self.folder.path().into()
    }

    pub fn config(&self) -> PathBuf {
        self.folder.path().join("mcptt.toml")
    }

    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join(CERTIFICATE)
    }

    /// The last few whole lines.
    pub fn end_of_log(&self) -> String {
        let start = self.log.metadata().map_or(0, |file| file.len().saturating_sub(END_OF_LOG));
        let mut bytes = [0; END_OF_LOG as usize];
        let length = self.log.read_at(&mut bytes, start).unwrap_or(0);
        let text = String::from_utf8_lossy(&bytes[..length]);
        text.lines().skip(usize::from(start > 0)).collect::<Vec<_>>().join("\n")
    }

    fn furnish(&self, args: &Args, roster: &Roster) -> io::Result<()> {
        // An address of its own, so that no other server takes its ports while it restarts.
        let [_, high, middle, low] = std::process::id().to_be_bytes();
        let host = Ipv4Addr::new(127, 128 | high, middle, low);
        let transport = args.server.transport.unwrap_or(Transport::Udp);
        let mut config = roster.provision(args);
        config.set("sip.listen", quoted(format_args!("{transport}://{host}:0")));
        config.set("media.ports", quoted("10000-29999"));
        config.set("data_dir", quoted("data"));
        config.set("log.level", quoted("warn"));
        if transport == Transport::Tls {
            let own = rcgen::generate_simple_self_signed([host.to_string()]);
            let own = own.map_err(io::Error::other)?;
            fs::write(self.certificate(), own.cert.pem() + &own.signing_key.serialize_pem())?;
            config.set("sip.tls.certificate", quoted(CERTIFICATE));
            config.set("sip.tls.key", quoted(CERTIFICATE));
        }
        if args.server.chaos == Some(Chaos::Crash) {
            config.set("admin.listen", quoted(format_args!("{host}:0")));
            config.set("admin.token", quoted(&self.token));
            config.set("admin.fault_injection", true);
        }
        args.server.server_set.iter().for_each(|(key, value)| config.set(key, value));
        fs::write(self.config(), config.to_string())
    }
}
