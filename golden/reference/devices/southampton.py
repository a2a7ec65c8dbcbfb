"""The data-driven model of Messaris et al."""

from dataclasses import dataclass

from reference.devices.base import Device, State
from reference.numerics import Values, exp, sinh


@dataclass(frozen=True)
class Southampton(Device):
    ap: float = 743.47
    an: float = -68012.0
    tp: float = 6.51
    tn: float = 0.31645
    kp: float = 5.11e-4
    kn: float = 1.17e-3
    rp0: float = 16719.0
    rp1: float = 0.0
    rn0: float = 29305.0
    rn1: float = 23693.0
    a: float = 0.24
    b: float = 3.0

    def states(self) -> list[State]:
        return [State("r", self.rp0 + self.rp1, 1e3, 100.0)]

    def port(self, s: float, x: Values) -> tuple[float, float]:
        return s, self.a / x[0] * sinh(self.b * s)

    def rates(self, s: float, x: Values) -> list[float]:
        if s > 0:
            return [self.ap * (exp(self.tp * s) - 1) * max(exp(self.kp * (self.rp0 + self.rp1 * s - x[0])) - 1, 0.0)]
        return [self.an * (exp(-self.tn * s) - 1) * max(exp(self.kn * (x[0] - self.rn0 - self.rn1 * s)) - 1, 0.0)]
