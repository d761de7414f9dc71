//! `mcptt demo --watch`: a whole server with its console, and radios that keep it busy.

use std::io;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use mcptt_actors::Endpoint;
use mcptt_client::Profile;

use super::Error;
use super::cast::{Cast, DOMAIN, Name};
use super::traffic;
use crate::admin::Opened;
use crate::radio::narration::say;
use crate::radio::{Fleet, Provision, Sharing, Target, quoted};
use crate::settings::{Settings, Token};
use crate::{logging, serve};

const CREWS: [(&str, &[Name]); 7] = [
    ("fire-north", &["alice", "bob", "carol", "dave", "erin"]),
    ("fire-south", &["farid", "grace", "hugo", "ines"]),
    ("ambulance-3", &["jonas", "keiko", "liam"]),
    ("police-traffic", &["maya", "nils", "olga", "pablo", "quinn", "rosa"]),
    ("rail-control", &["sami", "tara", "umar", "vera"]),
    ("harbour", &["wen", "ximena", "yusuf"]),
    ("airport-rescue", &["zoe", "anton", "bea", "chidi"]),
];
/// TNG2 ends each emergency, whatever has become of the call in which it began.
const EMERGENCY: Duration = Duration::from_secs(15);

pub fn run() -> Result<ExitCode, Error> {
    let crews = Vec::from(CREWS.map(|(group, names)| Cast::new(group, names)));
    let radios: Vec<Profile> = crews.iter().flat_map(|crew| crew.members.clone()).collect();
    let (home, token) = (tempfile::tempdir().map_err(Error::Folder)?, Token::fresh());
    let mut provision = Provision::new(DOMAIN, &radios);
    for (key, value) in [
        ("data_dir", home.path().display().to_string()),
        ("sip.listen", "udp://127.0.0.1:0".into()),
        ("admin.listen", "127.0.0.1:0".into()),
        ("admin.token", token.0.clone()),
        ("service.emergency_time_limit", format!("{EMERGENCY:?}")),
        ("records.retention", "1h".into()),
        ("log.level", "warn".into()),
    ] {
        provision.set(key, quoted(value));
    }
    provision.set("admin.fault_injection", true);
    crews.iter().for_each(|crew| provision.add_group(&crew.group, &crew.members, ""));
    // For a reload through the API.
    let (file, text) = (home.path().join("mcptt.toml"), provision.to_string());
    std::fs::write(&file, &text).map_err(Error::Folder)?;

    let settings = Settings::from_toml("the demo", &text).map_err(Error::Settings)?;
    let _log = logging::init(settings.log);
    let mut started = Ok(());
    let on_ready = |listeners: &[Endpoint], admin: Option<&Opened>| {
        let (count, url) = (radios.len(), &admin.expect("admin.listen is set").url);
        started = start_radios(listeners[0], radios, crews).inspect(|()| {
            say(format!("{count} simulated radios are making calls. Ctrl-C stops them.\n"));
            say(format!("The console: {url}/#token={}", token.0));
        });
        started.is_ok()
    };
    let code = serve::until_stopped(settings, Some(file), false, on_ready);
    started?;
    code.map_err(Error::Settings)
}

/// They must answer the server's last BYEs, and so end only with the process.
fn start_radios(server: Endpoint, radios: Vec<Profile>, crews: Vec<Cast>) -> io::Result<()> {
    let (target, (tell, outcome)) = (Target::udp(server.address), mpsc::channel());
    std::thread::spawn(move || match Fleet::new(&target, &radios, Sharing::none(radios.len())) {
        Ok(fleet) => {
            _ = tell.send(Ok(()));
            traffic::run(fleet, &crews)
        }
        Err(error) => _ = tell.send(Err(error)),
    });
    outcome.recv().map_err(io::Error::other)?
}
