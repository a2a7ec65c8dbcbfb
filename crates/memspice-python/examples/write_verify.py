"""Writes eight levels into 1T1R cells by pulse, read and decide, and draws their distributions.

python write_verify.py [FIGURE]        needs matplotlib
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import memspice

DECK = """* A 1T1R cell. The spreads and the noise are our assumptions.
.model cell stanford preset=a gamma0={normal_per_instance(16.8, 0.3)} noise=1 dg0=1e-3 tcrit=330 tsmth=3 tnoise=20n
.model select nmos level=1 vto={normal_per_instance(0.5, 0.03)} kp=200u lambda=0.02
N1 bl d cell gap=1n
M1 d wl sl 0 select w=3u l=1u
Vbl bl 0 0
Vsl sl 0 0
Vwl wl 0 0
"""
LEVELS, TOLERANCE = np.linspace(20e-6, 160e-6, 8), 3e-6
CELLS, MOST_TRIES = 50, 40


def pulse(live: memspice.Transient, line: str, volts: float, gate: float) -> float:
    """Applies 100 ns to the bit line or the source line, and returns the conductance that is then read at 0.1 V."""
    live.drive("vwl", [(1e-9, gate), (109e-9, gate), (110e-9, 3.3)])
    live.drive("vbl", [(1e-9, 0)])
    live.drive(line, [(2e-9, 0), (5e-9, volts), (105e-9, volts), (108e-9, 0)])
    live.advance(110e-9)
    live.drive("vbl", [(1e-9, 0.1)])
    live.advance(10e-9)
    return live["i(n1) / v(bl)"]


def write(live: memspice.Transient, target: float) -> tuple[list[float], float]:
    """Raises the gate, which limits the SET current, until the cell is on target. Returns each read, and the gate."""
    reads, gate = [], 0.7
    for _ in range(MOST_TRIES):
        reads.append(pulse(live, "vbl", 2.4, gate))
        shortfall = target - reads[-1]
        if abs(shortfall) < TOLERANCE:
            break
        if shortfall > 0:
            gate += 0.15 * shortfall / np.sqrt(target * LEVELS[-1])
        else:
            reads.append(pulse(live, "vsl", 2.6, 3.3))
            gate -= 0.05
    return reads, gate


simulation = memspice.Simulation.from_text(DECK)
figure, (course, verified, blind) = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
pulses = missed = 0
for level, target in enumerate(LEVELS):
    seeds = range(level * CELLS, (level + 1) * CELLS)  # each seed is another cell
    courses, gates = zip(*(write(simulation.start(seed=seed), target) for seed in seeds))
    final = np.array([reads[-1] for reads in courses])
    unverified = np.array([pulse(simulation.start(seed=seed), "vbl", 2.4, np.median(gates)) for seed in seeds])
    pulses += sum(map(len, courses))
    missed += int(np.sum(abs(final - target) >= TOLERANCE))

    colour = f"C{level}"
    course.axhspan(1e6 * (target - TOLERANCE), 1e6 * (target + TOLERANCE), color=colour, alpha=0.15, linewidth=0)
    course.plot(np.arange(len(courses[0])) + 1, 1e6 * np.array(courses[0]), ".-", color=colour, linewidth=0.8)
    for axes, values in [(verified, final), (blind, unverified)]:
        axes.hist(1e6 * values, bins=range(0, 200, 2), orientation="horizontal", color=colour, alpha=0.75)

course.set(xlabel="Pulse", ylabel="Conductance at 0.1 V (µS)", title="One cell of each level", ylim=(0, 200))
course.locator_params(axis="x", integer=True)
verified.set(xlabel="Cells", title="After write-verify")
blind.set(xlabel="Cells", title="After one pulse, without verify", xlim=verified.get_xlim())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "write_verify.png", dpi=110)
print(f"{CELLS * len(LEVELS)} cells, {pulses / CELLS / len(LEVELS):.1f} pulses a cell, {missed} missed")
