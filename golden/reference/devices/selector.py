"""The NbO2 threshold switch, in the radius itself."""

import math
from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values


@dataclass(frozen=True)
class Selector(Device):
    rch: float = 30e-9
    length: float = 20e-9
    rhoi: float = 7e-3
    rhom: float = 1e-4
    kappa: float = 1.5
    dt: float = 784.0
    cp: float = 2.6e6
    dh: float = 1.6e8

    def states(self) -> list[State]:
        return [State("u", 1e-6, 1e-5, 1e-6, 0.99999)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        insulating = self.rhoi * self.length / (math.pi * self.rch**2)
        return s, s * (1 + (self.rhoi / self.rhom - 1) * x[0] ** 2) / insulating

    def rates(self, s: float, x: Values) -> list[float]:
        u, log = x[0], math.log(x[0])
        surplus = math.prod(self.port(s, x)) + 2 * math.pi * self.length * self.kappa * self.dt / log
        sensible = self.cp * self.dt * (1 - u * u + 2 * u * u * log) / (2 * u * log * log)
        rate = surplus / (math.pi * self.length * self.rch**2 * (sensible + 2 * self.dh * u))
        # It cools under either sign of the drive, so it must stop at its lower bound by itself.
        return [max(rate, 0.0) if u <= 1.000001e-6 else rate]
