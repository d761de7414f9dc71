//! A simulated network and scripted phones for tests.
