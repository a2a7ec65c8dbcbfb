//! A SPICE-like transient simulator for RRAM.
