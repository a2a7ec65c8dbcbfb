"""The flux-charge model."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values


@dataclass(frozen=True)
class FluxCharge(Device):
    q0: float = 14.3
    phi0: float = 1741.0
    n: float = 1 / 3
    eps: float = 1e-9

    def states(self) -> list[State]:
        return [State("phi", 0.0, 1e-3 * self.phi0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        shape = math.pow(math.hypot(x[0] / self.phi0, self.eps), self.n)
        return s, s * (1 + self.n) * self.q0 / self.phi0 * shape

    def rates(self, s: float, x: Values) -> list[float]:
        return [s]
