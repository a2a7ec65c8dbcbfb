mod circuits;
mod direct;
mod iterative;
