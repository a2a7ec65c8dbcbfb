"""Answers that owe nothing to the simulator: an integrator, closed forms and ngspice."""
