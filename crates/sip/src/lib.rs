//! SIP without sockets or clocks.
