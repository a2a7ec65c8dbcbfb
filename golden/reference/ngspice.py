"""Runs a deck through ngspice, at tolerances tight enough that its answer has converged."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from reference.decks import Deck, Table

# In a transient, rounding in the capacitors' currents exceeds a tighter abstol.
OPTIONS = {".dc": "reltol=1e-6 abstol=1e-15 vntol=1e-8", ".tran": "reltol=1e-6 abstol=1e-11 vntol=1e-8 method=gear"}
OPTIONS[".ac"] = OPTIONS[".dc"]
STEPS = 20_000
AGREEMENT = 2e-3  # of a signal's range, between that run and one with half as many steps


def simulate(deck: Deck, steps: int) -> Table:
    name, points = deck.axis()
    kind, *words = deck.analysis()
    if kind == ".tran":
        step = points[-1] / steps
        words = [f"{step:g}", words[1], "0", f"{step:g}", *words[2:]]
    lines = deck.path.read_text().splitlines()
    circuit = [line for line in lines if line.split(" ")[0] not in (kind, ".print", ".end")]
    control = [
        f".options {OPTIONS[kind]}",
        ".control",
        "set wr_singlescale",
        " ".join([kind[1:], *words]),
        f"wrdata out.txt {' '.join(deck.signals())}",
        "quit",
        ".endc",
        ".end",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join([*circuit, *control, ""]))
        done = subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=folder, capture_output=True, text=True)
        out = Path(folder, "out.txt")
        if not out.exists() or any(word in (done.stdout + done.stderr) for word in ("unrecognized", "aborted")):
            raise RuntimeError(f"ngspice fails on {deck.path.name}:\n{done.stdout}{done.stderr}")
        axis, *columns = np.loadtxt(out).T
    resampled = (np.interp(points, axis, column) for column in columns)
    return {name: points, **dict(zip(deck.signals(), resampled, strict=True))}


def solve(deck: Deck) -> Table:
    fine = simulate(deck, STEPS)
    if "time" in fine:
        for name, coarse in simulate(deck, STEPS // 2).items():
            change = np.abs(coarse - fine[name]).max() / np.ptp(fine[name])
            if change > AGREEMENT:
                raise RuntimeError(f"{deck.path.name}: {name} has not converged; it moves by {change:.2%}")
    return fine
