"""Integrates a device's states by Radau, solving its bench by bracketing at each point."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from reference.benches import Bench
from reference.devices.base import Device
from reference.numerics import Array


def advance(f: Callable[[float, Array], Array], y: Array, t0: float, t1: float, tol: float) -> Array:
    """Integrates over one smooth span.

    A runaway SET can need steps below the spacing of floats at `t0`. The
    solver then stops, and restarts with its time origin moved to that point.
    """
    offset, span = 0.0, t1 - t0
    for _ in range(100):
        with np.errstate(divide="ignore", invalid="ignore"):  # a zero error estimate
            run = solve_ivp(
                lambda tau, z, origin=t0 + offset: f(origin + tau, z),
                (0.0, span - offset),
                y,
                method="Radau",
                rtol=tol,
                atol=tol * 1e-2,
                max_step=span / 2,
            )
        y = run.y[:, -1]
        if run.success:
            return y
        offset += run.t[-1]
    raise RuntimeError(f"no progress near t = {t0 + offset:g}")


class Point(NamedTuple):
    time: float
    states: Array  # each over its scale
    energy: float = 0.0  # that the device has taken so far


@dataclass(frozen=True)
class Circuit:
    device: Device
    bench: Bench
    tol: float = 1e-9

    @cached_property
    def scale(self) -> Array:
        return np.array([state.scale for state in self.device.states()])

    @cached_property
    def bounds(self) -> Array:
        return np.array([[s.lo / s.scale, s.hi / s.scale] for s in self.device.states()]).T

    def bounded(self, y: Array) -> Array:
        return np.asarray(np.clip(y, *self.bounds), dtype=np.float64)

    def start(self, given: dict[str, float]) -> Point:
        return Point(0.0, self.bounded(np.array(self.device.start(given)) / self.scale))

    def solve(self, t: float, y: Array) -> tuple[float, list[float]]:
        """The device's inner voltage, and its states in their own units."""
        x = (self.bounded(y) * self.scale).tolist()
        return self.bench.solve(t, lambda s: self.device.port(s, x)), x

    def observe(self, point: Point) -> dict[str, float]:
        """Every printable quantity, keyed by its netlist name."""
        s, x = self.solve(point.time, point.states)
        v, i = self.device.port(s, x)
        inner = {f"@n1[{name}]": value for name, value in self.device.observe(s, x).items()}
        return {"time": point.time, "i(n1)": i, **self.bench.nodes(point.time, v), **inner}

    def follow(self, point: Point, end: float, joules: float = math.inf) -> Point:
        """The point at `end`. The energy is integrated if `joules` gives its scale.

        A bounded state moves one way within a span, because the drive keeps its
        sign there. Clipping it for evaluation and again at the end of the span is
        therefore the same as stopping it at the bound.
        """
        count, metered = len(point.states), math.isfinite(joules)

        def slope(t: float, y: Array) -> Array:
            s, x = self.solve(t, y[:count])
            rates = np.array(self.device.rates(s, x)) / self.scale
            return np.append(rates, math.prod(self.device.port(s, x)) / joules) if metered else rates

        for target in [*(b for b in sorted(self.bench.breaks(end)) if point.time < b < end), end]:
            if target > point.time * (1 + 1e-12):
                y = advance(slope, np.append(point.states, [0.0] * metered), point.time, target, self.tol)
                point = Point(target, self.bounded(y[:count]), point.energy + (y[count] * joules if metered else 0.0))
        return point._replace(time=end)
