//! `/api/v1/calls`.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Path, ReqData};
use mcptt_call::SessionId;

use super::{Answer, ApiError, Context};

fn call_named(id: &str) -> Result<SessionId, ApiError> {
    id.parse().map_err(|_| ApiError::no_such("call"))
}

pub async fn list(cx: ReqData<Context>) -> HttpResponse {
    let mut calls = cx.control.calls();
    calls.sort();
    HttpResponse::Ok().json(cx.control.describe(&calls).await)
}

pub async fn release(cx: ReqData<Context>, id: Path<String>) -> Answer {
    let found = cx.control.release(call_named(&id)?);
    found.then(|| HttpResponse::NoContent().finish()).ok_or_else(|| ApiError::no_such("call"))
}

pub async fn crash(cx: ReqData<Context>, id: Path<String>) -> Answer {
    if !cx.fault_injection {
        return Err(ApiError::new(StatusCode::FORBIDDEN, "admin.fault_injection is off"));
    }
    let found = cx.control.crash(call_named(&id)?);
    found.then(|| HttpResponse::Accepted().finish()).ok_or_else(|| ApiError::no_such("call"))
}
