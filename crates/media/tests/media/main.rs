//! The media plane's behaviour, on simulated time and through real packets.

mod sim;

mod address_learning;
mod amr_packing;
mod audio_cut_in;
mod bad_input;
mod broadcast;
mod catching_up;
mod checkpoints;
mod dual_floor;
mod emergencies;
mod floor_messages;
mod forwarding;
mod joining;
mod multi_talker;
mod offer_answer;
mod pre_emption;
mod queueing;
mod revoking;
mod taking_turns;
