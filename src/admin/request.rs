//! What handlers read from a request: identities, a JSON body, and which page of a list.

use std::collections::BTreeMap;
use std::future::{Ready, ready};
use std::str::FromStr;

use actix_web::dev::Payload;
use actix_web::http::{StatusCode, header};
use actix_web::web::{self, Query};
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use mcptt_actors::{Page, Row};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::ApiError;
use crate::settings::provisioned::Object;

pub const MOST_ROWS: usize = 10_000;
pub const USUAL_ROWS: usize = 1000;
/// Room for a group of 50,000.
const LARGEST_BODY: usize = 8 << 20;

pub fn identity<T: FromStr>(field: &str, text: &str) -> Result<T, ApiError> {
    let fault = "is not a SIP URI; write it like sip:name@mcptt.example.org, percent-encoded";
    text.parse().map_err(|_| ApiError::invalid(field, fault))
}

/// No error repeats the body, which may hold a password.
pub async fn object(body: web::Payload) -> Result<Object, ApiError> {
    let too_large = |_| ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, "is over 8 MiB").of("body");
    let bytes = body.to_bytes_limited(LARGEST_BODY).await.map_err(too_large)?;
    let bytes = bytes.map_err(|_| ApiError::invalid("body", "was cut short"))?;
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    serde_json::from_slice(text).map_err(|error| {
        let (line, column) = (error.line(), error.column());
        ApiError::invalid("body", format!("is not a JSON object, at line {line}, column {column}"))
    })
}

pub struct Parameters {
    path: String,
    values: BTreeMap<String, String>,
}

impl FromRequest for Parameters {
    type Error = ApiError;
    type Future = Ready<Result<Self, ApiError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let values = Query::from_query(request.query_string()).map(Query::into_inner);
        let values = values.map_err(|error| ApiError::invalid("query", error.to_string()));
        ready(values.map(|values| Self { path: request.path().into(), values }))
    }
}

impl Parameters {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn page(&self, usual: usize) -> Result<Page, ApiError> {
        let limit = self.get("limit").map_or(Some(usual), |text| text.parse().ok());
        let limit = limit.filter(|limit| (1..=MOST_ROWS).contains(limit)).ok_or_else(|| {
            ApiError::invalid("limit", format!("is not a whole number from 1 to {MOST_ROWS}"))
        })?;
        let search = self.get("q").unwrap_or_default().trim().into();
        Ok(Page { after: self.get("after").map(Into::into), limit, search })
    }

    /// A full page links to the next (RFC 8288), which may be empty.
    pub fn answer(mut self, page: &Page, rows: Vec<Row>) -> HttpResponse {
        let mut response = HttpResponse::Ok();
        if let Some(last) = rows.last().filter(|_| rows.len() == page.limit) {
            self.values.insert("after".into(), last.key.clone());
            let escaped = |text| utf8_percent_encode(text, NON_ALPHANUMERIC);
            let pairs = self
                .values
                .iter()
                .map(|(name, value)| format!("{}={}", escaped(name), escaped(value)));
            let query = pairs.collect::<Vec<_>>().join("&");
            response
                .insert_header((header::LINK, format!("<{}?{query}>; rel=\"next\"", self.path)));
        }
        response.json(rows.into_iter().map(|row| row.value).collect::<Vec<_>>())
    }
}
