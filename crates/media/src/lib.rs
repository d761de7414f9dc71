//! The MCPTT media plane (TS 24.380) without sockets or clocks.
