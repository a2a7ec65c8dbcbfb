//! Draws simulated and measured results as SVG, PNG and HTML.
