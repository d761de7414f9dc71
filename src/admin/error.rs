//! How the API says no.

use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, ResponseError};
use mcptt_actors::Unsaved;
use serde::Serialize;

use crate::settings::Errors;

#[derive(Debug, Serialize, thiserror::Error)]
#[error("{error}")]
pub struct ApiError {
    #[serde(skip)]
    status: StatusCode,
    error: String,
    /// The key of the body, or the parameter, that is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
}

impl ApiError {
    pub fn new(status: StatusCode, error: impl Into<String>) -> Self {
        Self { status, error: error.into(), field: None }
    }

    pub fn of(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    pub fn invalid(field: &str, error: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error).of(field)
    }

    pub fn no_such(what: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no such {what}")).of("id")
    }
}

impl From<Errors> for ApiError {
    fn from(errors: Errors) -> Self {
        let (field, error) = errors.first();
        Self::invalid(field, error)
    }
}

impl From<Unsaved> for ApiError {
    fn from(error: Unsaved) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
    }
}

impl ResponseError for ApiError {
    fn status_code(&self) -> StatusCode {
        self.status
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status);
        if self.status == StatusCode::UNAUTHORIZED {
            response.insert_header((header::WWW_AUTHENTICATE, "Bearer"));
        }
        response.json(self)
    }
}
