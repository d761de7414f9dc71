//! Every route of the API, once: both the router and the OpenAPI document are made from this.

use actix_web::http::Method;
use actix_web::{Route, Scope};

use super::directory::{self, Groups, Users};
use super::{calls, process, records};

/// What a success is answered with. The names are those of schemas.
#[derive(Clone, Copy)]
pub enum Success {
    One(&'static str),
    /// Paged.
    List(&'static str),
    /// The body is of the same schema.
    Stored(&'static str),
    Stream(&'static str),
    Empty(u16),
}

pub struct Operation {
    pub method: Method,
    pub path: &'static str,
    pub success: Success,
    /// Besides those of paging.
    pub parameters: &'static [&'static str],
    pub summary: &'static str,
    handler: fn(Route) -> Route,
}

macro_rules! operations {
    ($($method:ident $path:literal [$($name:ident),*] => $handler:expr, $success:expr, $summary:literal;)*) => {
        pub fn all() -> Vec<Operation> {
            use Success::{Empty, List, One, Stored, Stream};
            vec![$(Operation {
                method: Method::$method,
                path: $path,
                success: $success,
                parameters: &[$(stringify!($name)),*],
                summary: $summary,
                handler: |route| route.to($handler),
            }),*]
        }
    };
}

operations! {
    GET "/calls" [] => calls::calls, List("Call"), "The running calls";
    GET "/calls/{id}" [] => calls::call, One("Call"), "One running call";
    DELETE "/calls/{id}" [] => calls::release, Empty(204), "Release a call";
    DELETE "/calls/{id}/participants/{user}" [] => calls::remove, Empty(204), "Remove a participant";
    GET "/calls/{id}/messages" [] => calls::messages, List("Message"), "A call's latest messages";
    POST "/calls/{id}/crash" [] => calls::crash, Empty(202), "Panic in a call's session";
    GET "/emergencies" [] => calls::emergencies, List("Emergency"), "Groups with a state or alerts";
    DELETE "/emergencies/{id}" [] => calls::clear, Empty(204), "End a group's state and alerts";
    GET "/bindings" [] => calls::bindings, List("Binding"), "The clients that are logged in";
    GET "/affiliations" [group] => calls::affiliations, List("Affiliation"), "Who is affiliated";

    GET "/users" [] => directory::list::<Users>, List("User"), "The users";
    GET "/users/{id}" [] => directory::get::<Users>, One("User"), "One user";
    PUT "/users/{id}" [] => directory::put::<Users>, Stored("User"), "Create or replace a user";
    DELETE "/users/{id}" [] => directory::delete::<Users>, Empty(204), "Delete a user";
    GET "/groups" [] => directory::list::<Groups>, List("Group"), "The groups";
    GET "/groups/{id}" [] => directory::get::<Groups>, One("Group"), "One group";
    PUT "/groups/{id}" [] => directory::put::<Groups>, Stored("Group"),
        "Create or replace a group; with constituents, a temporary group";
    DELETE "/groups/{id}" [] => directory::delete::<Groups>, Empty(204),
        "Delete a group, or dissolve a temporary group";
    GET "/overrides" [] => directory::overrides, List("Override"), "What the API has set or deleted";
    DELETE "/overrides/{id}" [] => directory::withdraw, Empty(204), "Go back to what the files say";

    GET "/records" [since, until] => records::list, List("Record"), "Call records, newest first";
    GET "/records.jsonl" [q, since, until] => records::json_lines, Stream("application/jsonl"),
        "Export call records as JSON Lines";
    GET "/records.csv" [q, since, until] => records::csv, Stream("text/csv"),
        "Export call records as CSV";

    GET "/status" [] => process::status, One("Status"), "The nodes and their supervisor trees";
    GET "/events" [q, after, limit] => process::events, Stream("text/event-stream"),
        "Twice a second, the status with a page of calls and the emergencies";
    POST "/drain" [] => process::drain, Empty(202), "Drain this node and stop, as SIGTERM does";
    POST "/reload" [] => process::reload, Empty(204), "Reload this node's files, as SIGHUP does";
    GET "/log-level" [] => process::log_level, One("LogLevel"), "This node's log level";
    PUT "/log-level" [] => process::set_log_level, Stored("LogLevel"), "Change it until the next start";
}

pub fn mount(scope: Scope) -> Scope {
    all().into_iter().fold(scope, |scope, Operation { method, path, handler, .. }| {
        scope.route(path, handler(Route::new().method(method)))
    })
}
