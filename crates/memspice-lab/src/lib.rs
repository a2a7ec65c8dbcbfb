//! Array generators, measured data, extraction and model fitting.
