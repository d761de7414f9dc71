//! A simulated MCPTT client without sockets or clocks.
