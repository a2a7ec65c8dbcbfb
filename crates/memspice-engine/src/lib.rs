//! Assembles and solves circuits: operating point, sweeps and transients.
