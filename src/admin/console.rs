//! The console's files, which are in the binary.

use actix_web::HttpResponse;
use actix_web::web::{self, ServiceConfig};

const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! files {
    ($($name:literal $kind:expr,)*) => {
        &[$((concat!("/console/", $name), $kind, include_str!(concat!("console/", $name))),)*]
    };
}

const PAGE: (&str, &str, &str) =
    ("/", "text/html; charset=utf-8", include_str!("console/index.html"));
const FILES: &[(&str, &str, &str)] = files! {
    "style.css" "text/css; charset=utf-8",
    "icon.svg" "image/svg+xml",
    "api.js" SCRIPT,
    "calls.js" SCRIPT,
    "directory.js" SCRIPT,
    "dom.js" SCRIPT,
    "graphs.js" SCRIPT,
    "ladder.js" SCRIPT,
    "main.js" SCRIPT,
    "records.js" SCRIPT,
    "table.js" SCRIPT,
    "tree.js" SCRIPT,
};

pub fn mount(app: &mut ServiceConfig) {
    for &(path, kind, text) in FILES.iter().chain([&PAGE]) {
        app.route(
            path,
            web::get()
                .to(move || std::future::ready(HttpResponse::Ok().content_type(kind).body(text))),
        );
    }
}
