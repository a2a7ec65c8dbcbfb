//! Device equations and their parameter tables.
