//! Reads SPICE netlists and flattens them into circuits.
