//! The media plane's behaviour, on simulated time and through real packets.

mod sim;

mod address_learning;
mod ambient_listening;
mod amr_packing;
mod audio_cut_in;
mod bad_input;
mod broadcast;
mod call_control;
mod carried_participants;
mod catching_up;
mod checkpoints;
mod dual_floor;
mod emergencies;
mod floor_messages;
mod forwarding;
mod joining;
mod merging;
mod multi_talker;
mod non_controlling;
mod offer_answer;
mod pre_emption;
mod protected_offers;
mod protected_speech;
mod queueing;
mod revoking;
mod round_trips;
mod stand_ins;
mod taking_turns;
mod talker_details;
mod temporary_floor;
mod temporary_floor_races;
