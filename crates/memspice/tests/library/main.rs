//! The Rust API, as another front end would use it.

mod boundary;
mod ensembles;
mod errors;
mod runs;
mod steering;

/// `lines` follow a title, so the first is line 2.
fn simulation(lines: &[&str]) -> memspice::Simulation {
    memspice::Simulation::from_text(&format!("* title\n{}\n.end\n", lines.join("\n"))).unwrap()
}
