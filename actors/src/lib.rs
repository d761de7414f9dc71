//! The supervisor tree, and the actors that own sockets, clocks and mailboxes.
