//! HTTP on `admin.listen`. It has a thread of its own, so no request holds up a call.

mod audit;
mod calls;
mod console;
mod directory;
mod error;
mod openapi;
mod process;
mod records;
mod request;
mod routes;
mod token;

use std::io;
use std::net::TcpListener;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{StatusCode, header};
use actix_web::middleware::{DefaultHeaders, Next, from_fn};
use actix_web::web::{self, Data};
use actix_web::{App, HttpMessage, HttpResponse, HttpServer};
use mcptt_actors::Control;
use tokio::sync::Mutex;
use tracing::error;

use self::error::ApiError;
use crate::serve::{Order, Orders, Reloader};
use crate::settings::{Admin, Token};

const MOST_CONNECTIONS: usize = 256;

type Answer = Result<HttpResponse, ApiError>;

/// What the handlers work with.
struct Services {
    control: Control,
    token: Token,
    fault_injection: bool,
    data_dir: Option<PathBuf>,
    orders: Orders,
    reloader: Arc<Reloader>,
    /// Held from a change's check until it is in effect.
    provisioning: Mutex<()>,
}

/// Only a request with the token is given one.
type Context = Arc<Services>;

/// Empty while the server is starting.
type Slot = OnceLock<Context>;

pub struct Http {
    url: String,
    slot: Data<Slot>,
    token: Option<Token>,
    fault_injection: bool,
}

pub struct Opened {
    pub url: String,
    /// A generated token that there is no `data_dir` for.
    pub unkept_token: Option<Token>,
}

impl Http {
    pub fn start(admin: &Admin) -> io::Result<Self> {
        let listener = TcpListener::bind(admin.listen.value)?;
        let tls = admin
            .tls
            .as_ref()
            .map(|tls| tls.server_config().map_err(io::Error::other))
            .transpose()?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let (url, slot) =
            (format!("{scheme}://{}", listener.local_addr()?), Data::new(Slot::new()));
        let shared = slot.clone();
        let serve = async move || {
            let app =
                move || App::new().app_data(shared.clone()).configure(mount).wrap(safeguards());
            let server =
                HttpServer::new(app).workers(1).max_connections(MOST_CONNECTIONS).disable_signals();
            match tls {
                Some(tls) => server.listen_rustls_0_23(listener, tls)?.run().await,
                None => server.listen(listener)?.run().await,
            }
        };
        let stopped = slot.clone();
        std::thread::Builder::new().name("http".into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| actix::System::new().block_on(serve())));
            let error = outcome.ok().and_then(Result::err).map(tracing::field::display);
            error!(error, "the HTTP listener has stopped");
            _ = stopped.wait().orders.blocking_send((Order::Fail, "the HTTP listener"));
        })?;
        Ok(Self { url, slot, token: admin.token.clone(), fault_injection: admin.fault_injection })
    }

    /// Once the server runs, and so has `data_dir` to itself.
    pub fn open(
        self,
        control: Control,
        data_dir: Option<PathBuf>,
        orders: Orders,
        reloader: Arc<Reloader>,
    ) -> io::Result<Opened> {
        let Self { url, slot, token, fault_injection } = self;
        let mut unkept_token = None;
        let token = match (token, &data_dir) {
            (Some(token), _) => token,
            (None, Some(folder)) => Token::kept_in(folder)?,
            (None, None) => unkept_token.insert(Token::fresh()).clone(),
        };
        let provisioning = Mutex::new(());
        _ = slot.set(
            Services { control, token, fault_injection, data_dir, orders, reloader, provisioning }
                .into(),
        );
        Ok(Opened { url, unkept_token })
    }
}

/// Should a name ever reach the console as markup, it could still run and load nothing.
fn safeguards() -> DefaultHeaders {
    let policy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, policy))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::CACHE_CONTROL, "no-store"))
}

fn mount(app: &mut web::ServiceConfig) {
    let unknown = async || -> Answer {
        Err(ApiError::new(StatusCode::NOT_FOUND, "there is no such route; see /openapi.json"))
    };
    let current =
        routes::mount(web::scope("/v1")).route("/openapi.json", web::get().to(openapi::document));
    let api = web::scope("/api").service(current.default_service(web::to(unknown)));
    app.route("/healthz", web::get().to(process::health))
        .route("/readyz", web::get().to(process::readiness))
        .route("/metrics", web::get().to(process::metrics))
        .route("/openapi.json", web::get().to(openapi::document))
        .service(api.default_service(web::to(unknown)).wrap(from_fn(authorise)))
        .configure(console::mount);
}

fn starting() -> ApiError {
    ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "the server is starting")
}

async fn authorise(
    slot: Data<Slot>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> Result<ServiceResponse<impl MessageBody>, actix_web::Error> {
    let cx = slot.get().ok_or_else(starting)?;
    let given = request.headers().get(header::AUTHORIZATION);
    if !given.is_some_and(|value| cx.token.is_in(value.as_bytes())) {
        let error = "send the admin token as `Authorization: Bearer TOKEN`";
        return Err(ApiError::new(StatusCode::UNAUTHORIZED, error).into());
    }
    request.extensions_mut().insert(cx.clone());
    if request.method().is_safe() {
        return next.call(request).await;
    }
    // A client that hangs up drops this future, and must not leave a change half made or unaudited.
    let cx = cx.clone();
    let change = actix::spawn(async move {
        next.call(request).await.inspect(|response| audit::write(cx.data_dir.as_deref(), response))
    });
    change.await.map_err(|_| ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, "see the log"))?
}
