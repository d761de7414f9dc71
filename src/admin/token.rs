//! The bearer token that guards the API.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use subtle::ConstantTimeEq;

use crate::settings::Token;

pub const FILE: &str = "admin-token";

impl Token {
    pub fn fresh() -> Self {
        Self(format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>()))
    }

    /// The one in `folder`, which is made if there is none yet.
    pub fn kept_in(folder: &Path) -> io::Result<Self> {
        let path = folder.join(FILE);
        match fs::read_to_string(&path) {
            Ok(text) if !text.trim().is_empty() => return Ok(Self(text.trim().into())),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        fs::create_dir_all(folder)?;
        let (token, mut options) = (Self::fresh(), OpenOptions::new());
        let mut file = options.write(true).create(true).truncate(true).mode(0o600).open(path)?;
        file.write_all(format!("{}\n", token.0).as_bytes())?;
        file.sync_all().map(|()| token)
    }

    /// RFC 6750 §2.1.
    pub fn is_in(&self, authorization: &[u8]) -> bool {
        authorization.split_at_checked("Bearer ".len()).is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case(b"Bearer ")
                && bool::from(given.trim_ascii().ct_eq(self.0.as_bytes()))
        })
    }
}
