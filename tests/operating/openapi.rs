//! The OpenAPI document against what the server really answers.

use mcptt_testkit::Network;
use serde_json::{Map, Value, json};

use crate::server::{Server, escaped, wait_for};
use crate::{CREW, fire};

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flat_map(Map::iter)
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

fn resolved<'a>(document: &'a Value, node: &'a Value) -> &'a Value {
    let Some(target) = node["$ref"].as_str() else { return node };
    document.pointer(&target[1..]).unwrap_or_else(|| panic!("{target} is missing"))
}

fn count_references(document: &Value, node: &Value) -> usize {
    let children = entries(node).map(|(_, child)| child).chain(items(node));
    let own = usize::from(resolved(document, node) != node);
    own + children.map(|child| count_references(document, child)).sum::<usize>()
}

/// As much of JSON Schema as the document uses, but an undocumented field is a fault too.
fn fits(document: &Value, schema: &Value, value: &Value) -> bool {
    let (schema, fits) = (resolved(document, schema), |s, v| fits(document, s, v));
    if let Some(choices) = schema.get("oneOf") {
        return items(choices).any(|choice| fits(choice, value));
    }
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    let of_field = |name| schema["properties"].get(name).unwrap_or(&schema["additionalProperties"]);
    items(&schema["type"]).chain([&schema["type"]]).any(|allowed| allowed == kind)
        && schema["writeOnly"] != true
        && schema.get("enum").is_none_or(|names| items(names).any(|name| name == value))
        && items(&schema["required"]).all(|name| value.get(name.as_str().unwrap()).is_some())
        && items(value).all(|item| fits(&schema["items"], item))
        && entries(value).all(|(name, field)| fits(of_field(name), field))
}

#[test]
fn every_reference_resolves_and_every_operation_of_the_api_needs_the_token() {
    let server = Server::start("");
    let document = server.get("/openapi.json").is(200);
    assert!(count_references(&document, &document) > 100);
    for (path, methods) in entries(&document["paths"]) {
        for (method, operation) in entries(methods) {
            let status = if operation.get("security").is_some() { 200 } else { 401 };
            assert_eq!(status == 401, path.starts_with("/api/"));
            server
                .request(&method.to_uppercase(), &path.replace(['{', '}'], ""), None, "")
                .is(status);
        }
    }
}

#[test]
fn every_answer_has_just_the_documented_fields() {
    let server = Server::start(&format!("admin.fault_injection = true\n{}", fire(&CREW)));
    server.add_user("dave");
    let [alice, bob] = server.network().members("fire", ["alice", "bob"]);
    let (call, [leg]) = alice.call_with("fire", [&bob]);
    call.talk_to(&[&leg]);
    call.re_invitation().in_emergency().expect(200);
    leg.expect_change("emergency=true alert=false");
    call.hang_up();
    leg.expect_bye();
    let _calls = alice.private_call_with(&bob);
    wait_for("the record", || server.rows("records").pop());
    let id = server.only_call();
    server.api("POST", &format!("calls/{id}/crash")).is(202);
    server.process.says("restarting");

    let (document, mut checked) = (server.get("/openapi.json").is(200), 0);
    for (path, methods) in entries(&document["paths"]) {
        let Some(schema) = methods.pointer("/get/responses/200/content/application~1json/schema")
        else {
            continue;
        };
        let path = (path.replace("/api/v1/", "").replace("calls/{id}", &format!("calls/{id}")))
            .replace("users/{id}", &format!("users/{}", escaped("alice")))
            .replace("{id}", &escaped("fire"));
        let answer = server.api("GET", &path).is(200);
        assert!(answer != json!([]) && fits(&document, schema, &answer), "{path}: {answer}");
        checked += 1;
    }
    assert_eq!(checked, 14);
    let refusal = server.api("GET", "calls/none").is(404);
    assert!(fits(&document, &document["components"]["schemas"]["Error"], &refusal));
    assert!(!fits(&document, &document["components"]["schemas"]["LogLevel"], &refusal));
}
