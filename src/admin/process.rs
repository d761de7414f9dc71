//! The server itself: its probes, its state, and the orders that signals also give.

use std::convert::Infallible;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{self, Bytes, Data, Payload, ReqData};
use futures_util::stream;
use mcptt_actors::{Listing, Page, Row};
use serde_json::{Value, json};

use super::audit::Change;
use super::request::{Parameters, object};
use super::{Answer, ApiError, Context, Slot, starting};
use crate::logging;
use crate::serve::{Order, ReloadError};

const EVENT_INTERVAL: Duration = Duration::from_millis(500);
const ROWS_IN_EVENTS: usize = 50;
const LEVELS: [&str; 6] = ["off", "error", "warn", "info", "debug", "trace"];

pub async fn health(slot: Data<Slot>) -> (&'static str, StatusCode) {
    match slot.get().is_none_or(|cx| cx.control.is_healthy()) {
        true => ("ok\n", StatusCode::OK),
        false => ("an arbiter is stuck\n", StatusCode::SERVICE_UNAVAILABLE),
    }
}

pub async fn readiness(slot: Data<Slot>) -> (&'static str, StatusCode) {
    match slot.get() {
        None => ("starting\n", StatusCode::SERVICE_UNAVAILABLE),
        Some(cx) if cx.control.is_draining() => ("draining\n", StatusCode::SERVICE_UNAVAILABLE),
        Some(cx) if !cx.control.is_in_touch() => {
            ("cut off from the cluster\n", StatusCode::SERVICE_UNAVAILABLE)
        }
        Some(_) => ("ready\n", StatusCode::OK),
    }
}

pub async fn metrics(slot: Data<Slot>) -> Answer {
    let text = slot.get().ok_or_else(starting)?.control.metrics();
    let media_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    Ok(HttpResponse::Ok().content_type(media_type).body(text))
}

async fn state(cx: &Context) -> Value {
    let config = cx.control.config();
    json!({
        "domain": config.realm.name,
        "users": config.directory.user_count(),
        "groups": config.directory.group_count(),
        "nodes": cx.control.nodes().await,
    })
}

pub async fn status(cx: ReqData<Context>) -> HttpResponse {
    HttpResponse::Ok().json(state(&cx).await)
}

/// Whole states, and not changes: a slow reader then skips some, and nothing queues up for it.
pub async fn events(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let watched = (cx.into_inner(), asked.page(ROWS_IN_EVENTS)?, Duration::ZERO);
    let snapshots = stream::unfold(watched, async |(cx, page, pause)| {
        tokio::time::sleep(pause).await;
        let values = |rows: Vec<Row>| rows.into_iter().map(|row| row.value).collect();
        let first = Page { after: None, limit: ROWS_IN_EVENTS, search: String::new() };
        let mut snapshot = state(&cx).await;
        snapshot["calls"] = values(cx.control.list(Listing::Calls(None), &page).await);
        snapshot["emergencies"] = values(cx.control.list(Listing::Emergencies, &first).await);
        let event = Bytes::from(format!("event: snapshot\ndata: {snapshot}\n\n"));
        Some((Ok::<_, Infallible>(event), (cx, page, EVENT_INTERVAL)))
    });
    Ok(HttpResponse::Ok().content_type("text/event-stream").streaming(snapshots))
}

pub async fn drain(cx: ReqData<Context>) -> HttpResponse {
    // A second order would release the calls, and a client may well repeat itself.
    if !cx.control.is_draining() {
        cx.control.drain();
        _ = cx.orders.send((Order::Drain, "the API")).await;
    }
    HttpResponse::Accepted().finish()
}

pub async fn reload(cx: ReqData<Context>) -> Answer {
    let cx = cx.into_inner();
    let refusal = |field: &str, why: String| ApiError::new(StatusCode::CONFLICT, why).of(field);
    match web::block(move || cx.reloader.reload(&cx.control)).await {
        Ok(Ok(())) => Ok(HttpResponse::NoContent().finish()),
        Ok(Err(ReloadError::Settings(errors))) => {
            Err(refusal(errors.first().0, errors.to_string()))
        }
        Ok(Err(error @ ReloadError::Domain)) => Err(refusal("domain", error.to_string())),
        Err(error) => Err(ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string())),
    }
}

pub async fn log_level() -> HttpResponse {
    HttpResponse::Ok().json(json!({ "level": logging::level().to_string() }))
}

pub async fn set_log_level(body: Payload) -> Answer {
    let body = object(body).await?;
    let name = body.get("level").and_then(Value::as_str).map(str::to_ascii_lowercase);
    let level =
        name.filter(|name| LEVELS.contains(&name.as_str())).and_then(|name| name.parse().ok());
    let fault = || ApiError::invalid("level", format!("is not one of {}", LEVELS.join(", ")));
    logging::set_level(level.ok_or_else(fault)?);
    let mut response = log_level().await;
    response.extensions_mut().insert(Change(body["level"].clone()));
    Ok(response)
}
