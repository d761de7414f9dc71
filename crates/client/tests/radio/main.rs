//! A radio against a scripted server, in the orders and failures that a real one rarely shows.

mod affiliation;
mod bench;
mod calls;
mod emergencies;
mod login;
