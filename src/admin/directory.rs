//! Users and groups.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use actix_web::web::{Path, Payload, ReqData};
use mcptt_actors::{Definition, Page, Provision, Row};
use mcptt_call::directory::Directory;
use mcptt_call::{Config, Target};
use serde_json::{Value, json};

use super::audit::Change;
use super::request::{Parameters, USUAL_ROWS, identity, object};
use super::{Answer, ApiError, Context};
use crate::settings::provisioned::{self, Object};
use crate::settings::{Errors, written};

pub trait Collection {
    const NAME: &str;

    fn find(directory: &Directory, id: &Target) -> Option<Value>;
    fn rows(directory: &Directory, page: &Page) -> Vec<Row>;
    fn accept(config: &Config, id: &Target, body: Object) -> Result<Definition, Errors>;
}

pub struct Users;
pub struct Groups;

impl Collection for Users {
    const NAME: &str = "user";

    fn find(directory: &Directory, id: &Target) -> Option<Value> {
        directory.listed_user(&id.clone().into()).map(written::user)
    }

    fn rows(directory: &Directory, page: &Page) -> Vec<Row> {
        let found = page.of_names(directory.users().map(|user| (user.id.as_str(), user)));
        found.into_iter().map(|(id, user)| Row::new(id, written::user(user))).collect()
    }

    fn accept(config: &Config, id: &Target, body: Object) -> Result<Definition, Errors> {
        provisioned::user(config, id, body)
    }
}

impl Collection for Groups {
    const NAME: &str = "group";

    fn find(directory: &Directory, id: &Target) -> Option<Value> {
        directory.group(&id.clone().into()).map(|group| written::group(group))
    }

    fn rows(directory: &Directory, page: &Page) -> Vec<Row> {
        let found = page.of_names(directory.groups().map(|group| (group.id.as_str(), group)));
        found.into_iter().map(|(id, group)| Row::new(id, written::group(group))).collect()
    }

    fn accept(config: &Config, id: &Target, body: Object) -> Result<Definition, Errors> {
        provisioned::group(config, id, body)
    }
}

pub async fn list<C: Collection>(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let page = asked.page(USUAL_ROWS)?;
    Ok(asked.answer(&page, page.cut(C::rows(&cx.control.config().directory, &page))))
}

fn find<C: Collection>(cx: &Context, id: &Target) -> Result<Value, ApiError> {
    C::find(&cx.control.config().directory, id).ok_or_else(|| ApiError::no_such(C::NAME))
}

pub async fn get<C: Collection>(cx: ReqData<Context>, id: Path<String>) -> Answer {
    Ok(HttpResponse::Ok().json(find::<C>(&cx, &identity("id", &id)?)?))
}

pub async fn put<C: Collection>(cx: ReqData<Context>, id: Path<String>, body: Payload) -> Answer {
    let (id, body) = (identity("id", &id)?, object(body).await?);
    let _alone = cx.provisioning.lock().await;
    let status = find::<C>(&cx, &id).map_or(StatusCode::CREATED, |_| StatusCode::OK);
    let definition = C::accept(&cx.control.config(), &id, body)?;
    cx.control.provision(id.clone(), Some(definition)).await?;
    let stored = find::<C>(&cx, &id)?;
    let mut response = HttpResponse::build(status).json(&stored);
    response.extensions_mut().insert(Change(stored));
    Ok(response)
}

pub async fn delete<C: Collection>(cx: ReqData<Context>, id: Path<String>) -> Answer {
    let (id, _alone) = (identity("id", &id)?, cx.provisioning.lock().await);
    find::<C>(&cx, &id)?;
    cx.control.provision(id, Some(Definition::Deleted)).await?;
    Ok(HttpResponse::NoContent().finish())
}

pub async fn overrides(cx: ReqData<Context>, asked: Parameters) -> Answer {
    let (page, all) = (asked.page(USUAL_ROWS)?, cx.control.provisions());
    let row = |(id, Provision { definition, .. }): (&str, &Provision)| {
        let kind = match definition {
            Definition::User(_) => "user",
            Definition::Group(_) => "group",
            Definition::Deleted => "deleted",
        };
        Row::new(id, json!({ "id": id, "kind": kind }))
    };
    let found = page.of_names(all.iter().map(|provision| (provision.id.as_str(), provision)));
    Ok(asked.answer(&page, page.cut(found.into_iter().map(row).collect())))
}

pub async fn withdraw(cx: ReqData<Context>, id: Path<String>) -> Answer {
    let (id, _alone): (Target, _) = (identity("id", &id)?, cx.provisioning.lock().await);
    if cx.control.provisions().iter().all(|provision| provision.id != id) {
        return Err(ApiError::no_such("override"));
    }
    cx.control.provision(id, None).await?;
    Ok(HttpResponse::NoContent().finish())
}
