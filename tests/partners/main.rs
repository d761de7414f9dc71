//! Two `mcptt serve` processes that are each other's partners, and scripted phones at both.

mod pair;
#[path = "../interop/process.rs"]
mod process;
mod remote_groups;
mod temporary_groups;

const FIRE: &str = "fire";
const PATROL: &str = "patrol@police.example.net";
const CAROL: &str = "carol@police.example.net";
const DAVE: &str = "dave@police.example.net";
