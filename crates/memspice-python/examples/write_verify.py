"""Writes eight levels into 1T1R cells by pulse, read and decide, and draws their distributions.

python write_verify.py [FIGURE]        needs matplotlib
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import memspice

DECK = """* A 1T1R cell. The spreads and the noise are our assumptions.
.model cell stanford preset=a gamma0={normal_per_instance(16.8, 0.3)} noise=1 dg0=2e-4 tcrit=330 tsmth=3 tnoise=10n
.model select nmos level=1 vto={normal_per_instance(0.5, 0.02)} kp=200u lambda=0.02
N1 bl d cell gap=1n
M1 d wl sl 0 select w=3u l=1u
Vbl bl 0 0
Vsl sl 0 0
Vwl wl 0 0
"""
LEVELS = np.linspace(20e-6, 160e-6, 8)
TOLERANCE = 3e-6
CELLS, MOST_PULSES = 60, 60


def pulse(live: memspice.Transient, line: str, volts: float, gate: float) -> float:
    """Applies 100 ns to the bit line or the source line, and returns the conductance that is then read at 0.1 V."""
    live.drive("vwl", [(1e-9, gate), (110e-9, gate), (111e-9, 3.3)])
    live.drive("vbl", [(1e-9, 0)])
    live.drive(line, [(1e-9, 0), (2e-9, 0), (5e-9, volts), (105e-9, volts), (108e-9, 0)])
    live.advance(112e-9)
    live.drive("vbl", [(1e-9, 0.1)])
    live.advance(10e-9)
    return live["i(n1) / v(bl)"]


def write(live: memspice.Transient, target: float) -> list[float]:
    """Raises the gate, which limits the SET current, until the cell is on target. An overshoot is erased."""
    history: list[float] = []
    gate = 0.65
    while len(history) < MOST_PULSES:
        history.append(pulse(live, "vbl", 2.4, gate))
        shortfall = target - history[-1]
        if abs(shortfall) < TOLERANCE:
            break
        gate += 2000 * shortfall
        if shortfall < 0:
            history.append(pulse(live, "vsl", 2.6, 3.3))
            gate -= 0.02
    return history


simulation = memspice.Simulation.from_text(DECK)
figure, (course, spread) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
pulses = missed = 0
for level, target in enumerate(LEVELS):
    seeds = range(level * CELLS, (level + 1) * CELLS)
    histories = [write(simulation.start(seed=seed), target) for seed in seeds]
    verified = np.array([history[-1] for history in histories])
    pulses += sum(map(len, histories))
    missed += int(np.sum(abs(verified - target) >= TOLERANCE))

    colour = plt.get_cmap("viridis")(level / len(LEVELS))
    for history in histories[:3]:
        course.plot(np.arange(len(history)) + 1, 1e6 * np.array(history), ".-", color=colour, linewidth=0.7)
    course.axhspan(1e6 * (target - TOLERANCE), 1e6 * (target + TOLERANCE), color=colour, alpha=0.15, linewidth=0)
    spread.hist(1e6 * verified, bins=np.arange(0, 180), orientation="horizontal", color=colour)

course.set(xlabel="Pulse", ylabel="Conductance at 0.1 V (µS)", title="Three cells of each level")
spread.set(xlabel="Cells", title=f"{CELLS} cells of each level, after write-verify")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "write_verify.png", dpi=130)
count = CELLS * len(LEVELS)
print(f"{count} cells, {pulses / count:.1f} pulses a cell, {missed} missed")
