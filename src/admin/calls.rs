//! Running calls, emergencies, and who is logged in and affiliated.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Path, ReqData};
use mcptt_actors::{Action, Listing, Page};
use mcptt_call::SessionId;

use super::request::{MOST_ROWS, Parameters, USUAL_ROWS, identity};
use super::{Answer, ApiError, Context};

fn call_named(id: &str) -> Result<SessionId, ApiError> {
    id.parse().map_err(|_| ApiError::no_such("call"))
}

async fn list(cx: &Context, listing: Listing, asked: Parameters, usual: usize) -> Answer {
    let page = asked.page(usual)?;
    Ok(asked.answer(&page, cx.control.list(listing, &page).await))
}

async fn act(cx: &Context, action: Action, done: StatusCode, subject: &str) -> Answer {
    let found = cx.control.act(action).await;
    found.then(|| HttpResponse::new(done)).ok_or_else(|| ApiError::no_such(subject))
}

pub async fn calls(cx: ReqData<Context>, asked: Parameters) -> Answer {
    list(&cx, Listing::Calls(None), asked, MOST_ROWS).await
}

pub async fn call(cx: ReqData<Context>, id: Path<String>) -> Answer {
    let page = Page { after: None, limit: 1, search: String::new() };
    let row = cx.control.list(Listing::Calls(Some(call_named(&id)?)), &page).await.pop();
    Ok(HttpResponse::Ok().json(row.ok_or_else(|| ApiError::no_such("call"))?.value))
}

pub async fn messages(cx: ReqData<Context>, id: Path<String>, asked: Parameters) -> Answer {
    list(&cx, Listing::Messages(call_named(&id)?), asked, USUAL_ROWS).await
}

pub async fn release(cx: ReqData<Context>, id: Path<String>) -> Answer {
    act(&cx, Action::Release(call_named(&id)?), StatusCode::NO_CONTENT, "call").await
}

pub async fn remove(cx: ReqData<Context>, ids: Path<(String, String)>) -> Answer {
    let action = Action::Remove(call_named(&ids.0)?, identity("user", &ids.1)?);
    act(&cx, action, StatusCode::NO_CONTENT, "call, or no such participant in it").await
}

pub async fn crash(cx: ReqData<Context>, id: Path<String>) -> Answer {
    if !cx.fault_injection {
        return Err(ApiError::new(StatusCode::FORBIDDEN, "admin.fault_injection is off"));
    }
    act(&cx, Action::Crash(call_named(&id)?), StatusCode::ACCEPTED, "call").await
}

pub async fn bindings(cx: ReqData<Context>, asked: Parameters) -> Answer {
    list(&cx, Listing::Bindings, asked, USUAL_ROWS).await
}

pub async fn affiliations(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let group = asked.get("group").map(|id| identity("group", id)).transpose()?;
    list(&cx, Listing::Affiliations(group), asked, USUAL_ROWS).await
}

pub async fn emergencies(cx: ReqData<Context>, asked: Parameters) -> Answer {
    list(&cx, Listing::Emergencies, asked, USUAL_ROWS).await
}

pub async fn clear(cx: ReqData<Context>, id: Path<String>) -> Answer {
    if cx.control.is_store_failing() {
        return Err(mcptt_actors::Unsaved::Unwritable.into());
    }
    let action = Action::ClearEmergency(identity("id", &id)?);
    act(&cx, action, StatusCode::NO_CONTENT, "emergency").await
}
