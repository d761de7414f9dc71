//! The `demo`, `load` and `call` commands of the real binary.

mod call;
mod child;
mod demo;
mod load;
mod process;
mod running;
mod stopping;
mod targets;
