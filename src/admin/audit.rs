//! Who has changed what through the API.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use actix_web::dev::ServiceResponse;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};
use tracing::{error, info};

const FILE: &str = "audit.log";

/// On a response: the new value, which holds no secret.
pub struct Change(pub Value);

/// The file is opened each time, so that it can be rotated at any time.
pub fn write<B>(folder: Option<&Path>, response: &ServiceResponse<B>) {
    let (request, status) = (response.request(), response.status().as_u16());
    let (method, from) = (request.method().as_str(), request.peer_addr().map(|at| at.to_string()));
    let path = percent_decode_str(request.path()).decode_utf8_lossy();
    info!(target: "audit", method, ?path, status, from, "API request");
    let value = response.response().extensions().get().map(|Change(value)| value.clone());
    let at = format!("{:.3}", jiff::Timestamp::now());
    let entry = json!({ "at": at, "from": from, "method": method, "path": path, "status": status, "value": value });
    let written = folder.iter().try_for_each(|folder| {
        let mut file =
            OpenOptions::new().append(true).create(true).mode(0o600).open(folder.join(FILE))?;
        file.write_all(format!("{entry}\n").as_bytes())
    });
    if let Err(error) = written {
        error!(%error, %entry, "cannot write to the audit log");
    }
}
