//! Takes up a changed configuration file.

use std::path::PathBuf;
use std::sync::Mutex;

use mcptt_actors::Control;
use tracing::{error, info, warn};

use crate::settings::{Errors, Settings};

#[derive(Debug, thiserror::Error)]
pub enum ReloadError {
    #[error(transparent)]
    Settings(#[from] Errors),
    /// Every digest hash is made with it.
    #[error("error: `domain` cannot change while the server runs; restart it")]
    Domain,
}

pub struct Reloader {
    /// `None` for the built-in example.
    path: Option<PathBuf>,
    domain: String,
    fixed: String,
    /// Or an older reading could take the place of a newer.
    turn: Mutex<()>,
}

pub fn load(path: Option<&PathBuf>) -> Result<Settings, Errors> {
    path.map_or_else(Settings::example, |path| Settings::load(path))
}

/// What only a new start can change, in a form that can be compared.
fn fixed(Settings { config, network, admin, .. }: &Settings) -> String {
    let identities = [&config.participating, &config.controlling, &config.non_controlling];
    let peers = (&config.partners, &config.trusted_peers, &config.issuer);
    format!("{:?}", (network, admin, identities, peers, &config.realm.algorithms, config.timers))
}

impl Reloader {
    pub fn new(path: Option<PathBuf>, running: &Settings) -> Self {
        Self {
            path,
            domain: running.config.realm.name.clone(),
            fixed: fixed(running),
            turn: Mutex::new(()),
        }
    }

    /// Reads files, and so blocks.
    pub fn reload(&self, control: &Control) -> Result<(), ReloadError> {
        let _turn = self.turn.lock();
        let settings = self.read().inspect_err(|why| {
            error!(why = why.to_string(), "not reloaded, so the old configuration stays");
        })?;
        settings.warnings.iter().for_each(|warning| warn!("{warning}"));
        if fixed(&settings) != self.fixed {
            warn!("only users, groups, aliases, [service] and [limits] change without a restart");
        }
        let directory = &settings.config.directory;
        let (users, groups) = (directory.user_count(), directory.group_count());
        control.reconfigure(settings.config);
        info!(users, groups, "reloaded");
        Ok(())
    }

    fn read(&self) -> Result<Settings, ReloadError> {
        let settings = load(self.path.as_ref())?;
        if settings.config.realm.name == self.domain {
            Ok(settings)
        } else {
            Err(ReloadError::Domain)
        }
    }
}
