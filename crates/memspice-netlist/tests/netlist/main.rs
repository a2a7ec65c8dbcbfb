//! Decks go in, and the flat circuit, the jobs or the messages are checked.

mod behaviours;

mod dialects;
mod elements;
mod files;
mod libraries;
mod limits;
mod manual;
mod messages;
mod requests;
mod scopes;
mod support;
mod variation;
