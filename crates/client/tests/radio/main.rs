//! Radios against the simulated server, and against a scripted one for the orders and failures
//! that a real one rarely shows.

mod adhoc;
mod affiliation;
mod air;
mod alerts;
mod aliases;
mod bench;
mod call_control;
mod calls;
mod emergencies;
mod login;
mod pre_established;
mod private;
mod referring;
mod surprises;
mod told;
