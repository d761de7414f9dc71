//! The real binary, judged by tools that we did not write: SIPp, Kamailio and Wireshark's `tshark`.
//!
//! Install Debian's `sip-tester`, `kamailio` and `tshark`, and run
//! `cargo test --test interop -- --ignored`. The test of DSCP needs the right to capture.

mod call;
mod capture;
mod decoding;
mod kamailio;
mod marking;
mod process;
mod server;
mod signalling;
mod sipp;
mod talk;
