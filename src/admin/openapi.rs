//! The OpenAPI document.

use actix_web::HttpResponse;
use serde_json::{Value, json};

use super::routes::{self, Operation, Success};

/// All but the paths.
const FRAME: &str = include_str!("openapi.json");

fn reference(section: &str, name: &str) -> Value {
    json!({ "$ref": format!("#/components/{section}/{name}") })
}

fn describe(Operation { path, success, parameters, summary, .. }: &Operation) -> Value {
    let content = |schema: Value| json!({ "application/json": { "schema": schema } });
    let named = |name| content(reference("schemas", name));
    let paging = matches!(success, Success::List(_)).then_some(["q", "after", "limit"]);
    let in_path = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
    let names = in_path.chain(paging.into_iter().flatten()).chain(parameters.iter().copied());
    let mut operation = json!({
        "summary": summary,
        "parameters": names.map(|name| reference("parameters", name)).collect::<Value>(),
        "responses": { "default": { "description": "A refusal", "content": named("Error") } },
    });
    let (status, response) = match *success {
        Success::One(name) => (200, json!({ "description": summary, "content": named(name) })),
        Success::List(name) => {
            let list = content(json!({ "type": "array", "items": reference("schemas", name) }));
            let link = json!({ "Link": reference("headers", "Link") });
            (200, json!({ "description": "One page", "headers": link, "content": list }))
        }
        Success::Stored(name) => {
            operation["requestBody"] = json!({ "required": true, "content": named(name) });
            operation["responses"]["201"] =
                json!({ "description": "Created", "content": named(name) });
            (200, json!({ "description": "Replaced", "content": named(name) }))
        }
        Success::Stream(kind) => (200, json!({ "description": summary, "content": { kind: {} } })),
        Success::Empty(status) => (status, json!({ "description": "Done, or under way" })),
    };
    operation["responses"][status.to_string()] = response;
    operation
}

pub async fn document() -> HttpResponse {
    let mut document: Value = serde_json::from_str(FRAME).expect("a test reads it");
    document["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    for operation in routes::all() {
        let (path, method) = (format!("/api/v1{}", operation.path), operation.method.as_str());
        document["paths"][path][method.to_ascii_lowercase()] = describe(&operation);
    }
    HttpResponse::Ok().json(document)
}
