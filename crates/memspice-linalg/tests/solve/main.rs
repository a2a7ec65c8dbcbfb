mod circuits;
mod direct;
