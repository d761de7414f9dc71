//! HTTP on `admin.listen`. It has a thread of its own, so no request holds up a call.

mod calls;
mod error;
mod token;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{StatusCode, header};
use actix_web::middleware::{Next, from_fn};
use actix_web::web::{self, Data};
use actix_web::{App, HttpMessage, HttpResponse, HttpServer};
use mcptt_actors::Control;
use tracing::error;

use self::error::ApiError;
use crate::settings::{Admin, Token};

const MOST_CONNECTIONS: usize = 256;

type Answer = Result<HttpResponse, ApiError>;

/// What the handlers work with.
struct Services {
    control: Control,
    token: Token,
    fault_injection: bool,
}

/// Only a request with the token is given one.
type Context = Arc<Services>;

/// Empty while the server is starting.
type Slot = OnceLock<Context>;

pub struct Http {
    address: SocketAddr,
    slot: Data<Slot>,
    token: Option<Token>,
    fault_injection: bool,
}

impl Http {
    pub fn start(admin: &Admin) -> io::Result<Self> {
        let listener = TcpListener::bind(admin.listen.value)?;
        let (address, slot) = (listener.local_addr()?, Data::new(Slot::new()));
        let shared = slot.clone();
        let serve = async move || {
            let server =
                HttpServer::new(move || App::new().app_data(shared.clone()).configure(routes));
            let server = server.workers(1).max_connections(MOST_CONNECTIONS).disable_signals();
            server.listen(listener)?.run().await
        };
        std::thread::Builder::new().name("http".into()).spawn(|| {
            if let Err(error) = actix::System::new().block_on(serve()) {
                error!(%error, "the HTTP listener has stopped");
            }
        })?;
        Ok(Self {
            address,
            slot,
            token: admin.token.clone(),
            fault_injection: admin.fault_injection,
        })
    }

    /// Once the server runs, and so has `data_dir` to itself. Gives the lines to announce.
    pub fn open(&self, control: Control, data_dir: Option<&Path>) -> io::Result<String> {
        let mut lines = format!("admin on http://{}\n", self.address);
        let token = match (self.token.clone(), data_dir) {
            (Some(token), _) => token,
            (None, Some(folder)) => Token::kept_in(folder)?,
            (None, None) => {
                let token = Token::fresh();
                lines += &format!("admin token {}\n", token.0);
                token
            }
        };
        _ = self
            .slot
            .set(Services { control, token, fault_injection: self.fault_injection }.into());
        Ok(lines)
    }
}

fn routes(app: &mut web::ServiceConfig) {
    let api = web::scope("/api")
        .route("/v1/calls", web::get().to(calls::list))
        .route("/v1/calls/{id}", web::delete().to(calls::release))
        .route("/v1/calls/{id}/crash", web::post().to(calls::crash));
    app.route("/healthz", web::get().to(health))
        .route("/readyz", web::get().to(readiness))
        .service(api.wrap(from_fn(authorise)));
}

async fn authorise(
    slot: Data<Slot>,
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, actix_web::Error> {
    let starting = || ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "the server is starting");
    let cx = slot.get().ok_or_else(starting)?;
    let given = request.headers().get(header::AUTHORIZATION);
    if !given.is_some_and(|value| cx.token.is_in(value.as_bytes())) {
        let error = "send the admin token as `Authorization: Bearer TOKEN`";
        return Err(ApiError::new(StatusCode::UNAUTHORIZED, error).into());
    }
    request.extensions_mut().insert(cx.clone());
    next.call(request).await
}

async fn health(slot: Data<Slot>) -> (&'static str, StatusCode) {
    match slot.get().is_none_or(|cx| cx.control.is_healthy()) {
        true => ("ok\n", StatusCode::OK),
        false => ("an arbiter is stuck\n", StatusCode::SERVICE_UNAVAILABLE),
    }
}

async fn readiness(slot: Data<Slot>) -> (&'static str, StatusCode) {
    match slot.get() {
        None => ("starting\n", StatusCode::SERVICE_UNAVAILABLE),
        Some(cx) if cx.control.is_draining() => ("draining\n", StatusCode::SERVICE_UNAVAILABLE),
        Some(_) => ("ready\n", StatusCode::OK),
    }
}
