mod allocation;
mod circuits;
mod direct;
mod iterative;
