"""Constants, and functions that are safe at any trial point."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

Array = NDArray[np.float64]
Values = Sequence[float]

KB = 8.617333262e-5  # eV/K
NM = 1e-9


def clip(x: float, lo: float, hi: float) -> float:
    return min(max(x, lo), hi)


def exp(x: float) -> float:
    """Exponential that stays finite on the solver's rejected trial points."""
    return math.exp(min(x, 200.0))


def sinh(x: float) -> float:
    return math.sinh(clip(x, -200.0, 200.0))


def root(f: Callable[[float], float], a: float, b: float) -> float:
    return float(brentq(f, a, b, xtol=1e-18, rtol=1e-15, maxiter=500))
