"""Source waveforms, which can also write themselves into a netlist."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reference.numerics import Values


class Wave(ABC):
    @abstractmethod
    def __call__(self, t: float) -> float: ...

    @abstractmethod
    def breaks(self, stop: float) -> list[float]:
        """Times between which the wave is smooth and keeps its sign."""


class Pwl(Wave):
    def __init__(self, *flat: float) -> None:
        rounded = np.array([float(f"{number:.9g}") for number in flat])
        self.times, self.levels = rounded[0::2].copy(), rounded[1::2].copy()

    def __call__(self, t: float) -> float:
        return float(np.interp(t, self.times, self.levels))

    def breaks(self, stop: float) -> list[float]:
        spans = zip(self.times, self.times[1:], self.levels, self.levels[1:])
        return [*self.times, *(t0 + (t1 - t0) * a / (a - b) for t0, t1, a, b in spans if a * b < 0)]

    def __str__(self) -> str:
        if len(self.times) == 1:
            return f"DC {self.levels[0]:.9g}"
        points = [f"{t:.9g} {v:.9g}" for t, v in zip(self.times, self.levels)]
        rows = ("  ".join(points[k : k + 4]) for k in range(0, len(points), 4))
        return "PWL(" + "\n+ ".join(rows) + ")"


@dataclass(frozen=True)
class Sine(Wave):
    amplitude: float
    frequency: float

    def __call__(self, t: float) -> float:
        return self.amplitude * math.sin(2 * math.pi * self.frequency * t)

    def breaks(self, stop: float) -> list[float]:
        return [k / (4 * self.frequency) for k in range(math.ceil(4 * self.frequency * stop))]

    def __str__(self) -> str:
        return f"SIN(0 {self.amplitude:.9g} {self.frequency:.9g})"


def triangles(peaks: Values, slope: float) -> Pwl:
    """Ramps from zero to each peak and back, `slope` units a second."""
    flat, t = [0.0, 0.0], 0.0
    for peak in peaks:
        ramp = abs(peak) / slope
        flat += [t + ramp, peak, t + 2 * ramp, 0.0]
        t += 2 * ramp
    return Pwl(*flat)


def pulses(levels: Values, period: float, width: float, edge: float, delay: float) -> Pwl:
    """One trapezoid a period; `width` is the flat top and a zero level is a pause."""
    flat = [0.0, 0.0]
    for k, level in enumerate(levels):
        t = delay + k * period
        if level:
            flat += [t, 0.0, t + edge, level, t + edge + width, level, t + 2 * edge + width, 0.0]
    return Pwl(*flat)
