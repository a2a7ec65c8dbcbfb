"""Yakopcic's generalised model."""

from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values, exp, sinh


@dataclass(frozen=True)
class Yakopcic(Device):
    a1: float = 0.17
    a2: float = 0.17
    b: float = 0.05
    vp: float = 0.16
    vn: float = 0.15
    ap: float = 4000.0
    an: float = 4000.0
    xp: float = 0.3
    xn: float = 0.5
    alphap: float = 1.0
    alphan: float = 5.0
    eta: float = 1.0

    def states(self) -> list[State]:
        return [State("x", 0.11, 1.0, 0.0, 1.0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        return s, (self.a1 if s >= 0 else self.a2) * x[0] * sinh(self.b * s)

    def rates(self, s: float, x: Values) -> list[float]:
        drive = self.ap * max(exp(s) - exp(self.vp), 0.0) - self.an * max(exp(-s) - exp(self.vn), 0.0)
        window = 1.0
        if self.eta * s >= 0 and x[0] >= self.xp:
            window = exp(-self.alphap * (x[0] - self.xp)) * (1 - x[0]) / (1 - self.xp)
        elif self.eta * s < 0 and x[0] <= 1 - self.xn:
            window = exp(self.alphan * (x[0] + self.xn - 1)) * x[0] / (1 - self.xn)
        return [self.eta * drive * window]
