"""The statistics of the noisy models."""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from reference.cards import assignments, build
from reference.cases import Case
from reference.devices.gap import Stanford
from reference.devices.granada import Granada
from reference.numerics import Array


def ensemble(case: Case, runs: int, substeps: int = 40, seed: int = 1) -> dict[str, Array]:
    """Mean and standard deviation of the gap under a constant drive.

    Rate and temperature then depend on the gap alone, so both are tabulated
    and all runs advance together by the midpoint rule.
    """
    device = build(case.card)
    assert isinstance(device, (Stanford, Granada))
    grid = np.linspace(device.gmin, device.gmax, 20001)
    speeds, temps = [], []
    for gap in grid:
        x = device.start({"gap": gap})
        s = case.bench.solve(0.0, partial(device.port, x=x))
        speeds.append(device.rates(s, x)[0])
        temps.append(device.observe(s, x)["temp"])
    speed = np.array(speeds) / (-device.section if isinstance(device, Granada) else 1.0)
    temp = np.array(temps)

    def slope(gap: Array) -> Array:
        drift: Array = np.interp(gap + offset, grid, speed)
        if isinstance(device, Stanford):
            gate = expit((np.interp(gap, grid, temp) - device.tcrit) / device.tsmth)
            drift += device.dg0 * gate * math.sqrt(device.tref / device.tnoise) * draw
        return drift

    def seen() -> Array:
        return np.asarray(np.clip(gaps + offset, device.gmin, device.gmax), dtype=np.float64)

    rng = np.random.default_rng(seed)
    gaps = np.full(runs, assignments(case.start)["gap"])
    offset = np.zeros(runs)
    dt = device.tnoise / substeps
    rows = [(0.0, gaps[0], 0.0)]
    for k in range(round(case.stop / dt)):
        if k % substeps == 0:
            draw = rng.standard_normal(runs)
            if isinstance(device, Granada):
                gate = expit(2 * (np.interp(seen(), grid, temp) - device.tc) / device.ts)
                offset = -device.sigmav * gate * draw / device.section
        half = gaps + 0.5 * dt * slope(gaps)
        gaps = np.clip(gaps + dt * slope(half), device.gmin, device.gmax)
        if (k + 1) % round(case.step / dt) == 0:
            rows.append(((k + 1) * dt, seen().mean(), seen().std(ddof=1)))
    return dict(zip(("time", "mean", "std"), np.array(rows).T, strict=True))
