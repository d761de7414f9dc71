//! The media plane's behaviour, on simulated time and through real packets.

mod sim;

mod address_learning;
mod amr_packing;
mod bad_input;
mod catching_up;
mod checkpoints;
mod floor_messages;
mod forwarding;
mod joining;
mod offer_answer;
mod pre_emption;
mod queueing;
mod revoking;
mod taking_turns;
