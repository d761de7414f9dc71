//! MCPTT call control (TS 24.379) without sockets or clocks.
